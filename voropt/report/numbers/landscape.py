"""The fitted problem, with the axes and quantities that pictures show."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from optimizers.modelling.fitted import FittedProblem, Values
from optimizers.modelling.influence import influence
from optimizers.results.predicted import STD_SUFFIX
from problems.arrays import Array
from problems.errors import suggestion
from problems.expressions import Expression
from problems.variables import is_named
from voropt.report.errors import ReportError
from voropt.report.numbers.axes import Axis, free_axes
from voropt.report.numbers.quantities import Quantity, excess
from voropt.report.numbers.run import Run


class Landscape(FittedProblem):
    """Raises ReportError if the record cannot carry a surrogate."""

    def __init__(self, run: Run) -> None:
        self.run, self.result = run, run.best
        super().__init__(run.record)
        errors = {name + STD_SUFFIX for name in run.predicted["outputs"]} if run.predicted else set()
        self.responses = [name for name in self.responses if name not in errors - set(run.problem.responses)]
        self.axes = free_axes(self.space)
        goal = run.problem.objective
        self.objective = Quantity(run.objective_label, goal.evaluate, None, run.objective_unit, goal.names)
        if not run.problem.has_objective and self.responses:
            first = self.responses[0]
            label = first if np.size(self.result.responses[first]) == 1 else f"max({first})"
            self.objective = Quantity(
                label,
                lambda values: values[first].max(axis=1, keepdims=True),
                unit=run.problem.units.of(first),
            )

    def section(self, axes: Sequence[Axis], points: Array) -> Array:
        """Codes (B, n) of the best design with `axes` moved to `points` (B, len(axes)) of the unit box."""
        return self.through_best([axis.place for axis in axes], points)

    @cached_property
    def influence(self) -> tuple[list[str], Array]:
        return influence(self)

    def leading_axes(self, count: int) -> list[Axis]:
        """The `count` variables that matter most to the objective and the tightest limits, in their order."""
        if len(self.axes) <= count:
            return self.axes
        shares = self.influence[1][:4]
        weight = shares[0] + shares.mean(axis=0)
        return [self.axes[i] for i in sorted(np.argsort(-weight, kind="stable")[:count])]

    def worst_excess(self, values: Values) -> Array:
        """(B,), positive where an inequality is broken."""
        count = len(next(iter(values.values())))
        rows = [excess(c, values) for c in self.constraints if not c.equality]
        return np.max([np.full(count, -1e30), *rows], axis=0)

    def quantity(self, text: str | None) -> Quantity:
        """The objective for None, else the constraint, response or formula that a user typed."""
        if text is None:
            return self.objective
        for constraint in self.constraints:
            if constraint.text.replace(" ", "") == text.replace(" ", ""):
                return Quantity.limited_by(constraint, self.problem.units)
        numeric = [name for name, variable in self.problem.variables.items() if not is_named(variable)]
        known = [*self.responses, *numeric]
        found = Quantity(text, lambda values: values[text], names=[text])
        if text not in known or text in self.problem.derived:
            formula = self.problem.bound(Expression(text))
            for name in set(formula.names) - set(known):
                raise ReportError(self._why_unknown(name, known))
            found = Quantity(text, formula.evaluate, names=formula.names)
        if (entries := found.formula(self.predict(self.x[None])).shape[1]) > 1:
            raise ReportError(
                f"{text!r} has {entries} entries. Show one, '{text}[0]', or 'max(abs({text}))'."
            )
        return replace(found, unit=self.problem.units.of(text))

    def _why_unknown(self, name: str, known: list[str]) -> str:
        if name in self.problem.shown(self.result.responses):
            return f"{name!r} is not modelled: it is too large, or too few analyses gave it."
        if name in self.result.responses:
            return f"The study does not name {name!r}. To show it, list it in [units]."
        hint = suggestion(name, known) or f" The responses are: {', '.join(self.responses[:30]) or 'none'}."
        return f"There is no response {name!r}.{hint}"
