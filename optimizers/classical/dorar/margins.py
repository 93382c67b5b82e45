"""How much resource each element can spare before a constraint becomes active."""

from collections.abc import Callable

import numpy as np

from optimizers.classical.evaluator import Evaluator
from optimizers.classical.point import Point
from problems.arrays import Array

BACK_OFF_TOLERANCE = 1e-9  # a reduced point lies on its limit, to round-off, and must count as feasible
PROBE = 1e-6  # relative step that tells whether a constraint is lower or upper
FAR = 1e6  # times its upper bound: as far as a formula is searched for a root, which stands for infinity
ROOT_STEPS, ROOT_ACCURACY = 60, 1e-7  # relative to the margin; the secant step after that is far finer


class Failed(Exception):
    """The analysis failed at the point whose margins are wanted."""


class Resources:
    """A problem as resources R = weights * x.

    The margin of element i in a constraint is R_i - q, where q makes the constraint active with the
    others fixed. The constraint is lower for i if it holds above q, and upper if below. One that
    depends on a single element is local, and all others are global. Lower bounds are global with
    the `exact` margin, and local with the linearised one, g / (dg/dR_i).
    """

    def __init__(self, evaluator: Evaluator, weights: Array, exact: bool) -> None:
        self._evaluator, self.weights, self._exact = evaluator, weights, exact
        self.lower, self.upper = evaluator.lower * weights, evaluator.upper * weights
        self._last: tuple[Array, Point | None] | None = None

    def point(self, resources: Array) -> Point | None:
        if self._last is None or not np.array_equal(resources, self._last[0]):
            self._last = (resources, self._evaluator.point(resources / self.weights))
        return self._last[1]

    def feasible(self, resources: Array) -> bool:
        point = self.point(resources)
        return point is not None and point.violation <= BACK_OFF_TOLERANCE

    def margins(self, resources: Array, shares: Array | float) -> tuple[Array, Array]:
        if (point := self.point(resources)) is None:
            raise Failed
        if self._exact:
            slopes, distances = self._exact_distances(point)
        else:
            slopes = self._evaluator.slopes(point).g
            distances = point.g[:, None] / slopes
        local = np.count_nonzero(slopes, axis=1, keepdims=True) == 1
        # What was added beyond an upper bound never reached the point.
        margins = (distances * self.weights) * np.where(local, 1.0, shares)
        beyond, found = resources - point.x * self.weights, np.isfinite(margins)
        spare = (point.x * self.weights - self.lower) * (shares if self._exact else 1.0)
        lower = np.where(found & (slopes < 0), margins, np.inf).min(axis=0, initial=np.inf)
        upper = np.where(found & (slopes > 0), margins, -np.inf).max(axis=0, initial=-np.inf)
        return np.minimum(lower, spare) + beyond, np.where(upper > 0, upper + beyond, upper)

    def _exact_distances(self, point: Point) -> tuple[Array, Array]:
        """Rough slopes and x_i - q, each (J, n), by one search for all pairs at once. NaN without a root."""
        evaluator, x, n = self._evaluator, point.x, len(point.x)
        formulas = not evaluator.problem.responses
        low, high = (0 * x, FAR * evaluator.upper) if formulas else (evaluator.lower, evaluator.upper)
        if formulas:
            step = PROBE * evaluator.sizes(x)
            g = self._moved(x, np.tile(np.arange(n), 3), np.concatenate([x + step, low, high]))
            slopes, at_low, at_high = ((g[:n] - point.g) / step[:, None]).T, g[n : 2 * n].T, g[2 * n :].T
        else:
            slopes = evaluator.slopes(point).g
            at_low, at_high = np.hsplit(self._moved(x, np.tile(np.arange(n), 2), np.append(low, high)).T, 2)
        here = np.broadcast_to(point.g[:, None], slopes.shape)
        downward = here * slopes > 0
        ends, at_ends = np.where(downward, low, high), np.where(downward, at_low, at_high)
        distances = np.full(slopes.shape, np.nan)
        if not formulas:  # analyses stay within the bounds, so a broken constraint sends x_i to one
            distances[here > 0] = (x - ends)[here > 0]
        rows, elements = pairs = np.nonzero((slopes != 0) & ~(here * at_ends > 0))

        def constraint(which: Array, values: Array) -> Array:
            return self._moved(x, elements[which], values)[np.arange(len(which)), rows[which]]

        roots = _roots(constraint, x[elements], here[pairs], slopes[pairs], ends[pairs])
        distances[pairs] = x[elements] - roots
        return slopes, distances

    def _moved(self, x: Array, elements: Array, values: Array) -> Array:
        """g (designs, J) with one element changed in each design. NaN where the analysis fails."""
        evaluator, designs = self._evaluator, np.tile(x, (len(values), 1))
        designs[np.arange(len(values)), elements] = values
        if not evaluator.problem.responses:
            return evaluator.formulation.evaluate(evaluator.codes(designs))[1]
        failed = np.full(len(evaluator.formulation.owner), np.nan)
        return np.array([point.g if point else failed for point in evaluator.points(designs, "margin")])


def _roots(
    function: Callable[[Array, Array], Array], start: Array, at_start: Array, slopes: Array, ends: Array
) -> Array:
    """Many roots at once, each between `start` and `ends`: secant steps, or bisection if one leaves."""
    near, far, last, at_last = start.copy(), ends.copy(), start.copy(), at_start.copy()
    guess = start - at_start / slopes
    open_ = np.flatnonzero(at_start != 0)
    for _ in range(ROOT_STEPS):
        outside = ~((guess[open_] - near[open_]) * (guess[open_] - far[open_]) <= 0)
        guess[open_[outside]] = (near + far)[open_[outside]] / 2
        accuracy = ROOT_ACCURACY * np.abs(guess - start) + 1e-13 * np.abs(start)
        open_ = open_[(np.abs(guess - last) > accuracy)[open_]]
        if not open_.size:
            break
        trial = guess[open_]
        value = function(open_, trial)
        same_side = value * at_start[open_] > 0
        near[open_[same_side]], far[open_[~same_side]] = trial[same_side], trial[~same_side]
        guess[open_] = trial - value * (trial - last[open_]) / (value - at_last[open_])
        last[open_], at_last[open_] = trial, value
    return guess
