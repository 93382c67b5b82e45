"""Design variables.

Each has a *code*, the float that stands for a value in arrays: the value itself, or its
position in the list for a choice among names. `lower` and `upper` bound the code.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral
from numbers import Real as Number
from typing import Any

from problems.errors import ProblemError, suggestion

Value = float | int | str
Design = dict[str, Any]

MAX_INTEGER = 2**53  # the last that a float holds exactly


def _finite(value: object, what: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Number):
        raise ProblemError(f"{what} must be a number, not {value!r}.")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise ProblemError(f"{what} must be finite, not {number}. Give the widest value that makes sense.")
    return number + 0.0  # -0.0 and 0.0 are one design


def _bounds(lower: object, upper: object) -> tuple[float, float]:
    low, high = _finite(lower, "The lower bound"), _finite(upper, "The upper bound")
    if low > high:
        raise ProblemError(f"The lower bound {low:g} is above the upper bound {high:g}. Swap them.")
    if not math.isfinite(high - low):
        raise ProblemError("The bounds are too far apart to compute with. Narrow them.")
    return low, high


@dataclass(frozen=True)
class Real:
    """A real variable. With `log`, designs are spread evenly in its logarithm.

    Equal bounds make a constant, which the analysis still receives.
    """

    lower: float
    upper: float
    log: bool = False

    def __post_init__(self) -> None:
        lower, upper = _bounds(self.lower, self.upper)
        if self.log and lower <= 0:
            raise ProblemError(f"A logarithmic variable needs a lower bound above 0, not {lower:g}.")
        object.__setattr__(self, "lower", lower)
        object.__setattr__(self, "upper", upper)

    def encode(self, value: object) -> float:
        return _finite(value, "The value")

    def decode(self, code: float) -> float:
        """The allowed value nearest to `code`."""
        return min(max(float(code), self.lower), self.upper) + 0.0

    def contains(self, value: Any) -> bool:
        return isinstance(value, Number) and self.lower <= float(value) <= self.upper


@dataclass(frozen=True)
class Integer:
    """A whole number from `lower` to `upper`, both included."""

    lower: int
    upper: int

    def __post_init__(self) -> None:
        for field, bound in zip(("lower", "upper"), _bounds(self.lower, self.upper), strict=True):
            if not bound.is_integer() or abs(bound) > MAX_INTEGER:
                raise ProblemError(f"An integer's bounds must be whole numbers within 2**53, not {bound:g}.")
            object.__setattr__(self, field, int(bound))

    def encode(self, value: object) -> float:
        return _finite(value, "The value")

    def decode(self, code: float) -> int:
        """The allowed value nearest to `code`."""
        return min(max(round(float(code)), self.lower), self.upper)

    def contains(self, value: Any) -> bool:
        return isinstance(value, Number) and self.lower <= float(value) <= self.upper and value % 1 == 0


@dataclass(frozen=True, init=False)
class Choice:
    """One of a catalogue of numbers (ordered by size), or of names (unordered)."""

    values: tuple[Any, ...]

    def __init__(self, values: Iterable[Value]) -> None:
        if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
            raise ProblemError(f"A choice takes a list, such as Choice([2, 3, 5]), not {values!r}.")
        items: list[Any] = sorted(values, key=str) if isinstance(values, set | frozenset) else list(values)
        names = sum(isinstance(item, str) for item in items)
        if not items:
            raise ProblemError("A choice needs at least one value.")
        if 0 < names < len(items):
            raise ProblemError("A choice holds numbers or names, not both. Write them all as one kind.")
        if names:
            items = [str(item) for item in items]
        else:
            numbers = [_finite(item, "Each value of a choice") for item in items]
            items = sorted(
                int(i) if isinstance(i, Integral) else n for i, n in zip(items, numbers, strict=True)
            )
        object.__setattr__(self, "values", tuple(dict.fromkeys(items)))

    @property
    def ordered(self) -> bool:
        return not isinstance(self.values[0], str)

    @property
    def lower(self) -> float:
        return float(self.values[0]) if self.ordered else 0.0

    @property
    def upper(self) -> float:
        return float(self.values[-1]) if self.ordered else len(self.values) - 1.0

    def encode(self, value: object) -> float:
        if self.ordered:
            return _finite(value, "The value")
        if value not in self.values:
            hint = suggestion(str(value), self.values)
            raise ProblemError(f"{value!r} is not one of {', '.join(self.values)}.{hint}")
        return float(self.values.index(value))

    def decode(self, code: float) -> Value:
        """The allowed value nearest to `code`."""
        if self.ordered:
            return min(self.values, key=lambda value: abs(value - code))
        return self.values[min(max(round(float(code)), 0), len(self.values) - 1)]

    def contains(self, value: Any) -> bool:
        return value in self.values


Variable = Real | Integer | Choice


def is_named(variable: Variable) -> bool:
    """Whether the variable's values are names, which have no order and no arithmetic."""
    return isinstance(variable, Choice) and not variable.ordered


def is_whole(variable: Variable) -> bool:
    """Whether every value that the variable allows is a whole number."""
    if isinstance(variable, Choice):
        return variable.ordered and all(value % 1 == 0 for value in variable.values)
    return isinstance(variable, Integer) or (variable.lower == variable.upper and variable.lower % 1 == 0)


def as_variable(name: object, given: Any) -> Variable:
    """Read one entry of a problem's `variables`: a variable, or a (lower, upper) pair."""
    if not isinstance(name, str) or not name.strip():
        raise ProblemError(f"A variable's name must be text, not {name!r}.")
    if isinstance(given, Variable):
        return given
    pair = list(given) if isinstance(given, Iterable) and not isinstance(given, str | Mapping | set) else []
    if len(pair) != 2:
        raise ProblemError(
            f"Variable {name!r}: give (lower, upper), Real, Integer or Choice([...]), not {given!r}."
        )
    try:
        return Real(*pair)
    except ProblemError as error:
        raise ProblemError(f"Variable {name!r}: {error}") from None
