"""The scales about one sample, taken from what is seen there and not from the box or its wildest values."""

import numpy as np
from scipy.spatial.distance import cdist

from optimizers.modelling.samples import Samples
from problems.arrays import Array
from surrogate.voronoi.focused.nearby import COINCIDENT

TOO_NEAR = 0.02  # of the local length: a cluster about an optimum tells nothing of how much f varies
GENTLE = 0.2  # the quantile of the secants that stands for a valley's floor
REACH, FARTHEST = 20.0, 150.0  # trust radii; the second only while too few samples lie within the first
ROUNDING = 1e-14  # of the objective: a smaller gain is in its last two digits
OF_SQUARES = 0.1  # of the accuracy, times a sum of squares: far less than its parameters' uncertainty makes
NEARLY_MET = 0.02  # of a limit's usual size
MOST_THINNED = 1000  # the best rows, as comparing them costs their square


def variation(
    samples: Samples,
    centre: int,
    quantile: float = 0.5,
    values: Array | None = None,
    nearest: float = TOO_NEAR,
) -> float:
    """How much the objective changes over the local length, by the secants to the samples within it.

    A gain is judged against this, so neither a constant in the objective nor far values count.
    `values` (N,) are those of another objective than the first. Samples count from the share `nearest` on.
    """
    length = samples.local_length(centre)
    distances = samples.space.distances(samples.u, samples.u[centre]) / length
    values = samples.f if values is None else values
    with np.errstate(invalid="ignore"):
        changes = np.abs(values - (values[centre] if np.isfinite(values[centre]) else np.nan))
    usable = (distances >= nearest) & (distances <= 1) & (changes > 0) & np.isfinite(changes)
    return float(np.quantile(changes[usable] / distances[usable], quantile)) if usable.any() else 0.0


def least_gain(samples: Samples, centre: int, accuracy: float) -> float:
    """The gain that counts. It goes by the gentler secants, which in a valley are those along its floor.

    A sum of squares has a true zero, so a slight share of it is no gain, however level the floor is.
    """
    share = accuracy * OF_SQUARES if samples.is_least_squares else ROUNDING
    slight = share * abs(samples.f[centre]) if np.isfinite(samples.f[centre]) else 0.0
    return max(accuracy * variation(samples, centre, GENTLE), slight)


def pressing_slopes(samples: Samples, row: int, room: float = NEARLY_MET) -> Array:
    """By each entry of y (., R): the slopes of f, and of each limit with less `room`. An equality has two."""
    formulation, entries = samples.formulation, range(samples.formulation.size)
    f, g = np.split(formulation.slopes_by_response(samples.x[row], samples.y[row], entries), [1])
    is_near = formulation.equality | (samples.g[row] > -room * samples.g_scale)
    return np.vstack([f, g[is_near], -g[formulation.equality]])


def within_reach(samples: Samples, centre: int, radius: float, among: Array | bool = True) -> Array:
    """The good rows, `among` those that are marked, that a model for steps of this radius is fitted to.

    Far values would only set its scale.
    """
    space, rows = samples.space, np.flatnonzero(samples.good & among)
    x = samples.x[:, space.free]
    offsets = np.abs(x[rows] - x[centre]) / space.box.slope(x[centre])
    offsets -= space.steps(np.clip(samples.u[centre], 0.0, 1.0))
    distances = offsets[:, ~space.named].max(axis=1, initial=0.0)
    # A fit takes samples that coincide with the centre as one, so they do not count toward enough.
    twins = np.linalg.norm(samples.u[rows] - samples.u[centre], axis=1) < COINCIDENT
    apart = np.r_[0.0, np.sort(distances[~twins])]
    spanning, nearest = apart[min(space.unknowns + 1, len(apart) - 1)], apart[min(1, len(apart) - 1)]
    return rows[distances <= max(REACH * radius, min(2 * spanning, FARTHEST * radius), nearest)]


def thinned(samples: Samples, centre: int, rows: Array, spacing: float) -> Array:
    """The best of each cluster among the rows, so that a model sees the trend and not the ripples."""
    order = rows[np.lexsort((samples.f[rows], samples.violation[rows], rows != centre))][:MOST_THINNED]
    close = cdist(samples.u[order], samples.u[order], "chebyshev") < spacing
    kept = np.ones(len(order), bool)
    for k in range(len(order)):
        kept[k + 1 :] &= ~(kept[k] & close[k, k + 1 :])
    return np.sort(order[kept]) if kept.sum() > samples.space.unknowns + 1 else rows
