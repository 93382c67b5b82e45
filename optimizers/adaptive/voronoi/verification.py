"""The check that must pass before the best design is called converged.

The model says that no step gains anything, and rounds of probes test it. A round that fails has still taught
the model, so another follows. Once one has passed, the model's last small gains are taken, and each integer's
and catalogue's next values are analysed. If the errors stop falling as the probes close in, the responses are
not smooth, and nothing is claimed. In many variables, the check ends with that of curvature.py.
"""

from dataclasses import replace

import numpy as np

from optimizers.adaptive.rules import OPTIMUM, PROBE
from optimizers.adaptive.voronoi import curvature
from optimizers.adaptive.voronoi.choices import next_value
from optimizers.adaptive.voronoi.decision import Decision
from optimizers.adaptive.voronoi.descent import Verification
from optimizers.adaptive.voronoi.leaps import beyond_failures
from optimizers.adaptive.voronoi.probes import REGION, SHAPE_ERROR, Round, by_gradients
from optimizers.adaptive.voronoi.stepping import step
from optimizers.method import Proposal
from optimizers.modelling.locality import variation

MOST_ROUNDS = 10  # by then the probes are 1e-5 of the local length apart, and rounding starts to show
MOST_POLISHING = 4  # steps, which converge fast on a model that has just passed
POLISHED = 1e-3  # of the least gain: so small a promise is still tried, since a kink would break it
CLEAR_LOSS = 10.0  # least gains, which is beyond the cost of landing inside the limits
UNSETTLED = 0.01  # of the objective's variation: the tolerances and formats of a solver cost less
MISSED = 1e-3  # of the objective's variation: a model of responses with four digits misses them by less
SAME_DESIGN = 3.0  # a best design that gains less than this many least gains inherits the check
ROUNDS_FIRST = 2  # in many variables: a model that fails on both sides lacks curvature, so that is measured

VERIFIED, VALLEY = "verified", "valley"


def concerns_best(decision: Decision) -> bool:
    """Whether the check so far is that of the best design, or of one that it hardly improves on."""
    samples, centre, best = decision.samples, decision.state.check.centre, decision.best
    if centre is None or not (samples.feasible[centre] and samples.feasible[best]):
        return False
    if curvature.holds_best(decision):
        return True
    length = samples.local_length(best)
    beside = (
        decision.space.distances(samples.u[centre], samples.u[best])
        < max(0.1, 2 * decision.accuracy**0.5) * length
    )
    gain = samples.f[centre] - samples.f[best]
    return bool(gain <= SAME_DESIGN * decision.least_gain(best) and (beside or decision.state.check.verdict))


def verify(decision: Decision) -> Proposal | None:
    """The next design of the check. None if it is over, waits for analyses, or has no feasible design."""
    if not decision.samples.feasible[decision.best]:
        return None
    if not concerns_best(decision):
        _begin(decision)
    if not decision.space.is_wide:
        return _check_slopes(decision)
    if (check := decision.state.check).verdict:
        return None
    if not check.slopes and (check.curvature or not check.early):
        proposal = _check_slopes(decision)
        if check.verdict in (VERIFIED, VALLEY):
            check.slopes, check.verdict = check.verdict, ""
        elif proposal and check.level >= ROUNDS_FIRST and not check.curvature and Round(decision).is_interior:
            check.early = True
        else:
            return proposal
    if not check.curvature:
        return _check_curvature(decision)
    # A valley that was too narrow for the model to know its slope has now been measured.
    overruled = {curvature.SETTLED: VERIFIED, curvature.UNREACHED: VALLEY}
    check.verdict = overruled.get(check.curvature, check.slopes)
    return None


def _check_slopes(decision: Decision) -> Proposal | None:
    """The rounds of probes along single variables, and all that follows them in few variables."""
    check = decision.state.check
    while not check.verdict:
        probes = Round(decision)
        # The probes of curvature have tested the shape and the slopes without a model, where all are free.
        is_shown = check.curvature in (curvature.SETTLED, curvature.UNSETTLED) and probes.is_interior
        if not is_shown and ((proposal := probes.next_probe()) or probes.pending):
            return proposal
        errors = (0.0, 0.0) if is_shown else probes.errors()
        if probes.fine.any() and (check.level if errors is None else max(errors) > 1):
            _next_round(check, errors[0] if errors else 1e300)
            if errors and errors[0] > 1 and (worst := probes.worst()) is not None:
                decision.state.poor += 1
                decision.state.miss(decision.samples, decision.best, worst, 2)
            if errors and errors[0] > 1 and probes.stepped and not decision.state.resolution:
                check.verdict = "rough"
            continue
        if decision.awaits(OPTIMUM):
            return None
        if _polishing_went_wrong(decision):
            _next_round(check, 2.0)
            continue
        if proposal := _polish(decision, probes) or next_value(decision, ~probes.fine):
            return proposal
        if decision.awaits(PROBE):
            return None
        if _gain_is_left(decision, probes) or _room_is_missed(decision, probes):
            _next_round(check, 2.0)
            continue
        on_edge = probes.blocked or beyond_failures(decision, REGION * probes.h, SAME_DESIGN) is not None
        check.verdict = "edge" if on_edge else "flat" if errors is None and probes.fine.any() else VERIFIED
    return None


def _check_curvature(decision: Decision) -> Proposal | None:
    """Go on with the probes of curvature, and once they are over, with the rest of the check."""
    check, best = decision.state.check, decision.best
    outcome = curvature.CurvatureCheck(decision, Round(decision).origin).advance()
    if not isinstance(outcome, str):
        return outcome
    decision.state.visit(best)
    if outcome == curvature.GAINED:  # with gradients, Newton's steps are the cheapest way to finish
        decision.state.check = Verification(best, check.round + 1, early=decision.has_gradient(best))
    else:
        check.centre, check.round, check.curvature = best, check.round + 1, outcome
    return verify(decision)


def _begin(decision: Decision) -> None:
    """A design that one of the probes found keeps their scale."""
    old, u = decision.state.check, decision.samples.u
    near = (
        old.centre is not None
        and decision.space.distances(u[old.centre], u[decision.best]) < 2 * Round(decision).h
    )
    decision.state.check = Verification(
        decision.best, old.round + 1, min(old.level, MOST_ROUNDS - 4) if near else 0
    )


def _next_round(check: Verification, shape_error: float) -> None:
    check.errors = (*check.errors, shape_error)
    check.level, check.round, check.polished = check.level + 1, check.round + 1, 0
    stalled = len(check.errors) >= 5 and min(check.errors[-3:]) > max(0.7 * min(check.errors[:-3]), 1.0)
    if stalled or check.level >= MOST_ROUNDS:
        check.verdict = "rough" if min(check.errors[-3:]) > 1 else VALLEY


def _polish(decision: Decision, probes: Round) -> Proposal | None:
    check, best = decision.state.check, decision.best
    if check.polished >= MOST_POLISHING:
        return None
    share = 1.0 if decision.state.resolution else POLISHED
    proposal = step(decision, best, REGION * probes.h, share * decision.least_gain(best))
    check.polished = check.polished + 1 if proposal else MOST_POLISHING
    return proposal and replace(
        proposal, notes={**proposal.notes, "polishes": [decision.state.goal, check.round]}
    )


def _gain_is_left(decision: Decision, probes: Round) -> bool:
    """Whether the model still sees a clear gain, which the polishing steps have failed to land."""
    samples, best = decision.samples, decision.best
    if decision.is_wide(best) or not probes.optimum.feasible:
        return False
    least = max(CLEAR_LOSS * decision.least_gain(best), UNSETTLED * variation(samples, best))
    return bool(probes.problem.evaluate(samples.u[best][None])[0][0] - probes.optimum.f > least)


def _room_is_missed(decision: Decision, probes: Round) -> bool:
    """Whether a limit that holds the model's optimum has room that the model, by smoothing, does not see.

    The probes test only changes. The room is worth multipliers . (min(modelled g, 0) - g) at the best design.
    """
    samples, best = decision.samples, decision.best
    if decision.is_wide(best) or decision.state.resolution or not probes.optimum.feasible:
        return False
    x = samples.x[best][None]
    modelled = probes.problem.formulation.evaluate(x, probes.problem.responses(x))[1][0]
    room = np.maximum(np.minimum(modelled, 0.0) - samples.g[best], 0.0) * ~samples.formulation.equality
    worth = np.nansum(probes.optimum.multipliers[: len(room)] * room)
    return bool(worth > max(CLEAR_LOSS * decision.least_gain(best), MISSED * variation(samples, best)))


def _polishing_went_wrong(decision: Decision) -> bool:
    """Whether a step that promised a small gain made a clear loss, as it does across a kink."""
    samples, state, best = decision.samples, decision.state, decision.best
    for row, analysis in enumerate(samples.analyses):
        if analysis.notes.get("polishes") == [state.goal, state.check.round] and samples.feasible[row]:
            loss, exact = samples.f[row] - decision.incumbent, by_gradients(samples, best, row)
            is_smooth = exact is not None and abs(loss - exact[0]) < SHAPE_ERROR * loss
            if loss > CLEAR_LOSS * decision.least_gain(best) and not is_smooth:
                return True
    return False
