"""How one design fares: its objectives, and each comparison."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from problems.constraints import Check, Comparison
from problems.errors import ProblemError, shorten
from problems.expressions import Expression


@dataclass(frozen=True)
class Assessment:
    """The objective, in the user's own sign, and every comparison at one design.

    With several objectives `funs` holds them all, and `fun` is the first, or NaN if any is undefined.
    """

    fun: float
    checks: tuple[Check, ...]
    funs: tuple[float, ...] = ()

    @cached_property
    def violation(self) -> float:
        return max((check.violation for check in self.checks), default=0.0)

    @cached_property
    def feasible(self) -> bool:
        return math.isfinite(self.fun) and all(check.satisfied for check in self.checks)


def assess(
    objectives: Sequence[Expression], constraints: Sequence[Comparison], values: Mapping[str, Any]
) -> Assessment:
    """`values` holds the variables and the responses."""
    funs = [one_number(formula, values) for formula in objectives]
    checks = tuple(constraint.check(values) for constraint in constraints)
    first = funs[0] if all(map(math.isfinite, funs[1:])) else math.nan
    return Assessment(first, checks, tuple(funs) if len(funs) > 1 else ())


def one_number(objective: Expression, values: Mapping[str, Any]) -> float:
    if not isinstance(fun := objective(values), float):
        raise ProblemError(
            f"The objective {shorten(objective.text)!r} has {len(fun)} entries. Use max(...) or sum(...)."
        )
    return fun
