"""The penalty function that SUMT minimises."""

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from optimizers.classical.evaluator import Evaluator
from optimizers.classical.point import Point
from optimizers.classical.scaling import Factors
from problems.arrays import Array


class Penalty:
    """P = f - barrier * sum(1 / g) + weight * sum(h^2), infinite unless every inequality is negative.

    f, g and h are scaled by `factors`. The lower, then the upper, bounds count among g, over `spans`.
    """

    def __init__(self, evaluator: Evaluator, factors: Factors, spans: Array) -> None:
        self.evaluator, self.factors, self._spans = evaluator, factors, spans
        self._equality = evaluator.formulation.equality
        self.barrier, self.weight = 1.0, 0.1

    def visit(self, x: Array) -> Point | None:
        """The point at x, unless a bound or a known constraint rules it out without an analysis."""
        evaluator, known = self.evaluator, self.evaluator.known
        if not (self._bounds(x) < 0).all():
            return None
        if len(known.owner) and evaluator.problem.responses:
            g = known.evaluate(evaluator.codes(x)[None])[1][0]
            if not (g[~known.equality] < 0).all():
                return None
        return evaluator.point(x)

    def __call__(self, point: Point | None) -> float:
        if point is None:
            return np.inf
        g, h = self._rows(point)
        if not (g < 0).all():
            return np.inf
        return point.f * self.factors.objective + self.gap(point) + self.weight * float(h @ h)

    def gap(self, point: Point) -> float:
        """The barrier term. At a minimiser of a convex P, it bounds how far f is from its optimum."""
        return float(-self.barrier * np.sum(1 / self._rows(point)[0]))

    def gradient(self, point: Point) -> Array:
        (g, h), (dg, dh) = self._rows(point), self._slopes(point)
        df = self.factors.objective * self.evaluator.slopes(point).f
        return df + self.barrier * g**-2 @ dg + 2 * self.weight * h @ dh

    def precondition(self, point: Point, gradient: Array, curvature: float) -> Array:
        """H^-1 gradient, where H is the part of P's Hessian that first derivatives give.

        `curvature` stands for the rest, over each variable's size.
        """
        g, (dg, dh), sizes = self._rows(point)[0], self._slopes(point), self.evaluator.sizes(point.x)
        roots = np.vstack([np.sqrt(-2 * self.barrier / g**3)[:, None] * dg, np.sqrt(2 * self.weight) * dh])
        hessian = (roots * sizes).T @ (roots * sizes)
        hessian += np.diag(curvature + 1e-12 * hessian.diagonal())
        return sizes * cho_solve(cho_factor(hessian), sizes * gradient)

    def _bounds(self, x: Array) -> Array:
        return np.concatenate([self.evaluator.lower - x, x - self.evaluator.upper]) / self._spans

    def _rows(self, point: Point) -> tuple[Array, Array]:
        g = point.g * self.factors.constraints
        return np.concatenate([g[~self._equality], self._bounds(point.x)]), g[self._equality]

    def _slopes(self, point: Point) -> tuple[Array, Array]:
        dg, one = self.factors.constraints[:, None] * self.evaluator.slopes(point).g, np.eye(len(point.x))
        d_bounds = np.vstack([-one, one]) / self._spans[:, None]
        return np.vstack([dg[~self._equality], d_bounds]), dg[self._equality]
