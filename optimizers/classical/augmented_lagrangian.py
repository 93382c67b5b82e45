"""The augmented Lagrangian method."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.optimize import Bounds, minimize

from optimizers.classical.evaluator import OUT_OF_ITERATIONS, Ending, Evaluator, Point
from optimizers.classical.options import Count, GradientOptions, Positive
from optimizers.classical.scaling import Scaled, choose_factors
from problems.expressions.operations import Array

WANTED_FALL = 0.25  # of the violation in one iteration, or the penalty grows
MAX_PENALTY = 1e12
MEMORY = 30  # L-BFGS-B's; its arithmetic is cheap beside an analysis
LINE_SEARCH_TRIALS = 20


@dataclass(frozen=True)
class LagrangianOptions(GradientOptions):
    """`penalty` is the first rho. `tolerance` bounds the violation and the complementarity at the end."""

    penalty: Positive = 10.0
    growth: Annotated[float, Field(gt=1, allow_inf_nan=False)] = 5.0
    tolerance: Positive = 1e-4
    max_iterations: Count = 50


def augmented_lagrangian(evaluator: Evaluator, start: Point, options: LagrangianOptions) -> Ending:
    """Minimise f + sum(max(0, l + rho g)^2 - l^2) / (2 rho) in the box, then set l = max(0, l + rho g).

    An equality's multiplier is not cut off at 0. Early minimisations, by L-BFGS-B, are rough.
    """
    factors = choose_factors(evaluator, start, options)
    floor = np.where(evaluator.formulation.equality, -np.inf, 0.0)
    point, multipliers, penalty = start, np.zeros(len(floor)), options.penalty
    error = np.inf
    for iteration in range(1, options.max_iterations + 1):
        finest = options.tolerance**2 / 100
        precision = max(finest, 1e-4 * 0.01 ** (iteration - 1))
        scaled = Scaled(evaluator, point, factors)
        point = _minimize(scaled, point, multipliers, floor, penalty, precision)
        updated = np.maximum(floor, multipliers + penalty * scaled.values(point)[1])
        previous, error = error, np.abs((updated - multipliers) / penalty).max(initial=0.0)
        multipliers = updated
        if error <= options.tolerance and precision == finest:
            return Ending(point, iteration)
        if error > max(options.tolerance, WANTED_FALL * previous):
            penalty *= options.growth
        if penalty > MAX_PENALTY:
            return Ending(point, iteration)
    return Ending(point, options.max_iterations, OUT_OF_ITERATIONS)


def _minimize(
    scaled: Scaled, start: Point, multipliers: Array, floor: Array, penalty: float, precision: float
) -> Point:
    origin = scaled.values(start)[0]
    best: tuple[float, Array, Point] = (np.inf, np.zeros(len(start.x)), start)

    def lagrangian(u: Array) -> tuple[float, Array]:
        nonlocal best
        point = scaled.point(u)
        if point is None:
            # The far wall of a bowl around the best point, so that the line search about halves its step.
            return best[0] + abs(best[1] @ (u - scaled.u(best[2]))), -3 * best[1]
        (f, g), (df, dg) = scaled.values(point), scaled.slopes(point)
        rounded_away = u - scaled.u(point)  # by a template; the line search needs a smooth function
        f, g = f + df @ rounded_away, g + dg @ rounded_away
        shifted = np.maximum(floor, multipliers + penalty * g)
        value = f - origin + (shifted @ shifted - multipliers @ multipliers) / (2 * penalty)
        gradient = df + shifted @ dg
        if value < best[0]:
            best = (value, gradient, point)
        return value, gradient

    minimize(
        lagrangian,
        np.zeros(len(start.x)),
        jac=True,
        method="L-BFGS-B",
        bounds=Bounds(scaled.lower, scaled.upper),
        options={"ftol": precision, "gtol": precision, "maxcor": MEMORY, "maxls": LINE_SEARCH_TRIALS},
    )
    return best[2]
