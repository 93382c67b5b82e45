"""The one loop of all approximation methods, and its move limits."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from optimizers.classical.approximation.subproblem import Expansion, Rows, Subproblem
from optimizers.classical.evaluator import BLOCKED, OUT_OF_ITERATIONS, Ending, Evaluator
from optimizers.classical.options import Count, GradientOptions, Positive
from optimizers.classical.point import Point
from optimizers.classical.scaling import choose_factors
from problems.arrays import Array

Approximation = Callable[[Expansion], tuple[Rows, Rows]]  # gives the objective and the constraints
Solver = Callable[[Subproblem], Array]

# The next is taken if the run settles outside the limits; a high one is ill-conditioned.
PENALTIES = (1e2, 1e4, 1e6)
NEAR = 0.3  # constraints further inside join a subproblem only if its solution breaks them
ORIGIN_GAP = 0.1  # of the range: a nearer pole would bend the reciprocals sharply at the lower bound
PATIENCE = 3  # steps along a flat optimum that change neither the objective nor the violation

GROWTH = 1.2  # of a move limit in one step: slower than its halving, so that oscillations die out
NO_STEP = 1e-6  # relative; a smaller step has no direction


class MoveLimits:
    """1 / (1 + m_i) <= z_i <= 1 + m_i. A variable that turns back halves its m_i; otherwise m_i regrows."""

    def __init__(self, widest: float, count: int) -> None:
        self._widest = widest
        self._limits = np.full(count, widest)
        self._direction = np.zeros(count)

    def box(self) -> tuple[Array, Array]:
        return 1 / (1 + self._limits), 1 + self._limits

    def follow(self, z: Array) -> None:
        """Take note of the step to z."""
        direction = np.where(np.abs(z - 1) < NO_STEP, 0.0, np.sign(z - 1))
        turned = direction * self._direction < 0
        self._limits = np.where(turned, self._limits / 2, np.minimum(GROWTH * self._limits, self._widest))
        self._direction = direction

    def retreat(self, z: Array) -> None:
        """The analysis failed at z: allow half of that step at most."""
        self._limits = np.minimum(self._limits, (np.maximum(z, 1 / z).max() - 1) / 2)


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
            violation = evaluator.formulation.violations(scales * point.g).max(initial=0.0)
            if failed or violation <= 10 * options.tolerance or len(penalties) == 1:
                return Ending(point, iteration, BLOCKED if failed else None)
            limits, penalties, idle = MoveLimits(options.move_limit, len(origin)), penalties[1:], 0
        elif (moved := evaluator.point(x)) is None:
            limits.retreat(z)
            failed = True
        else:
            limits.follow(z)
            change = abs(moved.f - point.f) * expansion.objective_scale
            change += abs(moved.violation - point.violation)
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
        z = solver(problem.only(np.flatnonzero(kept)))
        g = problem.constraints(z)
        if not (g[~kept] > 0).any():
            return z
        kept |= g > -NEAR
