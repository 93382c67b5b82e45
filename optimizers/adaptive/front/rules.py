"""The three rules for a front, and the check that ends its search."""

from functools import cached_property
from typing import Any

import numpy as np

from optimizers.adaptive.candidates import nearby, on_lines, room, scattered
from optimizers.adaptive.front.acquisition import HypervolumeImprovement
from optimizers.adaptive.iteration import Iteration
from optimizers.adaptive.optimum import evolve, hold, polish_in
from optimizers.adaptive.rules import BETWEEN, sparse
from optimizers.findings import Finding
from optimizers.method import Proposal, Stop
from optimizers.modelling.locality import GENTLE, variation
from optimizers.record.front import extent, hypervolume
from problems.arrays import Array

FRONT = "front"  # rule 1, as the record names it; and the note of the goal that a design was chosen for
POOL = 110  # of each kind of candidate, or twice that: the model takes a few hundred points at little cost
POPULATION, GENERATIONS = 32, 4  # more than for one objective, as the promise peaks in every gap
FEWEST_PARENTS = 4  # while the front has fewer designs, the next best join them
WIDE_EVERY = 3  # designs, one of which may gain beyond the ends of the front that is foreseen
FRUITLESS = 4  # analyses in a row that miss the front, after which rule 2 has a turn
# Rule 3 has a turn if this many of the latest analyses are dominated, and rule 1 has had a few in a row.
DOMINATED, LATEST, IN_A_ROW = 2, 5, 3
MARGINS = (1.0, 2.0)  # standard errors inside the limits, for the rounds of SQP. The promise picks one
SAME_DESIGN = 1e-4  # of the box: a design that is nearer to one on the front adds nothing to it
BESIDE = 0.05  # of the box: designs that are nearer together count as tries at one
LEAST_GAIN = 3e-5  # of an objective's variation, as in the search for one objective
NARROW_BAND = 1e-4  # of an equality's size: at the last, a design that SQP has put on it must win


class FrontIteration(Iteration):
    """It keeps no state, so the objectives may change.

    Attributes
    ----------
    values, front : the samples' objectives (N, K), and the rows of those on the front.
    rules : those of the designs so far, pending ones too.
    """

    def notes(self) -> dict[str, Any]:
        return {FRONT: self.goal()}

    @cached_property
    def rules(self) -> list[str]:
        return [entry.rule for entry in self.history]

    @cached_property
    def values(self) -> Array:
        return self.samples.formulation.objectives(self.samples.x, self.samples.y)

    @cached_property
    def front(self) -> Array:
        return np.array([self.samples.row_of(one.analysis) for one in self.record.judge.front()], int)

    @cached_property
    def pool(self) -> Array:
        """Candidates: anywhere, beside good designs, and on the lines through them."""
        rows, space, rng = self.front, self.space, self.rng
        if len(rows) < FEWEST_PARENTS:
            rows = np.union1d(rows, self.samples.ranking()[:FEWEST_PARENTS])
        parents = self.sites[rows]
        kinds = scattered(space, POOL, rng), nearby(space, parents, 2 * POOL, rng)
        return np.vstack([*kinds, on_lines(space, parents, POOL, rng)])

    @cached_property
    def acquisition(self) -> HypervolumeImprovement:
        """The model is best about its focus, which follows the search along the front."""
        samples, foci = self.samples, self.front if len(self.front) else np.array([self.best])
        focus = int(foci[np.linalg.norm(samples.u[foci] - samples.u[-1], axis=1).argmin()])
        caution = sum(map(bool, map(self.record.failure, self.record.analyses[-FRUITLESS:])))
        problem, wide = self.modeller.about(focus, caution=caution), len(self.rules) % WIDE_EVERY == 0
        return HypervolumeImprovement(problem, self.values[self.front], self.pool, self.rng, wide)


def stop_if_settled(iteration: FrontIteration) -> Stop | None:
    """Only analyses that were chosen for today's problem count as tries at improving its front."""
    samples, options, values = iteration.samples, iteration.options, iteration.values
    tries = [row for row, a in enumerate(samples.analyses) if a.notes.get(FRONT) == iteration.goal()]
    if iteration.patience is None or not len(iteration.front) or len(tries) < max(iteration.patience, 1):
        return None
    count, front = max(iteration.patience, 1), values[iteration.front]
    before, scale = values[np.flatnonzero(samples.feasible[: tries[-count]])], extent(front)
    if hypervolume(before, *scale) < (1 - options.accuracy) * hypervolume(front, *scale):
        return None
    return Stop(Finding("front-settled", analyses=count, accuracy=options.accuracy))


def most_hypervolume(iteration: FrontIteration) -> Proposal | None:
    """Rule 1: the design with the greatest promise, by the genetic algorithm and then SQP."""
    acquisition, space, pool = iteration.acquisition, iteration.space, iteration.pool
    starts = pool[np.argsort(acquisition.evaluate(pool)[0])[:POPULATION]]
    finalists = evolve(acquisition, starts, space.whole, iteration.rng, GENERATIONS)
    for margin in MARGINS if not space.discrete.all() else ():
        start, box = finalists[0], hold(space.whole, finalists[0], space.discrete)
        finalists = np.vstack([polish_in(acquisition.about(start, margin), start, box).u, finalists])
    ranked = finalists[np.argsort(acquisition.evaluate(finalists, NARROW_BAND)[0], kind="stable")]
    known = iteration.samples.u[iteration.front]
    for design, landed in iteration.landings([*ranked, *starts]):
        if (space.distances(known, landed) > SAME_DESIGN).all():
            return None if _is_in_vain(iteration, landed) else Proposal(design, FRONT)
    return None


def _is_in_vain(iteration: FrontIteration, u: Array) -> bool:
    """Whether the front is one design, and u has been tried enough or would polish it by too little to count.

    Objectives that do not compete have one optimum, yet some design always promises the most.
    """
    samples, front, values = iteration.samples, iteration.front, iteration.values
    if not len(front) or np.ptp(samples.u[front], axis=0).max() > BESIDE:
        return False
    is_beside = iteration.space.distances(samples.u, u) <= BESIDE
    if np.count_nonzero(is_beside[front.max() + 1 :]) > len(u):  # enough for a plane, and none has gained
        return True
    least = [LEAST_GAIN * variation(samples, front[0], GENTLE, column) for column in values.T]
    gains = (iteration.acquisition.moments(u[None]).f < values[front] - least).any(axis=1).all()
    return bool(is_beside[front].all() and not gains)


def sparse_if_fruitless(iteration: FrontIteration) -> Proposal | None:
    """Rule 2, if rule 1 keeps missing the front."""
    on_front = {iteration.samples.analyses[row] for row in iteration.front}
    fruitless = on_front.isdisjoint(iteration.record.analyses[-FRUITLESS:])
    return sparse(iteration) if fruitless and set(iteration.rules[-FRUITLESS:]) == {FRONT} else None


def gap_if_misled(iteration: FrontIteration) -> Proposal | None:
    """Rule 3: on the lines through the front's designs, the most room times the chance of being feasible.

    It does without the objectives' model, so it can find a piece of the front which that has missed.
    """
    samples, front = iteration.samples, iteration.front
    dominated = sum(samples.feasible[row] and row not in front for row in range(len(samples))[-LATEST:])
    if dominated < DOMINATED or set(iteration.rules[-IN_A_ROW:]) != {FRONT} or len(front) <= 2:
        return None
    points = on_lines(iteration.space, samples.u[front], POOL, iteration.rng)
    chance = np.exp(iteration.acquisition.log_chance(iteration.acquisition.moments(points)))
    return iteration.first_new(points[np.argsort(-room(points, samples.occupied()) * chance)], BETWEEN)
