"""The explicit subproblems, one for each way of approximating.

Variables are z = (x - origin) / (x0 - origin), so z = 1 at the analysed design x0. The origin is 0,
or below the lower bound where that is not positive. The objective is 0 at z = 1, and is divided by
the sum of its slopes' sizes: a weight is divided by its own value.
"""

from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from optimizers.classical.evaluator import Evaluator
from optimizers.classical.point import Point
from problems.arrays import Array

CONVEXITY = 1e-6  # a trace of z + 1/z in the objective, so that every variable has one best value


@dataclass(frozen=True)
class Separable:
    """Rows of value + P (z - 1) + Q (1/z - 1), where z = 1 at the analysed design.

    The slope there is P - Q, however it is split. `value` is (J,); P and Q are (J, n).
    """

    value: Array
    p: Array
    q: Array

    def __call__(self, z: Array) -> Array:
        return self.value + self.p @ (z - 1) + self.q @ (1 / z - 1)

    def jacobian(self, z: Array) -> Array:
        return self.p - self.q / z**2

    def __getitem__(self, rows: Any) -> "Separable":
        return Separable(self.value[rows], self.p[rows], self.q[rows])


def split(value: Array, slopes: Array, linear: Any) -> Separable:
    """Linear in z where `linear`, which broadcasts against `slopes`, and linear in 1/z elsewhere."""
    return Separable(value, np.where(linear, slopes, 0.0), np.where(linear, 0.0, -slopes))


class Rows(Protocol):
    """Functions of z, and their Jacobian."""

    def __call__(self, z: Array) -> Array: ...
    def jacobian(self, z: Array) -> Array: ...
    def __getitem__(self, rows: Any) -> "Rows": ...


@dataclass(frozen=True)
class Expansion:
    """An analysed point, with dx/dz (`spans`) and the constraints' scale factors."""

    evaluator: Evaluator
    point: Point
    spans: Array
    scales: Array

    @property
    def objective_scale(self) -> float:
        return 1 / (float(np.abs(self.evaluator.slopes(self.point).f) @ self.spans) or 1.0)

    def objective(self, linear: bool = False) -> Separable:
        """Linear where it rises and reciprocal where it falls, which is convex, and exact for a weight."""
        slopes = (self.objective_scale * self.evaluator.slopes(self.point).f * self.spans)[None]
        if linear:
            return split(np.zeros(1), slopes, True)
        convex, trace = split(np.zeros(1), slopes, slopes > 0), CONVEXITY / slopes.size
        return Separable(convex.value, convex.p + trace, convex.q + trace)

    def constraints(self) -> tuple[Array, Array]:
        """Scaled g, and its slopes by z."""
        slopes = self.evaluator.slopes(self.point).g
        return self.scales * self.point.g, self.scales[:, None] * slopes * self.spans


@dataclass(frozen=True)
class Subproblem:
    """Minimise the objective for lower <= z <= upper. A unit of violation costs `penalty`.

    `rows` are the constraints' numbers in the whole problem.
    """

    objective: Any
    constraints: Any
    equality: Any
    lower: Array
    upper: Array
    penalty: float
    rows: Any

    def only(self, rows: Array) -> "Subproblem":
        return replace(self, constraints=self.constraints[rows], equality=self.equality[rows], rows=rows)

    def violation(self, z: Array) -> float:
        g = self.constraints(z)
        return np.where(self.equality, np.abs(g), g).max(initial=0.0)


def linear(at: Expansion) -> tuple[Rows, Rows]:
    """Everything linear in x."""
    return at.objective(linear=True), split(*at.constraints(), True)


def reciprocal(at: Expansion) -> tuple[Rows, Rows]:
    """Constraints linear in 1/x, which is exact for a statically determinate truss."""
    return at.objective(), split(*at.constraints(), False)


def convex(at: Expansion) -> tuple[Rows, Rows]:
    """CONLIN: linear where a constraint rises and reciprocal where it falls.

    An equality has no safe side. It is reciprocal, which leaves the subproblem convex in 1/z.
    """
    g, slopes = at.constraints()
    return at.objective(), split(g, slopes, (slopes > 0) & ~at.evaluator.formulation.equality[:, None])
