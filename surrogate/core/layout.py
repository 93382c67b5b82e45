"""How a table was made: repeats, few levels, one-at-a-time sweeps, clusters and uneven columns.

Leaving out one row at a time tests a model fairly only if a new design is like one more row. Each of these
breaks that, and leaves places of which the table shows nothing.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from scipy.special import chdtrc, kolmogorov

from surrogate.core.arrays import Array, Indices, blocks, to_unit

ROW_DECIMALS = 12  # rows that agree to this many decimals of each column's range are repeats
MOST_LEVELS = 30  # more lie so close that they are a continuous input, rounded
FEW_LEVELS = 3  # so few are levels even if most of them were run only once
LEVEL_GAP, LEVEL_BLUR = 0.02, 0.15  # of the range: between measured set points, and within them all
SWEEP_SLACK = 0.1  # of the designs: a few runs off the sweeps do not show the interactions either
TWIN, OF_SPACING = 2e-3, 0.01  # of each input's range; and of the distance between evenly spread rows
MANY_TWINS = 0.2  # of the distinct rows: a few close pairs arise by chance, and hardly flatter a score
LINKS = 8  # nearest rows that each is linked to; chains of links join a larger group
HOLE_RATIO = 3.0  # of the holes' size to the rows' spacing, which is about 1 in a random table
FEWEST_CLUSTERED = 12  # designs: fewer leave such holes by chance
PROBES = 300  # points at which holes and spacing are measured, which gives their ratio within a tenth
FALSE_ALARMS = 0.005  # the chance that either test calls some column of a uniform table uneven
LEAST_UNEVEN = 0.05  # the largest gap between the cumulative shares: less changes no conclusion


class Sweep(NamedTuple):
    """Rows that differ in one column alone."""

    column: int
    rows: Indices


@dataclass(frozen=True, eq=False)
class Layout:
    """What `find_layout` sees in inputs X (N, n). A space-filling table has nothing but its `designs`.

    designs : (N,), a number from 0 for each row, which repeats share.
    levels : for each column that was run at a few values only, those values in rising order. A switch has
        two. Constant columns are not listed, nor those that only follow the clusters.
    sweeps : if the inputs were varied one at a time, so that no interaction shows, the sweeps.
    clusters : (N,), a number from 0 for each row, if the rows lie in groups with wide holes between them.
        The columns with levels play no part in that.
    uneven : the columns that are clearly not spread uniformly over their range. Those with levels are not
        judged, nor is a table of sweeps.
    """

    designs: Indices
    levels: dict[int, Array]
    sweeps: list[Sweep]
    clusters: Indices | None
    uneven: list[int]

    @property
    def repeats(self) -> int:
        """How many rows repeat an earlier one."""
        return len(self.designs) - int(self.designs.max()) - 1


def find_layout(X: Array) -> Layout:
    """The layout of finite inputs X (N, n). It depends on neither their units nor the order of the rows."""
    U, first, designs = distinct_designs(X)
    varying = np.flatnonzero(np.ptp(U, axis=0) > 0).tolist()
    codes = {j: np.unique(U[:, j], return_inverse=True)[1] for j in varying}
    sweeps = [Sweep(j, np.flatnonzero(np.isin(designs, own))) for j, own in _sweeps(X[first], codes)]
    levelled = {j: own for j, own in codes.items() if _are_levels(own, np.arange(len(U)))}
    levelled = {j: own for j, own in levelled.items() if not _follows_another(j, levelled)}
    free = [] if sweeps else [j for j in varying if j not in levelled]
    clusters = _clusters(U[:, free]) if free else None
    if clusters is None and free:
        clusters = find_twins(U)
    for j in free:
        if (own := _set_points(U[:, j], np.arange(len(U)) if clusters is None else clusters)) is not None:
            levelled[j] = own
    levels = {
        j: np.array([np.median(X[first[own == k], j]) for k in range(own.max() + 1)])
        for j, own in sorted(levelled.items())
    }
    uneven = [j for j in free if j not in levels and _is_uneven(U[:, j], FALSE_ALARMS / len(free))]
    return Layout(designs, levels, sweeps, None if clusters is None else clusters[designs], uneven)


def distinct_designs(X: Array) -> tuple[Array, Indices, Indices]:
    """The distinct rows in the unit box, the first row of X at each, and which of them each row is."""
    unit = to_unit(X).round(ROW_DECIMALS)
    distinct, first, designs = np.unique(unit, axis=0, return_index=True, return_inverse=True)
    return distinct, first, designs.ravel()


def find_twins(X: Array) -> Indices | None:
    """Groups of rows so near that each would give the others away, or None if there are few such rows."""
    distinct, _, designs = distinct_designs(X)
    count = len(distinct)
    reach = min(TWIN, OF_SPACING * count ** (-1 / max(int((np.ptp(X, axis=0) > 0).sum()), 1)))
    near = KDTree(distinct).query(distinct, LINKS, p=np.inf, distance_upper_bound=reach)[1]
    groups = linked(np.nonzero(near < count)[0], near[near < count], count)
    return groups[designs] if groups.max() + 1 < (1 - MANY_TWINS) * count else None


def linked(first: Indices, second: Indices, size: int) -> Indices:
    """A number for each of `size` nodes, shared by those that a chain of links joins."""
    links = coo_array((np.ones(len(first)), (first, second)), shape=(size, size))
    return connected_components(links, directed=False)[1].astype(np.intp)


def _are_levels(codes: Indices, groups: Indices) -> bool:
    """Whether a column's values, numbered by `codes`, are few, and typically shared by several `groups`."""
    if codes.max() >= MOST_LEVELS:
        return False
    counts = np.bincount(np.unique(groups * MOST_LEVELS + codes) % MOST_LEVELS)
    return bool((counts.max() if len(counts) <= FEW_LEVELS else np.median(counts)) >= 2)


def _follows_another(column: int, codes: dict[int, Indices]) -> bool:
    """Whether its levels pair off with another column's, as when a curve is listed for each of some parts."""
    own = codes[column]
    alike = (other for j, other in codes.items() if j != column and other.max() == own.max() >= FEW_LEVELS)
    return any(len(np.unique(own * MOST_LEVELS + other)) == own.max() + 1 for other in alike)


def _set_points(u: Array, groups: Indices) -> Indices | None:
    """The level of each value, if they are measurements of a few set points."""
    order = np.argsort(u)
    gaps = np.diff(u[order])
    codes = np.append(0, np.cumsum(gaps > LEVEL_GAP))[np.argsort(order)]
    tight = gaps[gaps <= LEVEL_GAP].sum() <= LEVEL_BLUR and 3 * (codes.max() + 1) <= groups.max() + 1
    return codes if tight and np.median(np.bincount(codes)) >= 3 and _are_levels(codes, groups) else None


def _sweeps(X: Array, codes: dict[int, Indices]) -> list[Sweep]:
    """Among distinct designs X. Each of a sweep's designs brings just one new value, so that a sum of one
    function for each input fits any response exactly. The sweeps may start from different designs.
    """
    new_values = 1 + sum(int(own.max()) for own in codes.values())
    labels_only = np.isin(X[:, list(codes)], (0, 1)).all()  # the columns of one category look like sweeps
    if len(codes) < 2 or abs(new_values - len(X)) > SWEEP_SLACK * len(X) + 1 or labels_only:
        return []
    table, found = np.column_stack(list(codes.values())), []
    for k, column in enumerate(codes):
        lines = np.unique(np.delete(table, k, axis=1), axis=0, return_inverse=True)[1].ravel()
        found += [Sweep(column, np.flatnonzero(lines == i)) for i in np.flatnonzero(np.bincount(lines) > 1)]
    if len({column for column, _ in found}) < 2:  # one input, run at several settings of the others
        return []
    # A tree has one step fewer than designs, and a grid has more. Sweeps need not pass through their base.
    steps, slack = sum(len(rows) - 1 for _, rows in found), SWEEP_SLACK * len(X)
    return found if len(X) - len(found) - slack <= steps <= len(X) - 1 + slack else []


def _clusters(U: Array) -> Indices | None:
    """By Hopkins's idea: points midway between rows are far from any row, beside the rows' own spacing."""
    if len(U) < FEWEST_CLUSTERED:
        return None
    first, second = np.random.default_rng(0).integers(len(U), size=(2, PROBES))
    hole = np.quantile(_nearest((U[first] + U[second]) / 2, U, 0), 0.75)
    spacing = np.quantile(_nearest(U[first], U, 1), 0.75)
    if hole <= HOLE_RATIO * spacing:
        return None
    reach = min(0.7 * hole, 6 * spacing)  # within a hole's radius, and beyond a cluster's stragglers
    points, rows = np.unique(U, axis=0, return_inverse=True)
    # Each point joins the first leader within half the reach, so that a dense cluster needs few links.
    leaders = np.full(len(points), -1)
    for k, point in enumerate(points):
        if leaders[k] < 0:
            leaders[(leaders < 0) & (cdist([point], points)[0] <= reach / 2)] = k
    heads, led = np.unique(leaders, return_inverse=True)
    pairs = KDTree(points[heads]).query_pairs(reach, output_type="ndarray")
    clusters = linked(pairs[:, 0], pairs[:, 1], len(heads))[led][rows.ravel()]
    return clusters if clusters.max() > 0 else None


def _nearest(points: Array, U: Array, rank: int) -> Array:
    """The distance from each point to its nearest row of U, after skipping `rank` nearer ones."""
    parts = (cdist(points[part], U) for part in blocks(len(points), 2**22 // len(U)))
    return np.concatenate([np.partition(part, rank, axis=1)[:, rank] for part in parts])


def _is_uneven(u: Array, chance: float) -> bool:
    """By Kolmogorov's test, or by Neyman's smooth test of order two, which sees a bell on fewer rows."""
    inner = np.sort(u)[1:-1]  # the ends are 0 and 1 whatever the spread
    if not (count := len(inner)):
        return False
    gap = np.abs(inner - (np.arange(count) + 0.5) / count).max()
    t = 2 * inner - 1
    smooth = count * (3 * t.mean() ** 2 + 5 * np.mean(1.5 * t**2 - 0.5) ** 2)
    return bool(gap > LEAST_UNEVEN and min(kolmogorov(gap * np.sqrt(count)), chdtrc(2, smooth)) < chance)
