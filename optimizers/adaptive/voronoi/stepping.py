"""Rule 1: analyse the tentative optimum x*, or, while that is pending, designs near it."""

from dataclasses import replace
from typing import Any

import numpy as np

from optimizers.adaptive import rules
from optimizers.adaptive.iteration import TRIES
from optimizers.adaptive.rules import NEAR, OPTIMUM
from optimizers.adaptive.voronoi.decision import Decision
from optimizers.adaptive.voronoi.descent import SAME_BASIN
from optimizers.adaptive.voronoi.merit import forecast
from optimizers.method import Proposal
from optimizers.modelling.approximate import ApproximateProblem
from optimizers.modelling.ellipsoid import Ellipsoid
from optimizers.record.analysis import GAIN
from optimizers.search.sqp import Solution
from problems.arrays import Array
from surrogate.voronoi.geometry.pyramid import sample_pyramid

HOPELESS = 0.1  # a poorer basin is left when a step promises less than this share of the way to the best
TREND_RADII = (0.03, 0.2)  # of the local length: longer than ripples, and shorter than a basin
BALL = 0.4  # in many variables, the largest root mean square of a step over its largest entry
NEAR_REACH = 0.15  # of the step: near enough to x* to serve in its place


def step(decision: Decision, centre: int, radius: float, least: float) -> Proposal | None:
    """A design within `radius` of the sample `centre`, or None if no step there promises to gain `least`."""
    samples, space = decision.samples, decision.space
    scope = radius if decision.state.centre is None else max(radius, decision.state.scope)
    problem = decision.modeller.about(centre, scope, decision.state.caution).confined(radius)
    if wide := decision.is_wide(centre):
        problem.ellipsoid = Ellipsoid(samples.u[centre], BALL * radius)
    box = decision.region(centre, radius)
    optimum = decision.search(problem, samples.u[centre], box)
    # A model that smooths misses the centre's own value, so a gain is measured from its value there.
    modelled = problem.evaluate(samples.u[centre][None])[0][0]
    bias = np.nan_to_num(samples.f[centre] - modelled, posinf=0, neginf=0)
    if optimum.feasible and not _gains(decision, replace(optimum, f=optimum.f + bias), centre, least):
        return None
    if not optimum.feasible and not _restores(decision, problem, optimum, centre, radius):
        return None
    landed = optimum if wide else decision.land(problem, optimum, box, centre)
    if not (decision.modeller.kinks and samples.feasible[centre] and landed.f + bias >= samples.f[centre]):
        optimum = landed  # a corner's model may change so much about x* that landing gives up all the gain
    if decision.jumps and decision.leads(centre) and optimum.f + bias > decision.incumbent - least / 2:
        return None  # the margins have taken the gain
    notes = forecast(problem, replace(optimum, f=optimum.f + bias), centre)
    if optimum.feasible and np.isfinite(decision.incumbent):
        notes[GAIN] = float(f"{max(decision.incumbent - optimum.f - bias, 0.0):.2g}")
    if problem.ellipsoid:
        notes["length"] = min(float(problem.ellipsoid.length(optimum.u)) / (BALL if wide else 1.0), radius)
    if problem.boundary and optimum.multipliers[-1] > 0:
        notes["held"] = True
    length = float(space.distances(optimum.u, samples.u[centre]))
    targets = [space.locate(p.x) for p in samples.record.pending.values() if p.rule == OPTIMUM]
    if any(space.distances(target, optimum.u) <= length / 2 for target in targets):
        return _companion(decision, problem, centre, optimum.u, length, notes)
    return decision.first_new([optimum.u], OPTIMUM, notes)


def trend_step(decision: Decision) -> Proposal | None:
    """A long step from the best design on a coarse model, in case only ripples or a ridge hold it back."""
    samples, best = decision.samples, decision.best
    if not samples.feasible[best] or decision.has_gradient(best):
        return None
    radius = samples.local_length(best) * np.exp(decision.rng.uniform(*np.log(TREND_RADII)))
    problem, box = decision.modeller.trend(best, radius).confined(radius), decision.region(best, radius)
    optimum = decision.search(problem, samples.u[best], box)
    gain = problem.evaluate(samples.u[best][None])[0][0] - optimum.f
    is_slight = gain < 10 * decision.least_gain(best) or decision.clearance(optimum.u) < radius / 10
    if is_slight or not optimum.feasible:
        return None
    return decision.first_new([decision.land(problem, optimum, box, best).u], rules.BETWEEN)


def _gains(decision: Decision, optimum: Solution, centre: int, least: float) -> bool:
    """Whether x* promises to beat the best design by `least`, or real progress in a basin of its own."""
    samples, behind = decision.samples, optimum.f - decision.incumbent
    if behind < -least:
        return True
    ends = [k for k in decision.state.visited if samples.feasible[k] and samples.f[k] <= optimum.f + least]
    apart = decision.space.distances(samples.u[ends], optimum.u)
    if (apart < SAME_BASIN * samples.local_length(centre)).any():
        return False
    gain = samples.f[centre] - optimum.f
    return bool((gain if samples.feasible[centre] else abs(gain)) > max(least, HOPELESS * behind))


def _restores(
    decision: Decision, problem: ApproximateProblem, optimum: Solution, centre: int, radius: float
) -> bool:
    """Whether an x* that the model thinks infeasible is less so than the centre, or is the only hope."""
    violation = problem.evaluate(optimum.u[None])[1][0]
    length = decision.samples.local_length(centre)
    moves = decision.space.distances(optimum.u, decision.samples.u[centre]) > 1e-3 * length
    only_hope = np.isinf(decision.incumbent) and moves and radius > SAME_BASIN / 2 * length
    return bool(violation < 0.98 * decision.samples.violation[centre] or only_hope)


def _companion(
    decision: Decision,
    problem: ApproximateProblem,
    centre: int,
    optimum: Array,
    length: float,
    notes: dict[str, Any],
) -> Proposal | None:
    """The rest of a batch: the best half step, points of x*'s pyramid, then rules 3 and 2."""
    pending = decision.awaits(OPTIMUM, NEAR)

    def near() -> Array:
        toward = sample_pyramid(decision.sites, optimum, decision.rng) - optimum
        return np.clip(optimum + toward * NEAR_REACH * length / max(np.abs(toward).max(), 1e-300), 0.0, 1.0)

    if pending == 1:
        box = decision.region(centre, length / 2)
        half = decision.search(problem, decision.samples.u[centre], box).u
        if decision.clearance(half) > length / 10 and (proposal := decision.first_new([half], NEAR, notes)):
            return proposal
    tries = TRIES if pending <= decision.space.dimension + 1 else 0
    return (
        decision.first_new((near() for _ in range(tries)), NEAR, notes)
        or rules.between(decision)
        or rules.sparse(decision)
    )
