"""A problem in numbers: minimise f subject to g <= 0 and, where marked, g = 0."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from problems.arrays import Array
from problems.constraints import Comparison
from problems.expressions import Expression
from problems.problem import Problem
from problems.responses import Gradients


class Formulation:
    """The objective and constraints as functions of flat arrays.

    x holds the n variables' codes and y the R entries of the responses that the problem uses. f is
    the objective, negated when it is maximised. g holds one row for each entry of each comparison:
    its signed excess over the size of its limit. Of several objectives f is the first; see `objectives`.

    `sample` is one analysis's responses, which fixes their lengths. Without it only the known
    constraints are kept, y is empty and f is 0.

    Attributes
    ----------
    columns : where each response lies in y.
    constraints : the comparisons that are kept.
    owner, equality, known, tolerance : for each row of g, its comparison's index and properties.
    margins : by how much each row is tightened.
    """

    def __init__(self, problem: Problem, sample: Mapping[str, Any] | None = None) -> None:
        self.problem = problem
        self._complete = sample is not None
        self.columns: dict[str, slice] = {}
        self.size = 0
        for name in problem.responses if sample is not None else ():
            start, self.size = self.size, self.size + np.size((sample or {})[name])
            self.columns[name] = slice(start, self.size)
        self.constraints = [c for c in problem.constraints if c.known or self._complete]
        used = {name for c in self.constraints for name in c.names} | set(problem.objective_names)
        self._positions = {name: i for i, name in enumerate(problem.variables) if name in used}
        n = len(problem.variables)
        self._unit_tangents = {name: np.eye(1, n, i) for name, i in self._positions.items()}

        self._in_formulas = self.columns
        values = self._values(problem.upper[None], np.ones((1, self.size)))
        widths = [self._excess(c, values).shape[1] for c in self.constraints]
        self.owner = np.repeat(np.arange(len(widths)), widths).astype(int)
        self.equality = np.array([c.equality for c in self.constraints], bool)[self.owner]
        self.known = np.array([c.known for c in self.constraints], bool)[self.owner]
        self.tolerance = np.array([c.tolerance for c in self.constraints], float)[self.owner]
        self.margins = np.zeros(len(self.owner))
        self._split_direct_limits()
        needed = {name for _, c in self._formulas for name in c.names} | set(problem.objective_names)
        self._in_formulas = {name: place for name, place in self.columns.items() if name in needed}

    def _split_direct_limits(self) -> None:
        """Write each ``response <= number`` as a row of g = slope * y[column] + offset, for speed."""
        rows = len(self.owner)
        self.column = np.full(rows, -1)  # the entry of y that a direct row limits, else -1
        self.slope, self.offset = np.zeros(rows), np.zeros(rows)
        self.limits = np.full(self.size, np.nan)  # of each entry of y, where it has a direct one
        self._formulas: list[tuple[Array, Comparison]] = []
        for index, constraint in enumerate(self.constraints):
            own: Any = np.flatnonzero(self.owner == index)
            place = self.columns.get(constraint.quantity.bare_name or "")
            if place is None or constraint.limit.names or place.stop - place.start != len(own):
                self._formulas.append((own, constraint))
                continue
            limit = constraint.limit.evaluate({})[0]
            self.column[own] = np.arange(place.start, place.stop)
            self.slope[own] = constraint.sign / np.where(limit == 0, 1.0, np.abs(limit))
            self.offset[own], self.limits[place] = -self.slope[own] * limit, limit

    def entry(self, column: int) -> str:
        """The name of an entry of y, such as ``stress`` or ``stress[2]``."""
        name, place = next(pair for pair in self.columns.items() if column < pair[1].stop)
        return name if place.stop - place.start == 1 else f"{name}[{column - place.start}]"

    def flatten(self, responses: Mapping[str, Any]) -> Array:
        """One analysis's responses as y, (R,)."""
        y = np.empty(self.size)
        for name, place in self.columns.items():
            y[place] = responses[name]
        return y

    def flatten_gradients(self, gradients: Gradients) -> Array:
        """One analysis's gradients as dy/dx, (R, n), with NaN where it gave none."""
        slopes = np.full((self.size, len(self.problem.variables)), np.nan)
        for name, place in self.columns.items():
            gradient = gradients.get(name, {})
            for i, variable in enumerate(self.problem.variables if gradient else ()):
                slopes[place, i] = gradient.get(variable, np.nan)
        return slopes

    def evaluate(self, x: Array, y: Array | None = None) -> tuple[Array, Array]:
        """f (B,) and g (B, J) for x (B, n) and y (B, R). NaN where a formula is undefined."""
        y = np.empty((len(x), 0)) if y is None else y
        values = self._values(x, y)
        f = np.zeros(len(x))
        if self._complete:
            f += self.problem.sign * self.problem.objective.evaluate(values)[:, 0]
        g = y[:, self.column] * self.slope + self.offset if self.size else np.empty((len(x), len(self.owner)))
        for rows, constraint in self._formulas:
            g[:, rows] = self._excess(constraint, values)
        return f, g + self.margins

    def objectives(self, x: Array, y: Array) -> Array:
        """Every objective (B, K), negated where it is maximised."""
        values = self._values(x, y)
        columns = [np.broadcast_to(one.evaluate(values)[:, 0], len(x)) for one in self.problem.objectives]
        return np.column_stack(columns) * self.problem.signs

    def objective_slopes(self, x: Array, y: Array, dy: Array) -> Array:
        """The derivatives (K, n) of `objectives` at one design."""
        values, tangents = self._values(x[None], y[None]), self._tangents(dy)
        rows = [one.linearize(values, tangents, len(x))[1][0] for one in self.problem.objectives]
        return np.array(rows) * self.problem.signs[:, None]

    def linearize(self, x: Array, y: Array, dy: Array) -> tuple[Array, Array]:
        """df/dx (n,) and dg/dx (J, n) at one design, given y (R,) and dy/dx (R, n)."""
        return self.evaluate_with_slopes(x, y, dy)[2:]

    def evaluate_with_slopes(self, x: Array, y: Array, dy: Array) -> tuple[float, Array, Array, Array]:
        """f, g (J,), df/dx and dg/dx at one design, in one pass over the formulas.

        With g = (sign (q - l) + gap) / |l| for a quantity q and a limit l,
        dg = (sign (dq - dl) - g sgn(l) dl) / |l|.
        """
        n, sign = len(x), self.problem.sign
        values, tangents = self._values(x[None], y[None]), self._tangents(dy)
        f, df = 0.0, np.zeros(n)
        if self._complete:
            value, slopes = self.problem.objective.linearize(values, tangents, n)
            f, df = f + sign * value[0], df + sign * slopes[0]
        g = y[self.column] * self.slope + self.offset if self.size else np.empty(len(self.owner))
        dg = dy[self.column] * self.slope[:, None] if self.size else np.empty((len(self.owner), n))
        for rows, constraint in self._formulas:
            quantity, d_quantity = constraint.quantity.linearize(values, tangents, n)
            limit, d_limit = constraint.limit.linearize(values, tangents, n)
            g[rows] = excess = constraint.excess(quantity, limit)
            size = np.where(limit == 0, 1.0, np.abs(limit))[:, None]
            with np.errstate(all="ignore"):
                d_size = ((excess - constraint.relative_gap) * np.sign(limit))[:, None] * d_limit
                dg[rows] = (constraint.sign * (d_quantity - d_limit) - d_size) / size
        return f, g + self.margins, df, dg

    def slopes_by_response(self, x: Array, y: Array, columns: Iterable[int]) -> Array:
        """The derivatives (1 + J, columns) of f and g by some entries of y, at one design."""
        changes = ((np.arange(self.size) == k)[:, None] * np.ones(len(x)) for k in (-1, *columns))
        slopes = np.array([np.vstack(self.linearize(x, y, dy))[:, 0] for dy in changes])
        return np.nan_to_num(slopes[1:] - slopes[0]).T

    def linearize_formula(self, formula: Expression, x: Array, y: Array, dy: Array) -> tuple[Array, Array]:
        """The value (K,) and the derivatives (K, n) at one design of a part of the objective."""
        return formula.linearize(self._values(x[None], y[None]), self._tangents(dy), len(x))

    def violations(self, g: Array) -> Array:
        """Each row's violation: 0 where it holds, infinite where it is undefined."""
        return np.where(np.isnan(g), np.inf, np.where(self.equality, np.abs(g), np.maximum(g, 0.0)))

    def feasible(self, g: Array) -> Any:
        """Whether every row is within its tolerance, along the last axis."""
        return (self.violations(g) <= self.tolerance).all(axis=-1)

    def _values(self, x: Array, y: Array) -> dict[str, Array]:
        values = {name: y[:, place] for name, place in self._in_formulas.items()}
        return values | {name: x[:, i : i + 1] for name, i in self._positions.items()}

    def _tangents(self, dy: Array) -> dict[str, Array]:
        tangents = {name: dy[place] for name, place in self._in_formulas.items()}
        return tangents | self._unit_tangents

    @staticmethod
    def _excess(constraint: Comparison, values: Mapping[str, Array]) -> Array:
        return constraint.excess(constraint.quantity.evaluate(values), constraint.limit.evaluate(values))
