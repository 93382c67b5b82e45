"""Rule 1: analyse the tentative optimum x*, or, while that is pending, designs near it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from optimizers.adaptive import rules
from optimizers.adaptive.iteration import TRIES, Iteration
from optimizers.adaptive.optimum import step_inside, survive_rounding
from optimizers.adaptive.rules import NEAR, OPTIMUM
from optimizers.adaptive.voronoi.descent import SAME_BASIN
from optimizers.adaptive.voronoi.parts import Parts
from optimizers.method import Proposal
from optimizers.search.sqp import Solution
from problems.arrays import Array
from surrogate.voronoi.geometry.pyramid import sample_pyramid

HOPELESS = 0.1  # a poorer basin is left when a step promises less than this share of the way to the best
NEAR_REACH = 0.15  # of the step
LEAP = (0.02, 0.1)  # the range of its radius


def step(
    iteration: Iteration, parts: Parts, centre: int, radius: float, accuracy: float, visited: Sequence[int]
) -> Proposal | None:
    """A design within `radius` of the sample `centre`, or None if no step there is worth an analysis."""
    samples, space, problem = iteration.samples, iteration.space, iteration.modeller.about(centre)
    box = iteration.region(centre, radius)
    optimum = iteration.search(problem, samples.u[centre], box)
    size = samples.size_of(samples.f[centre] if np.isfinite(samples.f[centre]) else optimum.f)
    least = accuracy * size
    if not (
        _gains(iteration, optimum, centre, least, visited)
        if optimum.feasible
        else _restores(iteration, optimum, centre, radius)
    ):
        return None
    allowance = min(parts.margin * size, max(iteration.incumbent - optimum.f, least) / 2)
    optimum = step_inside(
        problem.with_site(optimum.u) if parts.own_cell else problem, optimum, box, allowance, iteration.rng
    )
    optimum = survive_rounding(problem, optimum, box, iteration.known.landing)
    notes = parts.forecast(problem, optimum, centre)
    length = float(space.distances(optimum.u, samples.u[centre]))
    targets = [space.locate(p.x) for p in samples.record.pending.values() if p.rule == OPTIMUM]
    if any(space.distances(target, optimum.u) <= length / 2 for target in targets):
        return _companion(iteration, centre, optimum.u, length, notes)
    return iteration.first_new([optimum.u], OPTIMUM, notes)


def leap(iteration: Iteration, parts: Parts, accuracy: float) -> Proposal | None:
    """A step from the best design across the failures that hold it back, in case they were isolated ones."""
    if not len(iteration.samples.failed) or np.isinf(iteration.incumbent):
        return None
    samples, problem = iteration.samples, iteration.modeller.about(iteration.best).ignoring_failures()
    box = iteration.region(iteration.best, iteration.rng.uniform(*LEAP))
    optimum = iteration.search(problem, samples.u[iteration.best], box)
    size = samples.size_of(iteration.incumbent)
    if not optimum.feasible or optimum.f > iteration.incumbent - accuracy * size:
        return None
    return iteration.first_new(
        [
            step_inside(
                problem.with_site(optimum.u) if parts.own_cell else problem,
                optimum,
                box,
                parts.margin * size,
                iteration.rng,
            ).u
        ],
        NEAR,
    )


def _gains(
    iteration: Iteration, optimum: Solution, centre: int, least: float, visited: Sequence[int]
) -> bool:
    """Whether x* promises to beat the best design by `least`, or real progress in a basin of its own."""
    samples, behind = iteration.samples, optimum.f - iteration.incumbent
    if behind < -least:
        return True
    no_worse = [k for k in visited if samples.feasible[k] and samples.f[k] <= optimum.f + least]
    if (iteration.space.distances(samples.u[no_worse], optimum.u) < SAME_BASIN).any():
        return False
    gain = samples.f[centre] - optimum.f
    return bool((gain if samples.feasible[centre] else abs(gain)) > max(least, HOPELESS * behind))


def _restores(iteration: Iteration, optimum: Solution, centre: int, radius: float) -> bool:
    """Whether an x* that the model thinks infeasible is less so than the centre, or is the only hope."""
    violation = iteration.modeller.about(centre).evaluate(optimum.u[None])[1][0]
    moves = iteration.space.distances(optimum.u, iteration.samples.u[centre]) > 1e-3
    only_hope = np.isinf(iteration.incumbent) and moves and radius > SAME_BASIN / 2
    return bool(violation < 0.98 * iteration.samples.violation[centre] or only_hope)


def _companion(
    iteration: Iteration, centre: int, optimum: Array, length: float, notes: dict[str, Any]
) -> Proposal | None:
    """The rest of a batch: the best half step, points of x*'s pyramid, then rules 3 and 2."""
    pending = sum(p.rule in (OPTIMUM, NEAR) for p in iteration.samples.record.pending.values())

    def near() -> Array:
        toward = sample_pyramid(iteration.sites, optimum, iteration.rng) - optimum
        return np.clip(optimum + toward * NEAR_REACH * length / max(np.abs(toward).max(), 1e-300), 0.0, 1.0)

    if pending == 1:
        box = iteration.region(centre, length / 2)
        half = iteration.search(iteration.modeller.about(centre), iteration.samples.u[centre], box).u
        if iteration.clearance(half) > length / 10 and (proposal := iteration.first_new([half], NEAR, notes)):
            return proposal
    tries = TRIES if pending <= iteration.space.dimension + 1 else 0
    return (
        iteration.first_new((near() for _ in range(tries)), NEAR, notes)
        or rules.between(iteration)
        or rules.sparse(iteration)
    )
