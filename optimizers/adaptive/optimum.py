"""The tentative optimum x*: a genetic algorithm on the approximate problem, then SQP."""

from collections.abc import Callable

import numpy as np

from optimizers.modelling.approximate import ApproximateProblem
from optimizers.search.genetic import GeneticAlgorithm
from optimizers.search.sqp import Solution, polish
from problems.arrays import Array

Box = tuple[Array, Array]
Explorer = Callable[[ApproximateProblem, Array, Box, np.random.Generator], Array]

POPULATION = 24
GENERATIONS = 3
MOST_EVOLVED = 30  # variables; among more, so few designs find nothing that SQP does not
MOST_BRANCHES = 20
MOST_EVALUATIONS = 500  # of the model, in all branches together
ROUNDING_TRIES = 4


def evolve(
    problem: ApproximateProblem,
    start: Array,
    box: Box,
    rng: np.random.Generator,
    generations: int = GENERATIONS,
) -> Array:
    """The fittest point after a few generations from `start` and a random population."""
    lower, upper = box
    width = upper - lower
    genes = rng.random((POPULATION, len(start)))
    genes[0] = np.clip((start - lower) / np.where(width > 0, width, 1.0), 0.0, 1.0)
    search = GeneticAlgorithm(genes, rng)
    for _ in range(generations):
        search.tell(*problem.evaluate(problem.space.round(lower + search.generation * width)))
    return problem.space.round(lower + search.survivors[0] * width)


def tentative_optimum(
    problem: ApproximateProblem,
    start: Array,
    box: Box,
    rng: np.random.Generator,
    explorer: Explorer = evolve,
) -> Solution:
    """The best allowed point of the box, sought from `start` and from the point that `explorer` finds."""
    if problem.space.dimension > MOST_EVOLVED and not problem.space.named.any():
        return _settle(problem, start, box)
    evolved = explorer(problem, start, box, rng)
    best = _settle(problem, evolved, box)
    if not best.feasible or problem.space.distances(best.u, start) > 0.1:
        best = min(best, _settle(problem, start, box), key=lambda solution: solution.rank)
    return best


def step_inside(
    problem: ApproximateProblem, solution: Solution, box: Box, allowance: float, rng: np.random.Generator
) -> Solution:
    """Solve again from x*, a standard error inside each limit, or as far as `allowance` of f buys."""
    if not solution.feasible:
        return solution
    margins = problem.draw(solution.u[None], 8, rng)[1][:, 0].std(axis=0)
    margins = np.where(problem.exact | problem.equality, 0.0, np.nan_to_num(margins, posinf=0.0))
    cost = np.abs(solution.multipliers) @ margins
    if cost > allowance:
        margins *= allowance / cost
    box = _fix(box, solution.u, problem.space.discrete)
    inside = _polish(problem, solution.u, box, margins)
    # A row that did not bind has no multiplier, so its margin may turn out too dear.
    cost = np.abs(inside.multipliers) @ margins
    if not inside.feasible or cost > 1.5 * allowance:
        inside = _polish(problem, solution.u, box, margins * (allowance / cost if inside.feasible else 0.0))
    return inside if inside.feasible else solution


def survive_rounding(
    problem: ApproximateProblem, solution: Solution, box: Box, land: Callable[[Array], Array]
) -> Solution:
    """Move x* further inside while `land`, the point really analysed, is predicted to break a limit.

    A template's number format moves a design by more than a converged model's standard error.
    """
    modelled, box = ~(problem.exact | problem.equality), _fix(box, solution.u, problem.space.discrete)
    for _ in range(ROUNDING_TRIES if solution.feasible else 0):
        landed = land(solution.u)
        if np.abs(landed - solution.u).max() < 1e-10:
            break
        g, rounded = problem.linearize(solution.u)[1], problem.linearize(landed)[1]
        broken = modelled & (rounded > 0) & (rounded > g)
        if not broken.any():
            break
        margins = np.where(broken, 2 * (rounded - g) + np.maximum(-g, 0.0), 0.0)
        inside = _polish(problem, solution.u, box, margins)
        if not inside.feasible:
            break
        solution = inside
    return solution


def _settle(problem: ApproximateProblem, start: Array, box: Box) -> Solution:
    """SQP, with a depth-first branch and bound over the integers and catalogues, nearer side first."""
    space = problem.space
    if not space.discrete.any():
        return _polish(problem, start, box)
    best = _polish(problem, start, _fix(box, start, space.discrete))
    evaluations = 0
    branches = [(start, _fix(box, start, space.named))]
    for _ in range(MOST_BRANCHES + space.discrete.sum()):
        if not branches or evaluations > MOST_EVALUATIONS:
            break
        u, (lower, upper) = branches.pop()
        relaxed = _polish(problem, u, (lower, upper))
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


def _fix(box: Box, u: Array, axes: Array) -> Box:
    return np.where(axes, u, box[0]), np.where(axes, u, box[1])


def _polish(problem: ApproximateProblem, start: Array, box: Box, margins: Array | float = 0.0) -> Solution:
    return polish(problem.linearize, start, box, problem.equality, problem.exact, margins)
