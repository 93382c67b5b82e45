"""What is designed: variables, an analysis, objectives and constraints."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from problems.arrays import Array
from problems.constraints import Check, Constraint, hidden_by_constant, read_constraints
from problems.errors import ProblemError, shorten, suggestion
from problems.expressions import Expression
from problems.expressions.operations import CONSTANTS
from problems.objectives import Goals, read_objectives
from problems.variables import Design, as_variable, is_named

DEFAULT_OBJECTIVE = "objective"


@dataclass(frozen=True)
class Assessment:
    """The objective, in the user's own sign, and every comparison at one design.

    With several objectives `funs` holds them all, and `fun` is the first, or NaN if any is undefined.
    """

    fun: float
    checks: tuple[Check, ...]
    funs: tuple[float, ...] = ()

    @property
    def violation(self) -> float:
        return max((check.violation for check in self.checks), default=0.0)

    @property
    def feasible(self) -> bool:
        return math.isfinite(self.fun) and all(check.satisfied for check in self.checks)


class Problem:
    """An optimisation problem.

    Parameters
    ----------
    analysis
        Maps a design (a dict of the variables' values) to a dict of responses, or to one number.
        None when the caller runs the analyses, through `Study.ask` and `Study.tell`.
    variables
        By name: a (lower, upper) pair, `Real`, `Integer` or `Choice`.
    minimize, maximize
        The objective, a formula of responses and variables. Without either, the response
        ``objective`` is minimised, which is what an analysis that returns one number gives.
        Lists, or both arguments, give two to five objectives, whose trade-off is then sought.
    constraints
        Comparisons of formulas, as text or as `Constraint`.
    x0
        A starting design, by name or in the variables' order.
    name, optimum
        A title, and the best objective known, where there is one.
    """

    def __init__(
        self,
        analysis: Callable[[Design], Any] | None,
        variables: Mapping[str, Any],
        *,
        minimize: Goals = None,
        maximize: Goals = None,
        constraints: Iterable[str | Constraint] | str = (),
        x0: Mapping[str, Any] | Sequence[Any] | Array | None = None,
        name: str = "",
        optimum: float | None = None,
    ) -> None:
        if analysis is not None and not callable(analysis):
            raise ProblemError(
                f"The analysis must be a function of the design, not {shorten(repr(analysis))}."
            )
        if not isinstance(variables, Mapping) or not variables:
            raise ProblemError("Give the variables as a dict with at least one entry: {'width': (0.1, 2.0)}.")
        self.analysis = analysis
        self.name = name
        self.optimum = optimum
        self.variables = {key: as_variable(key, given) for key, given in variables.items()}
        self.lower = np.array([variable.lower for variable in self.variables.values()], float)
        self.upper = np.array([variable.upper for variable in self.variables.values()], float)
        goals = read_objectives(minimize, maximize)
        # sign * objective is minimised. Of several objectives, these two are the first one's.
        self.objective, self.sign = goals[0] if goals else (Expression(DEFAULT_OBJECTIVE), 1.0)
        self._further = goals[1:]
        self.has_objective, self._objective_given = True, bool(goals)
        self.constraints = read_constraints(constraints, self.variables)
        formulas = [*self.objectives, *(side for c in self.constraints for side in (c.quantity, c.limit))]
        self._constants = {name for formula in formulas for name in formula.constants}
        for key in self._constants & self.variables.keys():
            raise hidden_by_constant(key)
        used = dict.fromkeys(self.objective_names + tuple(n for c in self.constraints for n in c.names))
        self.responses = tuple(key for key in used if key not in self.variables)
        for key in used:
            if key in self.variables and is_named(self.variables[key]):
                raise ProblemError(
                    f"{key!r} is a choice among names, so a formula cannot use it. "
                    "Return the property that you need from the analysis."
                )
        self.x0 = None if x0 is None else self.design(x0, "The starting design")

    # A problem that an earlier release pickled has no further objectives.
    _further: Sequence[tuple[Expression, float]] = ()

    @property
    def objectives(self) -> tuple[Expression, ...]:
        """Every objective, the minimised ones first."""
        return self.objective, *(formula for formula, _ in self._further)

    @property
    def signs(self) -> Array:
        return np.array([self.sign, *(sign for _, sign in self._further)])

    @property
    def has_front(self) -> bool:
        """Whether there are several objectives."""
        return bool(self._further)

    @property
    def objective_names(self) -> tuple[str, ...]:
        """The variables and responses that the objectives use."""
        return tuple(name for formula in self.objectives for name in formula.names)

    def __repr__(self) -> str:
        goal = ", ".join(
            f"{'minimize' if sign > 0 else 'maximize'} {shorten(formula.text, 40)}"
            for formula, sign in zip(self.objectives, self.signs, strict=True)
        )
        goal = goal if self.has_objective else "no objective"
        counts = f"{len(self.variables)} variables, {len(self.constraints)} constraints"
        return f"<Problem {self.name + ': ' if self.name else ''}{goal}; {counts}>"

    def without_default_objective(self) -> "Problem":
        """Itself if it was given an objective. Else a copy with none, whose `objective` is the constant 0."""
        if self._objective_given or not self.has_objective:
            return self
        problem = copy(self)
        problem.objective, problem.has_objective = Expression("0"), False
        limited = {name for constraint in self.constraints for name in constraint.names}
        problem.responses = tuple(name for name in self.responses if name in limited)
        return problem

    def design(self, given: Any, what: str = "The design", *, within_bounds: bool = True) -> Design:
        """Check a user's design, by name or in order, and return it as a dict of plain values."""
        if hasattr(given, "keys"):
            given = dict(given)
        elif isinstance(given, Sequence | np.ndarray) and np.shape(given) == (len(self.variables),):
            given = dict(zip(self.variables, given, strict=True))
        else:
            raise ProblemError(
                f"{what} must give one value for each of {shorten(', '.join(self.variables))}."
            )
        for key in given:
            if key not in self.variables:
                raise ProblemError(
                    f"{what} names {key!r}, which is no variable.{suggestion(key, self.variables)}"
                )
        design: Design = {}
        for key, variable in self.variables.items():
            if key not in given and variable.lower != variable.upper:
                raise ProblemError(f"{what} has no value for {key!r}. Give one for every variable.")
            try:
                code = variable.encode(given[key]) if key in given else variable.lower
            except ProblemError as error:
                raise ProblemError(f"{what}, variable {key!r}: {error}") from None
            allowed = is_named(variable) or variable.contains(code)
            if within_bounds and not allowed:
                raise ProblemError(
                    f"{what} has {key} = {code:g}, which {shorten(repr(variable))} does not allow. "
                    "Change the value or the variable."
                )
            design[key] = variable.decode(code) if allowed else code
        return design

    def encode(self, x: Mapping[str, Any]) -> Array:
        """The design's codes, in the variables' order."""
        return np.array([variable.encode(x[key]) for key, variable in self.variables.items()])

    def decode(self, codes: Array) -> Design:
        """The allowed design nearest to `codes`, with the values that the analysis would really get."""
        pairs = zip(self.variables.items(), codes, strict=True)
        return self.snap({key: variable.decode(code) for (key, variable), code in pairs})

    def snap(self, x: Design) -> Design:
        """Round `x` as the analysis will, if it has a ``snap(x, variables)`` method (a template does)."""
        snap = getattr(self.analysis, "snap", None)
        return x if snap is None else snap(x, self.variables)

    def contains(self, x: Mapping[str, Any]) -> bool:
        """Whether every value is one that its variable allows."""
        return all(key in x and variable.contains(x[key]) for key, variable in self.variables.items())

    def assess(self, x: Mapping[str, Any], responses: Mapping[str, Any]) -> Assessment:
        """Evaluate the objective and the constraints on one analysis."""
        for key in self.responses:
            if key not in responses:
                raise ProblemError(
                    f"The problem uses {key!r}, which is no variable, and the analysis did not return it. "
                    f"It returned: {shorten(', '.join(responses), 400) or 'nothing'}."
                    f"{suggestion(key, [*responses, *self.variables])}"
                )
        values = {**responses, **x}
        for key in self._constants & values.keys():
            if not np.allclose(values.pop(key), CONSTANTS[key], rtol=1e-3):  # a solver may well echo it
                raise hidden_by_constant(key)
        funs = []
        for formula in self.objectives:
            if not isinstance(fun := formula(values), float):
                text = shorten(formula.text)
                raise ProblemError(
                    f"The objective {text!r} has {len(fun)} entries. Use max(...) or sum(...)."
                )
            funs.append(fun)
        checks = tuple(constraint.check(values) for constraint in self.constraints)
        first = funs[0] if all(map(math.isfinite, funs[1:])) else math.nan
        return Assessment(first, checks, tuple(funs) if self.has_front else ())
