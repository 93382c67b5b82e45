"""Checks of the numbers that users pass as keywords."""

import math
from numbers import Integral, Real
from typing import Any

from problems.errors import ProblemError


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
