"""Rule 1: analyse the tentative optimum x*, or, while that is pending, designs near it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from optimizers.adaptive import rules
from optimizers.adaptive.descent import NEAR, OPTIMUM, SAME_BASIN, trust_region
from optimizers.adaptive.merit import forecast
from optimizers.adaptive.optimum import step_inside, survive_rounding, tentative_optimum
from optimizers.adaptive.turn import TRIES, Turn
from optimizers.method import Proposal
from optimizers.search.sqp import Solution
from problems.expressions.operations import Array
from surrogate.voronoi.pyramid import sample_pyramid

MARGIN_ALLOWANCE = 4e-4  # of the objective, spent on landing inside the constraints
HOPELESS = 0.1  # a poorer basin is left when a step promises less than this share of the way to the best
NEAR_REACH = 0.15  # of the step
LEAP = (0.02, 0.1)  # the range of its radius


def step(turn: Turn, centre: int, radius: float, accuracy: float, visited: Sequence[int]) -> Proposal | None:
    """A design within `radius` of the sample `centre`, or None if no step there is worth an analysis."""
    samples, space, problem = turn.samples, turn.space, turn.approximate(centre, False)
    box = trust_region(samples, centre, radius)
    optimum = tentative_optimum(problem, samples.u[centre], box, turn.rng)
    size = samples.size_of(samples.f[centre] if np.isfinite(samples.f[centre]) else optimum.f)
    least = accuracy * size
    if not (
        _gains(turn, optimum, centre, least, visited)
        if optimum.feasible
        else _restores(turn, optimum, centre, radius)
    ):
        return None
    allowance = min(MARGIN_ALLOWANCE * size, max(turn.incumbent - optimum.f, least) / 2)
    optimum = step_inside(problem, optimum, box, allowance, turn.rng)
    optimum = survive_rounding(
        problem, optimum, box, lambda u: space.locate(turn.gate.repair(u) or space.design(u))
    )
    notes = forecast(problem, optimum, centre)
    length = float(space.distances(optimum.u, samples.u[centre]))
    targets = [space.locate(p.x) for p in samples.record.pending.values() if p.rule == OPTIMUM]
    if any(space.distances(target, optimum.u) <= length / 2 for target in targets):
        return _companion(turn, centre, optimum.u, length, notes)
    return turn.first_new([optimum.u], OPTIMUM, notes)


def leap(turn: Turn, accuracy: float) -> Proposal | None:
    """A step from the best design across the failures that hold it back, in case they were isolated ones."""
    if not len(turn.samples.failed) or np.isinf(turn.incumbent):
        return None
    samples, problem = turn.samples, turn.approximate(turn.best, False).heedless()
    box = trust_region(samples, turn.best, turn.rng.uniform(*LEAP))
    optimum = tentative_optimum(problem, samples.u[turn.best], box, turn.rng)
    size = samples.size_of(turn.incumbent)
    if not optimum.feasible or optimum.f > turn.incumbent - accuracy * size:
        return None
    return turn.first_new([step_inside(problem, optimum, box, MARGIN_ALLOWANCE * size, turn.rng).u], NEAR)


def _gains(turn: Turn, optimum: Solution, centre: int, least: float, visited: Sequence[int]) -> bool:
    """Whether x* promises to beat the best design by `least`, or real progress in a basin of its own."""
    samples, behind = turn.samples, optimum.f - turn.incumbent
    if behind < -least:
        return True
    no_worse = [k for k in visited if samples.feasible[k] and samples.f[k] <= optimum.f + least]
    if (turn.space.distances(samples.u[no_worse], optimum.u) < SAME_BASIN).any():
        return False
    gain = samples.f[centre] - optimum.f
    return bool((gain if samples.feasible[centre] else abs(gain)) > max(least, HOPELESS * behind))


def _restores(turn: Turn, optimum: Solution, centre: int, radius: float) -> bool:
    """Whether an x* that the model thinks infeasible is less so than the centre, or is the only hope."""
    violation = turn.approximate(centre, False).evaluate(optimum.u[None])[1][0]
    moves = turn.space.distances(optimum.u, turn.samples.u[centre]) > 1e-3
    only_hope = np.isinf(turn.incumbent) and moves and radius > SAME_BASIN / 2
    return bool(violation < 0.98 * turn.samples.violation[centre] or only_hope)


def _companion(
    turn: Turn, centre: int, optimum: Array, length: float, notes: dict[str, Any]
) -> Proposal | None:
    """The rest of a batch: the best half step, points of x*'s pyramid, then rules 3 and 2."""
    pending = sum(p.rule in (OPTIMUM, NEAR) for p in turn.samples.record.pending.values())

    def near() -> Array:
        toward = sample_pyramid(turn.sites, optimum, turn.rng) - optimum
        return np.clip(optimum + toward * NEAR_REACH * length / max(np.abs(toward).max(), 1e-300), 0.0, 1.0)

    if pending == 1:
        box = trust_region(turn.samples, centre, length / 2)
        half = tentative_optimum(turn.approximate(centre, False), turn.samples.u[centre], box, turn.rng).u
        if turn.clearance(half) > length / 10 and (proposal := turn.first_new([half], NEAR, notes)):
            return proposal
    tries = TRIES if pending <= turn.space.dimension + 1 else 0
    return (
        turn.first_new((near() for _ in range(tries)), NEAR, notes)
        or rules.between(turn)
        or rules.sparse(turn)
    )
