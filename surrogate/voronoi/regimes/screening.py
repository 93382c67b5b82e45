"""A quick look for signs of regimes, which spares most responses the cost of the search."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from surrogate.core.arrays import Array
from surrogate.core.transforms import InterveningVariables
from surrogate.voronoi.regimes.regime import NEGLIGIBLE, Regime
from surrogate.voronoi.regimes.scouting import Scales, Scout
from surrogate.voronoi.table.candidates import transforms_for
from surrogate.voronoi.table.tuning import Request

MOST_ROWS = 240  # that are screened and searched: each of the many fits costs their cube
_FEWEST_ROWS, _ROWS_PER_INPUT = 20, 4  # with fewer, two regimes could not each test a plane
_PROMISE = 13.0  # the log likelihood that a scout's split must gain. A kink in 100 rows gains 50 to 500
_HANDICAP = 80.0  # the most that a scout may trail the tuned fit by, and have that count against its split
_ROUNDS = 4  # of the scout, from a guess that has already settled once


def shows_regimes(X: Array, y: Array, whole: Regime, scales: Sequence[Scales]) -> bool:
    """Whether a split of the distinct, shuffled rows X (N, n), y (N,) is likelier than the fit `whole`."""
    if len(y) < max(_FEWEST_ROWS, _ROWS_PER_INPUT * X.shape[1]) or np.ptp(y) == 0:
        return False
    everywhere = np.ones(len(y), dtype=bool)
    opinion = whole.opinion(X, y, everywhere)
    if opinion.miss(everywhere) < NEGLIGIBLE * y.std():
        return False
    scouts = [Scout(X, y, everywhere, one, whole.metric.rates) for one in scales]
    (labels, _), scout = min(((one.guess(scouts[0].votes), one) for one in scouts), key=lambda at: at[0][1])
    stiff = min(one.cost for one in scouts)
    rival, found = np.clip(opinion.cost, stiff - _HANDICAP, stiff), scout.sort(labels, _ROUNDS)
    if found is None or abs(rival - found.cost) > _PROMISE:
        return found is not None and bool(found.cost < rival)
    # A close call. Regimes that are curved but very smooth gain more from a Gaussian kernel than their whole.
    for one in scales:
        smooth = Scout(X, y, everywhere, one, whole.metric.rates, smooth=True)
        if (again := smooth.sort(found.labels, _ROUNDS)) and again.cost + _PROMISE < min(rival, smooth.cost):
            return True
    return False


def scales_for(X: Array, y: Array, request: Request) -> list[Scales]:
    """Logarithms where they apply, in which products are planes, and the plain scales; or those requested."""
    found: dict[tuple[bytes, str], Scales] = {}
    for inputs, output in (("log", "log"), ("linear", "none")):
        kind = inputs if request.variables == "auto" else request.variables
        variables = InterveningVariables.from_samples(request.box, kind)
        if request.variables == "auto":
            variables = replace(variables, power=np.where(request.bendable(X), variables.power, 1.0))
        transform = transforms_for(y, output if request.transform == "auto" else request.transform)[0]
        found[variables.power.tobytes(), transform.kind] = Scales(variables, transform)
    return list(found.values())
