"""Checking the numbers with which a variable is declared: its bounds, and an array's size."""

import math
from dataclasses import replace
from numbers import Real as Number
from typing import Any

import numpy as np

from problems.arrays import is_listed
from problems.errors import ProblemError

MAX_SIZE = 10_000  # of an array: each entry is a variable of its own, so a slip must not fill the memory


def read_finite(value: object, what: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Number):
        raise ProblemError(f"{what} must be a number, not {value!r}.")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise ProblemError(f"{what} must be finite, not {number}. Give the widest value that makes sense.")
    return number + 0.0  # -0.0 and 0.0 are one design


def read_bounds(lower: object, upper: object) -> tuple[float, float]:
    low, high = read_finite(lower, "The lower bound"), read_finite(upper, "The upper bound")
    if low > high:
        raise ProblemError(f"The lower bound {low:g} is above the upper bound {high:g}. Swap them.")
    if not math.isfinite(high - low):
        raise ProblemError("The bounds are too far apart to compute with. Narrow them.")
    return low, high


def read_size(given: Any) -> int | None:
    if given is None:
        return None
    if isinstance(given, bool) or not isinstance(given, int | np.integer) or given < 1:
        raise ProblemError(f"The size of an array must be a whole number from 1 up, not {given!r}.")
    if given > MAX_SIZE:
        raise ProblemError(f"An array may have {MAX_SIZE:,} entries. Let some share a value.")
    return int(given)


def read_array_bounds(variable: Any) -> bool:
    """Settle a `Real`'s or an `Integer`'s size, and say whether a bound is a list.

    Both then become tuples of checked numbers.
    """
    given: list[Any] = [variable.lower, variable.upper]
    sizes = {len(bound) for bound in given if is_listed(bound)}
    vars(variable).update(size=read_size(variable.size))  # it is frozen
    if not sizes:
        return False
    if len(sizes := sizes | {variable.size or min(sizes)}) > 1:
        raise ProblemError(
            f"The bounds or the size differ: {min(sizes)} and {max(sizes)} entries. Make them equal."
        )
    size = read_size(sizes.pop()) or 0
    pairs = zip(*(bound if is_listed(bound) else [bound] * size for bound in given), strict=True)
    if any(is_listed(entry) for bound in given if is_listed(bound) for entry in bound):
        raise ProblemError("An array has one dimension. Flatten its bounds, and reshape it in the analysis.")
    entries = [replace(variable, lower=lower, upper=upper, size=None) for lower, upper in pairs]
    lower, upper = zip(*((entry.lower, entry.upper) for entry in entries), strict=True)
    vars(variable).update(lower=lower, upper=upper, size=size)
    return True
