"""Writing a value into a solver's input, and finding the value that the solver will read back."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from problems.errors import ProblemError
from problems.variables import Value

DIGITS = 12  # at most 19 characters with sign, point and exponent; CalculiX reads 20

_SPEC = re.compile(
    r"%?(?P<flags>[<>^]?[+ ]?#?0?)(?P<width>\d{0,3})(?P<precision>\.\d{1,2})?(?P<kind>[eEfFgGds]?)"
)


@dataclass(frozen=True)
class Format:
    """A subset of Python's format specification.

    Without a precision or a type, a real number gets 12 digits, or as many as the width holds. It always
    gets a decimal point, because Fortran's F and E descriptors would otherwise imply one.
    """

    flags: str = ""
    width: int = 0
    precision: str = ""
    kind: str = ""

    @classmethod
    def parse(cls, spec: str) -> "Format":
        found = _SPEC.fullmatch(spec)
        if not found or (found["precision"] and found["kind"] in ("d", "s")):
            raise ProblemError(
                f"{spec!r} is no format. Write it like 10.4f, .6e, 5d, or 8 for a width alone."
            )
        return cls(found["flags"], int(found["width"] or 0), found["precision"] or "", found["kind"])

    def write(self, value: Value) -> str:
        """The value's text. Raises ProblemError if it is wider than the width, which would shift columns."""
        text = self._text(value)
        if 0 < self.width < len(text):
            raise ProblemError(
                f"{text} does not fit in {self.width} characters. Widen the format, or give the width alone."
            )
        return text

    def rounded(self, value: float) -> float:
        """The number that the value's text stands for."""
        return float(self._text(value)) + 0.0

    def _text(self, value: Value) -> str:
        layout = f"{self.flags}{self.width or ''}"
        if isinstance(value, str):
            if self.precision or self.kind not in ("", "s") or self.flags.strip("<>^"):
                raise ProblemError(
                    f"{value!r} is a name, so it takes no number format. Give at most a width."
                )
            return format(value, layout)
        if self.kind == "d" or (isinstance(value, int) and not self.precision and self.kind in ("", "s")):
            return format(round(value), layout + "d")
        if self.precision or self.kind not in ("", "s"):
            return format(float(value), layout + self.precision + (self.kind or "g"))
        sign = "+" if "+" in self.flags else ""
        spellings = (text for digits in range(DIGITS, 0, -1) for text in _spellings(value, digits, sign))
        for text in spellings:
            if len(text) <= (self.width or math.inf):
                break
        return text.ljust(self.width) if "<" in self.flags else text.rjust(self.width)


def _spellings(value: float, digits: int, sign: str) -> Iterator[str]:
    """Ways to write these digits with a point, the plainest first. Fortran, C and Python read them all."""
    mantissa, letter, exponent = f"{value:{sign}.{digits}g}".partition("e")
    yield f"{mantissa}{'' if '.' in mantissa else '.0'}{letter}{exponent}"
    if not math.isfinite(value):
        return
    scaled, _, exponent = f"{value:{sign}#.{digits - 1}e}".partition("e")
    yield f"{scaled.rstrip('0')}e{int(exponent)}"
    if not letter:
        yield re.sub(r"^([-+]?)0\.", r"\1.", mantissa) if "." in mantissa else f"{mantissa}."


def nearest_written(value: float, formats: Sequence[Format], lower: float, upper: float) -> float | None:
    """A number near `value`, within the bounds, that every format writes exactly. None if there is none."""
    rounded = _settle(value, formats)
    if lower <= rounded <= upper:
        return rounded
    # Rounding crossed a bound: move inwards until it falls the other way.
    step = math.copysign(math.ulp(value), lower - rounded)
    while abs(step) <= 2 * (upper - lower):
        rounded = _settle(min(max(value + step, lower), upper), formats)
        if lower <= rounded <= upper:
            return rounded
        step *= 2
    return None


def _settle(value: float, formats: Sequence[Format]) -> float:
    for _ in range(len(formats) + 1):
        before = value
        for each in formats:
            value = each.rounded(value) if math.isfinite(value) else value
        if value == before:
            break
    return value
