"""Scale factors, and a problem as an optimiser sees it through them."""

from dataclasses import dataclass

import numpy as np

from optimizers.classical.evaluator import Evaluator
from optimizers.classical.options import GradientOptions
from optimizers.classical.point import Point
from problems.arrays import Array

BALANCED = (0.8, 1.2)  # the lengths of rows and columns at which the sweeps end; nearer 1 would gain nothing
MAX_SWEEPS = 20  # some patterns of zeros never balance, and their factors drift without limit
NOISE = 1e-6  # of a row's largest entry: a smaller one may be only the error of a difference
ON_BOUND = 1e-9  # of the way from the start to the bound
FLATTEST = 1e-3  # the least change over the variables' sizes that is believed, relative to |f|


@dataclass(frozen=True)
class Factors:
    """The optimiser sees ``x * variables``, ``g * constraints`` and ``f * objective``."""

    variables: Array
    constraints: Array
    objective: float
    sweeps: int = 0


def sugimoto(df: Array, dg: Array, sizes: Array, constant: float | None = None) -> Factors:
    """Balance the Jacobian dg (J, N), as in Sugimoto's "Scaling of Constrained Optimization Problems".

    With B_ji = (sg_j / sx_i) dg_ji, r_j = sum_i B_ji^2 and c_i = (N / J) sum_j B_ji^2, each sweep sets
    sg_j *= r_j^(-1/4) and sx_i *= c_i^(1/4), until every sqrt(r_j) and sqrt(c_i) is near 1. The
    objective's scaled gradient then gets the length `constant`, by default N J.

    Unlike the paper, entries that are noise over the variables' `sizes` are zeroed first. Rows and
    columns of zeros keep the factor 1 and do not count in N and J.
    """
    effect = np.abs(dg * sizes)
    dg = np.where(effect > NOISE * effect.max(axis=1, keepdims=True), dg, 0.0)
    rows, columns = dg.any(axis=1), dg.any(axis=0)
    squares = dg[rows][:, columns] ** 2
    count, width = squares.shape
    sg, sx = np.ones(count), np.ones(width)
    sweeps = 0
    while count and sweeps < MAX_SWEEPS:
        r = sg**2 * (squares @ sx**-2)
        c = width / count * (sg**2 @ squares) / sx**2
        lengths = np.sqrt(np.concatenate([r, c]))
        if BALANCED[0] <= lengths.min() and lengths.max() <= BALANCED[1]:
            break
        sg, sx, sweeps = sg * r**-0.25, sx * c**0.25, sweeps + 1
    variables, constraints = np.ones(len(df)), np.ones(len(dg))
    variables[columns], constraints[rows] = sx, sg
    length = float(np.linalg.norm(df / variables))
    wanted = max(count * width, 1) if constant is None else constant
    return Factors(variables, constraints, wanted / length if length else 1.0, sweeps)


def relative(evaluator: Evaluator, point: Point) -> Factors:
    """The default: each variable over its size, and f over its change across those sizes.

    Constraints are already relative to their limits, except where that is 0: those are treated like f.
    """
    sizes, slopes, formulation = evaluator.sizes(point.x), evaluator.slopes(point), evaluator.formulation
    constraints = np.ones(len(point.g))
    for index, constraint in enumerate(formulation.constraints):
        if not constraint.limit.names:
            rows = np.flatnonzero(formulation.owner == index)
            rows = rows[np.broadcast_to(constraint.limit({}) == 0, len(rows))]
            change = np.maximum(np.abs(slopes.g[rows]) @ sizes, np.abs(point.g[rows]))
            constraints[rows] = 1 / np.where(change > 0, change, 1.0)
    spread = max(float(np.abs(slopes.f) @ sizes), FLATTEST * abs(point.f))
    return Factors(1 / sizes, constraints, 1 / spread if spread else 1.0)


def unscaled(point: Point) -> Factors:
    return Factors(np.ones(len(point.x)), np.ones(len(point.g)), 1.0)


def choose_factors(evaluator: Evaluator, point: Point, options: GradientOptions) -> Factors:
    if options.scaling:
        slopes = evaluator.slopes(point)
        return sugimoto(slopes.f, slopes.g, evaluator.sizes(point.x), options.scaling_constant)
    if options.normalize:
        return relative(evaluator, point)
    return unscaled(point)


class Scaled:
    """The problem in u = (x - x0) * factors.variables, so that u = 0 is exactly the start x0."""

    def __init__(self, evaluator: Evaluator, start: Point, factors: Factors) -> None:
        self._evaluator, self._start, self._factors = evaluator, start, factors
        self.lower = (evaluator.lower - start.x) * factors.variables
        self.upper = (evaluator.upper - start.x) * factors.variables
        self._last: tuple[Array, Point | None] = (np.zeros(len(start.x)), start)

    def x(self, u: Array) -> Array:
        # A solver's u on a bound is so only to round-off, which would leave 1e-12 in place of 0.
        on_lower = u <= self.lower * (1 - ON_BOUND)
        return np.where(on_lower, self._evaluator.lower, self._start.x + u / self._factors.variables)

    def u(self, point: Point) -> Array:
        return (point.x - self._start.x) * self._factors.variables

    def point(self, u: Array) -> Point | None:
        if not np.array_equal(u, self._last[0]):
            self._last = (u.copy(), self._evaluator.point(self.x(u)))
        return self._last[1]

    def values(self, point: Point) -> tuple[float, Array]:
        """Scaled f and g."""
        return point.f * self._factors.objective, point.g * self._factors.constraints

    def slopes(self, point: Point) -> tuple[Array, Array]:
        """Their derivatives by u."""
        slopes, factors = self._evaluator.slopes(point), self._factors
        df = factors.objective * slopes.f / factors.variables
        return df, factors.constraints[:, None] * slopes.g / factors.variables
