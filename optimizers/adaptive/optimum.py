"""The one inner search, for the tentative optimum x*: a genetic algorithm, then SQP."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from optimizers.modelling.approximate import ApproximateProblem
from optimizers.modelling.epigraph import Epigraph
from optimizers.modelling.space import DesignSpace
from optimizers.search.genetic import GeneticAlgorithm
from optimizers.search.sqp import ACCURACY, Solution, polish
from problems.arrays import Array

Box = tuple[Array, Array]

POPULATION, GENERATIONS = 24, 3  # it need only find the basin, and then costs about as much as SQP does
MOST_EVOLVED = 30  # variables; among more, so few designs find nothing that SQP does not
SAME_START = 0.1  # of the box: SQP from the start would only find an optimum that is nearer again
MOST_BRANCHES, MOST_EVALUATIONS = 20, 500  # the first dive rounds every variable, and later ones gain little
ROUNDING_TRIES = 4  # each more than doubles the margin


class Subproblem(Protocol):
    """A cheap problem in the unit box: a model of the real one, or an acquisition function.

    For SQP it also has `linearize`, `equality` and `exact`, as `ApproximateProblem` has them. One whose
    slopes are rough gives a looser `accuracy` too.
    """

    space: DesignSpace

    def evaluate(self, u: Array) -> tuple[Array, Array]:
        """The objective (B,) and the total violation (B,) at points u (B, n)."""


def tentative_optimum(
    problem: Subproblem, starts: Array, box: Box, rng: np.random.Generator, generations: int = GENERATIONS
) -> Solution:
    """The best allowed point of the box, sought from the first of the `starts` and from their offspring."""
    space, start = problem.space, starts[0]
    if space.dimension > MOST_EVOLVED and not space.named.any():
        return settle(problem, start, box)
    best = settle(problem, evolve(problem, starts, box, rng, generations)[0], box)
    if not best.feasible or space.distances(best.u, start) > SAME_START:
        best = min(best, settle(problem, start, box), key=lambda solution: solution.rank)
    return best


def evolve(problem: Subproblem, starts: Array, box: Box, rng: np.random.Generator, generations: int) -> Array:
    """The survivors, fittest first, of a population of the `starts` and, if those are few, random points."""
    lower, upper = box
    width = upper - lower
    genes = rng.random((max(POPULATION, len(starts)), len(lower)))
    genes[: len(starts)] = np.clip((starts - lower) / np.where(width > 0, width, 1.0), 0.0, 1.0)
    search = GeneticAlgorithm(genes, rng)
    for _ in range(generations):
        search.tell(*problem.evaluate(problem.space.round(lower + search.generation * width)))
    return problem.space.round(lower + search.survivors * width)


def step_inside(
    problem: ApproximateProblem, solution: Solution, box: Box, allowance: float, rng: np.random.Generator
) -> Solution:
    """Solve again from x*, a standard error inside each limit, or as far as `allowance` of f buys."""
    if not solution.feasible:
        return solution
    margins = problem.limit_errors(solution.u, rng)
    cost = np.abs(solution.multipliers) @ margins
    if cost > allowance:
        margins *= allowance / cost
    box = hold(box, solution.u, problem.space.discrete)
    inside = polish_in(problem, solution.u, box, margins)
    # A row that did not bind has no multiplier, so its margin may turn out too dear.
    cost = np.abs(inside.multipliers) @ margins
    if not inside.feasible or cost > 1.5 * allowance:
        inside = polish_in(problem, solution.u, box, margins * (allowance / cost if inside.feasible else 0.0))
    return inside if inside.feasible else solution


def survive_rounding(
    problem: ApproximateProblem, solution: Solution, box: Box, land: Callable[[Array], Array]
) -> Solution:
    """Move x* further inside while `land`, the point really analysed, is predicted to break a limit.

    A template's number format moves a design by more than a converged model's standard error.
    """
    modelled, box = ~(problem.exact | problem.equality), hold(box, solution.u, problem.space.discrete)
    for _ in range(ROUNDING_TRIES if solution.feasible else 0):
        landed = land(solution.u)
        if np.abs(landed - solution.u).max() < 1e-10:
            break
        g, rounded = problem.linearize(solution.u)[1], problem.linearize(landed)[1]
        broken = modelled & (rounded > 0) & (rounded > g)
        if not broken.any():
            break
        margins = np.where(broken, 2 * (rounded - g) + np.maximum(-g, 0.0), 0.0)
        inside = polish_in(problem, solution.u, box, margins)
        if not inside.feasible:
            break
        solution = inside
    return solution


def settle(problem: Subproblem, start: Array, box: Box) -> Solution:
    """SQP, with a depth-first branch and bound over the integers and catalogues, nearer side first."""
    space = problem.space
    if not space.discrete.any():
        return polish_in(problem, start, box)
    best = polish_in(problem, start, hold(box, start, space.discrete))
    evaluations = 0
    branches = [(start, hold(box, start, space.named))]
    for _ in range(MOST_BRANCHES + space.discrete.sum()):
        if not branches or evaluations > MOST_EVALUATIONS:
            break
        u, (lower, upper) = branches.pop()
        relaxed = polish_in(problem, u, (lower, upper))
        evaluations += relaxed.evaluations
        if relaxed.rank >= best.rank:
            continue
        below, above = space.bracket(relaxed.u)
        rounding = np.minimum(relaxed.u - below, above - relaxed.u)
        if rounding.max() < 1e-7:
            best = relaxed
            continue
        axis = np.arange(len(u)) == rounding.argmax()
        sides = [(lower, np.where(axis, below, upper)), (np.where(axis, above, lower), upper)]
        if (relaxed.u - below)[axis] < (above - relaxed.u)[axis]:
            sides.reverse()
        branches += [(relaxed.u, side) for side in sides]
    return best


def hold(box: Box, u: Array, axes: Array) -> Box:
    """The box with these axes fixed at u's values."""
    return np.where(axes, u, box[0]), np.where(axes, u, box[1])


def polish_in(problem: Any, start: Array, box: Box, margins: Array | float = 0.0) -> Solution:
    """SQP on a `Subproblem`, with every variable taken as real."""
    if isinstance(problem, ApproximateProblem) and problem.branches(start := np.clip(start, *box)):
        return Epigraph(problem, start).polish(box, margins)
    accuracy = getattr(problem, "accuracy", ACCURACY)
    return polish(problem.linearize, start, box, problem.equality, problem.exact, margins, accuracy)
