"""Checks of the arguments that users pass."""

import math
from numbers import Integral, Real
from typing import Any

from problems.errors import ProblemError, shorten
from problems.problem import Problem


def whole_number(name: str, value: Any, least: int) -> int:
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or value < least:
        raise ProblemError(f"{name} must be a whole number from {least} up, not {value!r}.")
    return int(value)


def finite_number(name: str, value: Any) -> float | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise ProblemError(f"{name} must be a finite number, not {value!r}.")
    return float(value)


def duration(name: str, value: Any) -> float | None:
    if value is None or value == math.inf:
        return None
    if isinstance(value, bool) or not isinstance(value, Real) or not float(value) > 0:
        raise ProblemError(f"{name} must be a number of seconds above 0, not {value!r}.")
    return float(value)


def check_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise ProblemError(
            f"The first argument must be a Problem, not {shorten(repr(problem))}. "
            "Wrap a function as Problem(function, variables={'width': (0.1, 2.0)})."
        )
