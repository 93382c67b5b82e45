"""Approximating the responses alone, and evaluating the problem's formulas exactly on top of them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from optimizers.classical.approximation.separable import Separable, split
from optimizers.classical.approximation.subproblem import Expansion, Rows
from problems.arrays import Array

UNDEFINED = 1e6  # stands for a formula outside its domain, so that the solver backs off


class Formulas:
    """The scaled objective (row 0) and constraints as functions of z, on approximate responses."""

    def __init__(self, at: Expansion, responses: Separable) -> None:
        self._at, self._responses = at, responses
        self._scales = np.concatenate([[at.objective_scale], at.scales])
        self.values, self.slopes = _remembering(self._values), _remembering(self._slopes)

    def _x(self, z: Array) -> Array:
        return self._at.point.x + (z - 1) * self._at.spans

    def _values(self, z: Array) -> Array:
        evaluator = self._at.evaluator
        f, g = evaluator.formulation.evaluate(evaluator.codes(self._x(z))[None], self._responses(z)[None])
        values = self._scales * np.concatenate([f - self._at.point.f, g[0]])
        return np.where(np.isfinite(values), values, UNDEFINED)

    def _slopes(self, z: Array) -> Array:
        spans, responses = self._at.spans, self._responses
        df, dg = self._at.evaluator.linearize(self._x(z), responses(z), responses.jacobian(z) / spans)
        return self._scales[:, None] * np.vstack([df, dg]) * spans


class FormulaRows:
    """Some rows of `Formulas`."""

    def __init__(self, formulas: Formulas, rows: Any) -> None:
        self._formulas, self._rows = formulas, rows

    def __call__(self, z: Array) -> Array:
        return self._formulas.values(z)[self._rows]

    def jacobian(self, z: Array) -> Array:
        return self._formulas.slopes(z)[self._rows]

    def __getitem__(self, rows: Any) -> "FormulaRows":
        return FormulaRows(self._formulas, self._rows[rows])


def partial(at: Expansion) -> tuple[Rows, Rows]:
    """Every response is linear in 1/x. Allowables and other formulas stay exact."""
    return _on_responses(at, set())


def force(at: Expansion) -> tuple[Rows, Rows]:
    """A response that a formula combines with variables, as in ``force / area``, is linear in x.

    Others, such as a displacement that is limited as it is, are linear in 1/x.
    """
    problem = at.evaluator.problem
    formulas = [problem.objective, *(constraint.quantity for constraint in problem.constraints)]
    mixed = [formula for formula in formulas if any(name in problem.variables for name in formula.names)]
    return _on_responses(at, {name for formula in mixed for name in formula.names})


def _on_responses(at: Expansion, linear_responses: set[str]) -> tuple[Rows, Rows]:
    evaluator = at.evaluator
    linear = np.zeros((len(at.point.y), 1), bool)
    for name, place in evaluator.formulation.columns.items():
        linear[place] = name in linear_responses
    formulas = Formulas(at, split(at.point.y, evaluator.slopes(at.point).y * at.spans, linear))
    # A reciprocal objective would be concave where it rises, so an analysed one is split like any other.
    analysed = any(name in evaluator.problem.responses for name in evaluator.problem.objective.names)
    objective = at.objective() if analysed else FormulaRows(formulas, np.arange(1))
    return objective, FormulaRows(formulas, 1 + np.arange(len(at.point.g)))


def _remembering(function: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """The solver asks for the objective and then for the constraints at each z."""
    last: dict[bytes, Array] = {}

    def remembered(z: Array) -> Array:
        if (key := z.tobytes()) not in last:
            last.clear()
            last[key] = function(z)
        return last[key]

    return remembered
