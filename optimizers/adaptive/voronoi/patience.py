"""How long a run looks for other optima: as long as the responses give a reason to expect one.

A model that predicts the analyses all over the box would show a better basin, and a few tries test that. One
that misses them says nothing, so the search must go on for longer.
"""

import numpy as np

from optimizers.adaptive.rules import PROBE
from optimizers.adaptive.voronoi.decision import Decision
from optimizers.adaptive.voronoi.descent import SAME_BASIN
from optimizers.findings import Finding
from optimizers.modelling.locality import pressing_slopes

FEWEST = 3  # analyses: two of rule 3, with a turn of the check between them
MISSES = (0.2, 1.0)  # of the spread: power laws and bowls are predicted within the first, and waves never
LUCKY = 3.0  # times the roughness: the best of some dozen designs gains that much by luck alone
ODD_FAILURES = 0.03  # of the analyses: so few are a mesher's accidents, and no region that hides an optimum
UNVERIFIED = 2  # times the patience, before a run gives up on a design that failed the check


def out_of_patience(decision: Decision) -> bool:
    if (most := decision.patience) is None or (idle := _idle(decision)) < min(FEWEST, most):
        return False
    return idle >= most or idle >= FEWEST + (most - FEWEST) * _doubt(decision)


def gives_up(decision: Decision) -> bool:
    return decision.patience is not None and _idle(decision) >= UNVERIFIED * decision.patience


def how_far(decision: Decision) -> list[Finding]:
    """What the run has done to find another optimum. Steps that only polish the best design do not count."""
    samples, best = decision.samples, decision.best
    is_apart = decision.space.distances(samples.u, samples.u[best]) > SAME_BASIN * samples.local_length(best)
    later = range(len(samples) - _idle(decision), len(samples))
    count = sum(bool(is_apart[row]) and samples.analyses[row].rule != PROBE for row in later)
    return [Finding("looked-elsewhere", analyses=count, predictable=not _doubt(decision))] * bool(count)


def _idle(decision: Decision) -> int:
    """The samples since the first that is as good as the best, or -1 if none is feasible."""
    samples, best = decision.samples, decision.best
    luck = LUCKY * decision.state.resolution.gain if decision.state.resolution else 0.0
    as_good = samples.feasible & (samples.f <= samples.f[best] + max(decision.least_gain(best), luck))
    return len(samples) - 1 - int(np.argmax(as_good)) if as_good.any() else -1


def _doubt(decision: Decision) -> float:
    """From 0 if the model predicts the whole box, to 1. It has nothing to go by among names or failures."""
    samples, best = decision.samples, decision.best
    is_plain = decision.can_diagnose and len(samples.failed) <= ODD_FAILURES * len(samples)
    if decision.options.patience != "auto" or not is_plain:
        return 1.0
    misses = np.where(
        pressing_slopes(samples, best).any(axis=0), decision.modeller.about(best).posterior.far_misses(), 0
    )
    return float(np.interp(misses.max(initial=0.0), MISSES, (0.0, 1.0)))
