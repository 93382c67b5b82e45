"""The augmented Lagrangian method."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy.optimize import Bounds, minimize

from optimizers.classical.evaluator import OUT_OF_ITERATIONS, Ending, Evaluator
from optimizers.classical.options import Count, GradientOptions, Positive
from optimizers.classical.point import Point
from optimizers.classical.scaling import Scaled, choose_factors
from problems.arrays import Array

WANTED_FALL = 0.25  # of the violation in one iteration, or the penalty grows: the textbooks' value
MAX_PENALTY = 1e12  # beyond it the objective drowns in the round-off of the penalty
MEMORY = 30  # L-BFGS-B's; its arithmetic is cheap beside an analysis
ROUGHEST = 1e-4  # the first minimisation's tolerance: its multipliers are still wrong, so more is wasted


@dataclass(frozen=True)
class LagrangianOptions(GradientOptions):
    """`penalty` is the first rho. `tolerance` bounds the violation and the complementarity at the end."""

    penalty: Positive = 10.0
    growth: Annotated[float, Field(gt=1, allow_inf_nan=False)] = 5.0
    tolerance: Positive = 1e-4
    max_iterations: Count = 50


@dataclass
class Lagrangian:
    """f + sum(max(floor, l + rho g)^2 - l^2) / (2 rho). `floor` is 0, or -infinity for an equality."""

    multipliers: Array
    floor: Array
    penalty: float

    def shifted(self, g: Array) -> Array:
        return np.maximum(self.floor, self.multipliers + self.penalty * g)

    def __call__(self, f: float, g: Array) -> float:
        return f + np.sum(self.shifted(g) ** 2 - self.multipliers**2) / (2 * self.penalty)


def augmented_lagrangian(evaluator: Evaluator, start: Point, options: LagrangianOptions) -> Ending:
    """Minimise the `Lagrangian` in the box by L-BFGS-B, roughly at first, then set l = max(0, l + rho g).

    Each minimisation starts from the best of the earlier minimisers, in case the last went astray.
    """
    factors = choose_factors(evaluator, start, options)
    floor = np.where(evaluator.formulation.equality, -np.inf, 0.0)
    lagrangian = Lagrangian(np.zeros(len(floor)), floor, options.penalty)
    values = Scaled(evaluator, start, factors).values
    minimisers, error, finest = [start], np.inf, options.tolerance**2 / 100
    for iteration in range(1, options.max_iterations + 1):
        precision = max(finest, ROUGHEST * 0.01 ** (iteration - 1))
        point = min(reversed(minimisers), key=lambda one: lagrangian(*values(one)))
        point = _minimize(lagrangian, Scaled(evaluator, point, factors), point, precision)
        minimisers.append(point)
        updated = lagrangian.shifted(values(point)[1])
        previous = error
        error = np.abs(updated - lagrangian.multipliers).max(initial=0.0) / lagrangian.penalty
        lagrangian.multipliers = updated
        if error > max(options.tolerance, WANTED_FALL * previous):
            lagrangian.penalty *= options.growth
        if (error <= options.tolerance and precision == finest) or lagrangian.penalty > MAX_PENALTY:
            return Ending(point, iteration)
    return Ending(point, options.max_iterations, OUT_OF_ITERATIONS)


def _minimize(lagrangian: Lagrangian, scaled: Scaled, start: Point, precision: float) -> Point:
    origin = scaled.values(start)[0]
    best: tuple[float, Array, Point] = (np.inf, np.zeros(len(start.x)), start)

    def value_and_gradient(u: Array) -> tuple[float, Array]:
        nonlocal best
        point = scaled.point(u)
        if point is None:
            # The far wall of a bowl around the best point, so that the line search shortens its step.
            return best[0] + abs(float(best[1] @ (u - scaled.u(best[2])))), -3 * best[1]
        (f, g), (df, dg) = scaled.values(point), scaled.slopes(point)
        rounded_away = u - scaled.u(point)  # by a template; the line search needs a smooth function
        f, g = f + float(df @ rounded_away), g + dg @ rounded_away
        value, gradient = lagrangian(f - origin, g), df + lagrangian.shifted(g) @ dg
        if value < best[0]:
            best = (value, gradient, point)
        return value, gradient

    minimize(
        value_and_gradient,
        np.zeros(len(start.x)),
        jac=True,
        method="L-BFGS-B",
        bounds=Bounds(scaled.lower, scaled.upper),
        options={"ftol": precision, "gtol": precision, "maxcor": MEMORY},
    )
    return best[2]
