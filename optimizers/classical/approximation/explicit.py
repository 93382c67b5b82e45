"""Approximating the responses alone, and evaluating the problem's formulas exactly on top of them."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from optimizers.classical.approximation.subproblem import Expansion, Rows, Separable, split
from problems.arrays import Array

UNDEFINED = 1e6  # stands for a formula outside its domain, so that the solver backs off


class Formulas:
    """The scaled objective (row 0) and constraints as functions of z, on approximate responses."""

    def __init__(self, at: Expansion, responses: Separable) -> None:
        self._at, self._responses = at, responses
        self._scales = np.concatenate([[at.objective_scale], at.scales])
        # By the bytes of z, since a solver asks for the objective and then for the constraints at each.
        self.values = lru_cache(1)(lambda z: self._values(np.frombuffer(z)))
        self.slopes = lru_cache(1)(lambda z: self._slopes(np.frombuffer(z)))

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


@dataclass(frozen=True)
class FormulaRows:
    """Some rows of `Formulas`."""

    formulas: Formulas
    rows: Array

    def __call__(self, z: Array) -> Array:
        return self.formulas.values(z.tobytes())[self.rows]

    def jacobian(self, z: Array) -> Array:
        return self.formulas.slopes(z.tobytes())[self.rows]

    def __getitem__(self, rows: Any) -> "FormulaRows":
        return FormulaRows(self.formulas, self.rows[rows])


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
