"""What the record shows of kinks: which responses have them, and the seeds of their regimes.

Both are properties of the analysis, so they hold whatever the limits and the objective become.
"""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from optimizers.modelling.digits import last_digit
from optimizers.modelling.locality import pressing_slopes
from optimizers.modelling.samples import Samples
from optimizers.posterior.blend import Blend
from optimizers.posterior.regimes import Regimes
from problems.arrays import Array
from surrogate.voronoi.focused.model import FocusedModel, Part
from surrogate.voronoi.focused.nearby import working_set
from surrogate.voronoi.focused.regimes import Scales, Sorting

SEED = "seed"  # the note of a seed's probe: the number of the analysis that it lies beside
KINKS = "kinks"  # the note of any design: the `Kinks` that were known when it was chosen
JUMPS = "jumps"  # likewise: the size of each entry's roughness, beside which no regime can be told
MOST_KINKED = 8  # responses: each costs a sorting and a few fits at every step
MOST_SEEDS = 12  # those nearest the focus
ROOM = 0.3  # of a limit's usual size: a kink in one with more room than that can wait
REACH = 0.5  # of the local length: farther from every seed, the regimes are no guide

# By the name of an entry of y: 1 if it is the largest of its regimes, and -1 if it is the least.
Kinks = Mapping[str, int]


def find_kinks(samples: Samples, focus: int, known: Kinks, in_objective: bool) -> Kinks:
    """The `known` ones, and any that the seeds show in a response that holds the sample `focus` back."""
    found, sides = dict(known), _harmful_sides(samples, focus, in_objective)
    rows, seeds = np.flatnonzero(samples.good), find_seeds(samples)
    for column in np.flatnonzero(sides)[: 2 * MOST_KINKED].tolist():
        if (name := samples.formulation.entry(column)) not in found and len(found) < MOST_KINKED:
            sorting = _sorting(samples, focus, rows, seeds, column, sides[column])
            if sorting and sorting[1].shows_kink():
                found[name] = int(sides[column])
    return found


def noted_kinks(samples: Samples) -> Kinks:
    """Those that the search last went by."""
    notes = next((a.notes for a in reversed(samples.record.analyses) if {KINKS, JUMPS} & a.notes.keys()), {})
    return {} if JUMPS in notes else notes.get(KINKS, {})


def fit_regimes(
    samples: Samples, focus: int, rows: Array, kinks: Kinks, left_out: Array | None = None
) -> dict[int, Regimes]:
    """The regimes of the entries of y that have `kinks`, from `rows` and the seeds, if one is near.

    A seed is not used if any of its rows is `left_out`.
    """
    found, hidden = {}, () if left_out is None else left_out
    seeds = [seed for seed in find_seeds(samples) if not np.isin(seed, hidden).any()] if kinks else []
    for column in range(samples.formulation.size) if kinks else ():
        side = kinks.get(samples.formulation.entry(column))
        if side and (sorted_rows := _sorting(samples, focus, rows, seeds, column, side)):
            used, sorting = sorted_rows
            blends, excess = sorting.blends()
            models = [FocusedModel((Part(np.zeros(1, int), own, blend),)) for own, blend in blends]
            strays = dict(zip(used[excess > 0].tolist(), excess[excess > 0].tolist(), strict=True))
            found[column] = Regimes([Blend(model) for model in models], side, strays)
    return found


def _sorting(
    samples: Samples, focus: int, rows: Array, seeds: list[Array], column: int, side: int
) -> tuple[Array, Sorting] | None:
    """The rows that were sorted, and their sorting."""
    space, length = samples.space, samples.local_length(focus)

    def distance(seed: Array) -> float:
        return float(space.distances(samples.u[seed[0]], samples.u[focus]))

    seeds = sorted(seeds, key=distance)[:MOST_SEEDS]
    if not seeds or distance(seeds[0]) > REACH * length:
        return None
    rows = rows[working_set(samples.u[rows], int(np.searchsorted(rows, focus)))]
    rows = np.union1d(rows, np.concatenate(seeds))
    x, y = space.inputs(samples.x[rows]), samples.y[rows, column]
    scales = Scales(samples.formulation.limits[column], length, last_digit(y, samples.y[focus, column]))
    places, centre = [np.searchsorted(rows, seed) for seed in seeds], int(np.searchsorted(rows, focus))
    return rows, Sorting(x, y, space.input_box, centre, places, side, scales)


def find_seeds(samples: Samples) -> list[Array]:
    """For each seed, the rows of its sample and of its probes."""
    probes, rows = defaultdict(list), {}
    for row in np.flatnonzero(samples.good).tolist():
        rows[samples.analyses[row].number] = row
        if SEED in (notes := samples.analyses[row].notes):
            probes[notes[SEED]].append(row)
    return [np.array([rows[number], *own]) for number, own in probes.items() if number in rows]


def _harmful_sides(samples: Samples, row: int, in_objective: bool) -> Array:
    """For each entry of y (R,): 1 if more of it is worse at the sample, -1 if less is, and otherwise 0.

    Only there does a kink make a corner in which an optimum can lie. A limit with room to spare does not
    count, and nor does an entry that only the objective uses, unless a kink is sought `in_objective`.
    """
    slopes = pressing_slopes(samples, row, ROOM)
    sought = in_objective | slopes[1:].any(axis=0)
    return np.where(sought, 1 * (slopes > 0).any(axis=0) - (slopes < 0).any(axis=0), 0)
