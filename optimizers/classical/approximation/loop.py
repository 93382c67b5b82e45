"""The one loop of all approximation methods."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from optimizers.classical.approximation.move_limits import MoveLimits
from optimizers.classical.approximation.subproblem import Expansion, Rows, Subproblem
from optimizers.classical.evaluator import BLOCKED, OUT_OF_ITERATIONS, Ending, Evaluator
from optimizers.classical.options import Count, GradientOptions, Positive
from optimizers.classical.point import Point
from optimizers.classical.scaling import choose_factors
from problems.arrays import Array

Approximation = Callable[[Expansion], tuple[Rows, Rows]]  # gives the objective and the constraints
Solver = Callable[[Subproblem], Array]

PENALTIES = (1e2, 1e4, 1e6)  # the next is taken if the run settles outside the limits
NEAR = 0.3  # constraints further inside join a subproblem only if its solution breaks them
ORIGIN_GAP = 0.1
PATIENCE = 3  # steps along a flat optimum that change neither the objective nor the violation


@dataclass(frozen=True)
class ApproximationOptions(GradientOptions):
    """A step may multiply or divide a variable by 1 + `move_limit`. Smaller than `tolerance` ends the run."""

    move_limit: Positive = 9.0
    tolerance: Positive = 1e-4
    max_iterations: Count = 1000


@dataclass(frozen=True)
class ForceOptions(ApproximationOptions):
    """A linear force has nothing to hold it back far from the design, so the moves are shorter."""

    move_limit: Positive = 4.0


def approximate(
    approximation: Approximation,
    solver: Solver,
    evaluator: Evaluator,
    point: Point,
    options: ApproximationOptions,
) -> Ending:
    origin = _origin(evaluator, point.x)
    scales = choose_factors(evaluator, point, options).constraints
    limits, penalties = MoveLimits(options.move_limit, len(origin)), list(PENALTIES)
    failed, idle = False, 0
    for iteration in range(1, options.max_iterations + 1):
        spans = point.x - origin
        lower, upper = limits.box()
        expansion = Expansion(evaluator, point, spans, scales)
        problem = Subproblem(
            *approximation(expansion),
            evaluator.formulation.equality,
            np.maximum(lower, (evaluator.lower - origin) / spans),
            np.minimum(upper, (evaluator.upper - origin) / spans),
            penalties[0],
            np.arange(len(scales)),
        )
        z = solve_screened(solver, problem)
        x = evaluator.allowed(origin + z * spans)
        if idle >= PATIENCE or np.abs((x - point.x) / evaluator.sizes(point.x)).max() < options.tolerance:
            outside = (
                evaluator.formulation.violations(scales * point.g).max(initial=0.0) > 10 * options.tolerance
            )
            if failed or not outside or len(penalties) == 1:
                return Ending(point, iteration, BLOCKED if failed else None)
            limits, penalties, idle = MoveLimits(options.move_limit, len(origin)), penalties[1:], 0
        elif (moved := evaluator.point(x)) is None:
            limits.retreat(z)
            failed = True
        else:
            limits.follow(z)
            change = abs(moved.f - point.f) * expansion.objective_scale + abs(
                moved.violation - point.violation
            )
            idle = idle + 1 if change < options.tolerance / 100 else 0
            point, failed = moved, False
    return Ending(point, options.max_iterations, OUT_OF_ITERATIONS)


def _origin(evaluator: Evaluator, start: Array) -> Array:
    """Where the reciprocals are singular: at 0, or else below the lower bound by a tenth of the range.

    A range that begins at 0 often ends at a mere large number, so there the start gives the scale.
    """
    lower, width = evaluator.lower, evaluator.upper - evaluator.lower
    return np.where(lower > 0, 0.0, lower - ORIGIN_GAP * np.where(lower == 0, evaluator.sizes(start), width))


def solve_screened(solver: Solver, problem: Subproblem) -> Array:
    """Solve with the nearly active constraints, adding any that the solution breaks: the same result."""
    kept = problem.equality | (problem.constraints(np.ones(len(problem.lower))) > -NEAR)
    while True:
        rows = np.flatnonzero(kept)
        z = solver(
            replace(
                problem, constraints=problem.constraints[rows], equality=problem.equality[rows], rows=rows
            )
        )
        g = problem.constraints(z)
        if not (g[~kept] > 0).any():
            return z
        kept |= g > -NEAR
