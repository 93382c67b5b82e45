"""The solver's own resolution: jumps from remeshing or an iteration's tolerance, and its printed digits.

A gain below that is luck. So once it is known, the descent stops there, the check probes far enough to see
past it, and the best design keeps that much margin to each limit.
"""

import numpy as np

from optimizers.adaptive.filling import WAIT, Offer
from optimizers.adaptive.voronoi.decision import Decision
from optimizers.adaptive.voronoi.descent import Resolution, Verification
from optimizers.adaptive.voronoi.probes import Round
from optimizers.adaptive.voronoi.transects import SHORTEST, Transect
from optimizers.findings import Finding
from optimizers.modelling.digits import last_digit
from optimizers.modelling.locality import GENTLE, TOO_NEAR, least_gain, variation
from problems.arrays import Array

SUSPECT = 3.0  # least gains of fitted noise. Smooth responses seldom get 0.5, and rough ones get 10 or more
YOUNG = 4  # times n + 1 samples: a fit to fewer takes curvature for noise, so one miss is no sign
CROWDED = 3  # seeds within a transect's length of the centre
LARGEST = 0.05  # of the objective's range: larger jumps are features, and no optimum is seen through them
FAR = 0.25  # of the local length: over less, loud jumps would pass for the objective's own range
SLIGHT = 0.01  # of the least gain: smaller jumps spoil no step, and may be mere rounding
MARGIN = 0.5  # of a limit's roughness. All of it left one run in ten too far from the optimum, and none safer
NOTABLE = 0.2  # of the objective's resolution: a response that adds less is not named
CHANGED = 1.5  # a new resolution is taken up only if it differs by this factor, as it restarts the check


def measure(decision: Decision) -> Offer | None:
    """The probes of a transect, where short steps fail and the fit has had to allow for noise."""
    state, samples = decision.state, decision.samples
    if not decision.can_diagnose:
        return None
    if not state.transects and "probe" in samples.analyses[-1].notes:
        state.miss(samples, decision.best, len(samples) - 1)  # a check within one mesh would pass by luck
    if state.line is None:
        return None
    if not state.testing:
        resolve(decision)
        if not _is_due(decision, state.line[0]):
            state.line = None
            return None
    transect = Transect(decision, *state.line)
    if (probe := transect.next_probe()) or transect.pending:
        state.testing = True
        return probe or WAIT
    state.line, state.missed, state.testing, state.transects = None, 0, False, state.transects + 1
    if reading := transect.read():
        _take_up(decision, *reading)
    return None


def _is_due(decision: Decision, centre: int) -> bool:
    """Once the roughness is known, only a check that fails is a reason to measure it again.

    Beside a kink the fit always allows for noise. There the sign is seeds that crowd together.
    """
    state, samples = decision.state, decision.samples
    if state.missed < 2**state.transects or (state.resolution and not state.check.errors):
        return False
    if decision.modeller.kinks:
        apart = decision.space.distances(samples.u[list(state.sown)], samples.u[centre])
        return int(np.count_nonzero(apart < SHORTEST * samples.local_length(centre))) >= CROWDED
    if state.missed == 1 and len(samples) < YOUNG * (samples.u.shape[1] + 1):
        return False
    if not decision.modeller.is_default:  # its errors may say nothing of noise
        return state.missed >= 4 * 2**state.transects
    noise = decision.modeller.about(centre).posterior.std(decision.space.inputs(samples.x[[centre]]))[0]
    blur = np.linalg.norm(_pulls(decision)[0] * noise)
    least = SUSPECT * decision.least_gain(centre)
    return bool(state.resolution or least < blur < 2 * LARGEST * _range(decision))


def _take_up(decision: Decision, scatter: Array, jumps: Array) -> None:
    """One response that jumps shows that the solver is rough, and then every response's scatter counts."""
    samples, best, known = decision.samples, decision.best, bool(decision.jumps)
    if known:
        scatter = np.hypot(scatter, _noted(decision)) / np.sqrt(2)
    parts, least = np.abs(_pulls(decision)[0]) * scatter, least_gain(samples, best, decision.options.accuracy)
    blur = float(np.linalg.norm(parts))
    if (known or (parts * jumps).max() > SLIGHT * max(least, blur)) and blur < LARGEST * _range(decision):
        decision.jumps = {
            samples.formulation.entry(k): float(f"{size:.2g}") for k, size in enumerate(scatter)
        }
        decision.modeller.kinks = {}
        resolve(decision)


def resolve(decision: Decision) -> None:
    """Work out what the roughness is worth in the objective at the best design, and the limits' margins."""
    state, samples, best = decision.state, decision.samples, decision.best
    if not (scatter := _scatter(decision)).any():
        return
    pulls = _pulls(decision)
    blur, gentle = float(np.linalg.norm(pulls[0] * scatter)), variation(samples, best, GENTLE)
    least = 0.0 if decision.jumps else least_gain(samples, best, decision.options.accuracy)
    if not least < blur < max(gentle, LARGEST * _range(decision)):
        return
    if state.resolution and 1 / CHANGED < blur / state.resolution.gain < CHANGED:
        return
    formulation, margins = samples.formulation, np.linalg.norm(pulls[1:] * _noted(decision), axis=1) * MARGIN
    decision.margins = {
        constraint.text: float(f"{margins[formulation.owner == k].max():.2g}")
        for k, constraint in enumerate(formulation.constraints)
        if not (constraint.equality or constraint.known) and decision.jumps
    }
    state.resolution = Resolution(blur, blur / max(gentle, blur / LARGEST))
    state.check = Verification(round=state.check.round)


def roughness(decision: Decision, is_verified: bool = True) -> Finding:
    """Of the responses whose roughness matters at the best design, each as a share of its value there."""
    samples, scatter = decision.samples, _scatter(decision)
    parts = np.abs(_pulls(decision)[0]) * scatter
    named = [k for k in np.argsort(-parts).tolist() if parts[k] >= NOTABLE * parts.max()]
    return Finding(
        "converged-within-roughness" if is_verified else "rough-so-far",
        roughness={samples.formulation.entry(k): float(scatter[k]) for k in named},
        worth=max(float(parts.sum()), _given_up(decision)),
        values={samples.formulation.entry(k): float(samples.y[decision.best, k]) for k in named},
    )


def _range(decision: Decision) -> float:
    """How much the objective can change over the local length.

    Near a vertex the samples lie along the limits, where it is nearly level, so the far ones are asked too.
    """
    return max(variation(decision.samples, decision.best, nearest=near) for near in (TOO_NEAR, FAR))


def _given_up(decision: Decision) -> float:
    """What the model would gain on the best design by going right up to the limits, without margins."""
    beside, samples = Round(decision), decision.samples
    if not (optimum := beside.optimum).feasible:
        return 0.0
    margins = samples.formulation.margins
    left = beside.problem.evaluate(samples.u[decision.best][None])[0][0] - optimum.f
    return float(left + optimum.multipliers[: len(margins)] @ margins)


def _scatter(decision: Decision) -> Array:
    """(R,): the standard deviation of each entry of y about its smooth trend."""
    samples = decision.samples
    columns = zip(samples.y[samples.good].T, samples.y[decision.best], strict=True)
    return np.maximum(_noted(decision), [last_digit(y, own) / np.sqrt(12) for y, own in columns])


def _noted(decision: Decision) -> Array:
    formulation = decision.samples.formulation
    return np.array([decision.jumps.get(formulation.entry(k), 0.0) for k in range(formulation.size)])


def _pulls(decision: Decision) -> Array:
    """The slopes (1 + J, R) by each entry of y: of the Lagrangian, and then of each row of g."""
    samples, best = decision.samples, decision.best
    formulation, optimum = samples.formulation, Round(decision).optimum
    slopes = formulation.slopes_by_response(samples.x[best], samples.y[best], range(formulation.size))
    slopes[0] += optimum.feasible * optimum.multipliers[: len(slopes) - 1] @ slopes[1:]
    return slopes
