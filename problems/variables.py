"""Design variables.

Each has a *code*, the float that stands for a value in arrays: the value itself, or its
position in the list for a choice among names. `lower` and `upper` bound the code.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from numbers import Integral
from numbers import Real as Number
from typing import Any

import numpy as np

from problems.arrays import is_listed
from problems.errors import ProblemError, about, suggestion
from problems.scatter import is_distribution, read_scatter
from problems.truths import read_truth

Value = float | int | str
Design = dict[str, Any]

MAX_INTEGER = 2**53  # the last that a float holds exactly
NOMINAL = 1e-3  # of its standard deviation: an input this near its mean is at it, but for rounding

MAX_STEPS = 1_000_000  # of a real variable: finer ones would be lost in the search's own round-off
ON_STEP = 1e-7  # of a step: a value this near to an allowed one is that one, but for round-off
MAX_SIZE = 10_000  # of an array: each entry is a variable of its own, so a slip must not fill the memory


@dataclass(frozen=True, repr=False)
class Real:
    """A real variable. With `log`, designs are spread evenly in its logarithm.

    Equal bounds make a constant, which the analysis still receives. With a `size`, or with lists for
    bounds, it is an array: the analysis gets a NumPy array, and a formula may use ``t[3]`` or ``sum(t)``.

    With `scatter`, the value is chosen but then made with an error: normal with this standard deviation, or
    from this SciPy distribution. The bounds hold for the chosen value, and the error may reach past them.

    With `step`, the values are ``lower``, ``lower + step``, ... The upper bound becomes the last of them.
    """

    lower: float
    upper: float
    log: bool = False
    size: int | None = None
    scatter: Any = None
    step: float | None = None

    def __repr__(self) -> str:
        scatter = f", scatter={self.scatter!r}" if self.scatter else ""
        step = f", step={self.step!r}" if self.step else ""
        return _shown(self, f"lower={self.lower!r}, upper={self.upper!r}, log={self.log!r}{scatter}{step}")

    def __post_init__(self) -> None:
        object.__setattr__(self, "scatter", read_scatter(self.scatter))
        if read_array_bounds(self):
            return
        lower, upper = read_bounds(self.lower, self.upper)
        if self.log and lower <= 0:
            raise ProblemError(f"A logarithmic variable needs a lower bound above 0, not {lower:g}.")
        vars(self).update(lower=lower, upper=upper)
        if self.step is not None:
            vars(self).update(step=(step := _read_step(self.step, upper - lower)))
            vars(self).update(upper=self._stepped(math.floor((upper - lower) / step + ON_STEP)))

    def _stepped(self, count: int) -> float:
        """In decimals, so that three steps of 0.1 make 0.3."""
        return float(Decimal(repr(self.lower)) + count * Decimal(repr(self.step))) + 0.0

    def encode(self, value: object) -> float:
        return read_finite(value, "The value")

    def decode(self, code: float) -> float:
        """The allowed value nearest to `code`."""
        value = min(max(float(code), self.lower), self.upper) + 0.0
        return self._stepped(round((value - self.lower) / self.step)) if self.step else value

    def contains(self, value: Any) -> bool:
        if self.step and isinstance(value, Number) and math.isfinite(value):
            return abs(self.decode(float(value)) - float(value)) <= ON_STEP * self.step
        return isinstance(value, Number) and self.lower <= float(value) <= self.upper


@dataclass(frozen=True, repr=False)
class Random(Real):
    """An input that nobody chooses. In a nominal design it is a constant: its distribution's mean."""

    @classmethod
    def of(cls, distribution: Any, size: int | None = None) -> "Random":
        scatter = read_scatter(distribution)
        assert scatter is not None
        mean = float(f"{distribution.mean():.12g}")  # a spreadsheet keeps no more digits
        return cls(mean, mean, size=size, scatter=replace(scatter, centre=mean))

    def __repr__(self) -> str:
        return repr(self.scatter)

    def contains(self, value: Any) -> bool:
        return isinstance(value, Number) and abs(float(value) - self.lower) <= NOMINAL * self.scatter.std


@dataclass(frozen=True, repr=False)
class Integer:
    """A whole number from `lower` to `upper`, both included. It may be an array, as a `Real` may."""

    lower: int
    upper: int
    size: int | None = None

    def __repr__(self) -> str:
        return _shown(self, f"lower={self.lower!r}, upper={self.upper!r}")

    def __post_init__(self) -> None:
        if read_array_bounds(self):
            return
        for field, bound in zip(("lower", "upper"), read_bounds(self.lower, self.upper), strict=True):
            if not bound.is_integer() or abs(bound) > MAX_INTEGER:
                raise ProblemError(f"An integer's bounds must be whole numbers within 2**53, not {bound:g}.")
            object.__setattr__(self, field, int(bound))

    def encode(self, value: object) -> float:
        return read_finite(value, "The value")

    def decode(self, code: float) -> int:
        """The allowed value nearest to `code`."""
        return min(max(round(float(code)), self.lower), self.upper)

    def contains(self, value: Any) -> bool:
        return isinstance(value, Number) and self.lower <= float(value) <= self.upper and value % 1 == 0


@dataclass(frozen=True, init=False, repr=False)
class Choice:
    """One of a catalogue of numbers (ordered by size), of names (unordered), or of True and False.

    True and False are searched as two names, and count as 1 and 0 in formulas and templates. With a `size`,
    it is an array of such choices.
    """

    values: tuple[Any, ...]
    size: int | None = None

    def __repr__(self) -> str:
        return _shown(self, f"values={self.values!r}")

    def __init__(self, values: Iterable[Value], size: int | None = None) -> None:
        object.__setattr__(self, "size", read_size(size))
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
        elif all(isinstance(item, bool | np.bool_) for item in items):
            items = sorted(map(bool, items))
        else:
            numbers = [read_finite(item, "Each value of a choice") for item in items]
            items = sorted(
                int(i) if isinstance(i, Integral) else n for i, n in zip(items, numbers, strict=True)
            )
        object.__setattr__(self, "values", tuple(dict.fromkeys(items)))

    @property
    def ordered(self) -> bool:
        return not isinstance(self.values[0], str | bool)

    @property
    def lower(self) -> float:
        return 0.0 if isinstance(self.values[0], str) else float(self.values[0])

    @property
    def upper(self) -> float:
        return len(self.values) - 1.0 if isinstance(self.values[0], str) else float(self.values[-1])

    def encode(self, value: object) -> float:
        if self.ordered:
            return read_finite(value, "The value")
        if is_switch(self):
            if (truth := read_truth(value)) not in self.values:
                raise ProblemError(f"{value!r} is not {' or '.join(map(str, self.values))}.")
            return float(bool(truth))
        if value not in self.values:
            hint = suggestion(str(value), self.values)
            raise ProblemError(f"{value!r} is not one of {', '.join(self.values)}.{hint}")
        return float(self.values.index(value))

    def decode(self, code: float) -> Value:
        """The allowed value nearest to `code`."""
        if not isinstance(self.values[0], str):
            return min(self.values, key=lambda value: abs(value - code))
        return self.values[min(max(round(float(code)), 0), len(self.values) - 1)]

    def contains(self, value: Any) -> bool:
        return value in self.values


Variable = Real | Integer | Choice


def is_continuous(variable: Variable) -> bool:
    """Whether the variable may take any value between its bounds."""
    return isinstance(variable, Real) and not variable.step


def step_of(variable: Variable) -> float:
    """The distance between the values of an integer, or of a real variable with a step. For others, 0."""
    return 1.0 if isinstance(variable, Integer) else getattr(variable, "step", None) or 0.0


def stepped_codes(variable: Variable, most: float = math.inf) -> list[float]:
    """All the values of a variable that has a `step_of`; or none, if they are more than `most`."""
    count = round((variable.upper - variable.lower) / step) + 1 if (step := step_of(variable)) else 0
    return [float(variable.decode(variable.lower + k * step)) for k in range(count if count <= most else 0)]


def is_named(variable: Variable) -> bool:
    """Whether the variable's values are names, or True and False: nothing lies between them."""
    return isinstance(variable, Choice) and not variable.ordered


def is_switch(variable: Variable) -> bool:
    """Whether the variable's values are True and False. Unlike other names, they may stand in a formula."""
    return isinstance(variable, Choice) and isinstance(variable.values[0], bool)


def _shown(variable: Variable, fields: str) -> str:
    """A scalar is shown without a size, since a resumed run compares this text."""
    return f"{type(variable).__name__}({fields}{f', size={variable.size}' if variable.size else ''})"


def is_whole(variable: Variable) -> bool:
    """Whether every value that the variable allows is a whole number."""
    if isinstance(variable, Choice):
        return all(not isinstance(value, str) and value % 1 == 0 for value in variable.values)
    return isinstance(variable, Integer) or (variable.lower == variable.upper and variable.lower % 1 == 0)


def as_variable(name: object, given: Any) -> Variable:
    """Read one entry of a problem's `variables`: a variable, or a (lower, upper) pair."""
    if not isinstance(name, str) or not name.strip():
        raise ProblemError(f"A variable's name must be text, not {name!r}.")
    if isinstance(given, Variable):
        return given
    if is_distribution(given):
        with about(f"Variable {name!r}"):
            return Random.of(given)
    pair = list(given) if isinstance(given, Iterable) and not isinstance(given, str | Mapping | set) else []
    with about(f"Variable {name!r}"):
        if len(pair) != 2:
            raise ProblemError(f"give (lower, upper), Real, Integer or Choice([...]), not {given!r}.")
        return Real(*pair)


def read_finite(value: object, what: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Number):
        raise ProblemError(f"{what} must be a number, not {value!r}.")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        remedy = "Fill it in" if math.isnan(number) else "Give the widest value that makes sense"
        raise ProblemError(f"{what} must be finite, not {number}. {remedy}.")
    return number + 0.0  # -0.0 and 0.0 are one design


def read_bounds(lower: object, upper: object) -> tuple[float, float]:
    low, high = read_finite(lower, "The lower bound"), read_finite(upper, "The upper bound")
    if low > high:
        raise ProblemError(f"The lower bound {low:g} is above the upper bound {high:g}. Swap them.")
    if not math.isfinite(high - low):
        raise ProblemError("The bounds are too far apart to compute with. Narrow them.")
    return low, high


def _read_step(given: object, span: float) -> float:
    step = read_finite(given, "The step")
    if step <= 0 or 0 < span < step * (1 - ON_STEP):
        raise ProblemError(f"The step must be above 0 and at most the range of {span:g}, not {step:g}.")
    if span > MAX_STEPS * step:
        raise ProblemError(f"A step of {step:g} makes over {MAX_STEPS:,} values. Leave it out, or widen it.")
    return step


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
