"""Numbers as solvers print them, Fortran's forms included. A token is read whole or not at all."""

import re

from problems.errors import shorten

# Fortran drops the exponent's letter to make room for a third digit: 5.6-304.
_UNSIGNED = r"(?:(?:\d+\.\d*|\.\d+)[-+]\d{3}|(?:\d+(?:\.\d*)?|\.\d+)(?:[edq][-+]?\d+)?)"
_NUMBER = re.compile(rf"[-+]?(?:{_UNSIGNED}|nan|inf|infinity)", re.ASCII | re.IGNORECASE)
_IN_TEXT = re.compile(rf"[-+]?(?<![\d.])(?P<digits>{_UNSIGNED})(?!\.?\d)", re.ASCII | re.IGNORECASE)
_EXPONENT = re.compile(r"(?<=[\d.])(?:[dq]|(?=[-+]))", re.IGNORECASE)
_LONGEST_NUMBER = 64  # characters searched on either side: more than quadruple precision prints


def parse_number(token: str) -> float:
    """Read ``1.5e3``, ``1.2D-02``, ``5.6-304``, ``nan`` or ``inf``, with blanks around it or not.

    Raises ValueError for anything else, such as ``*******``, ``1,5``, ``1_000`` or ``12mm``.
    """
    text = token.strip().replace("\u2212", "-")
    if not _NUMBER.fullmatch(text):
        overflow = ": the value overflowed its field" if text.startswith("**") else ""
        raise ValueError(f"{shorten(text, 40)!r} is not a number{overflow}")
    return float(_EXPONENT.sub("e", text))


def whole_span(text: str, start: int, end: int) -> tuple[int, int]:
    """`start` and `end`, widened to the whole number if they cut one short, as ``1.2`` does ``1.2D-02``."""
    if text[start - 1 : start].isspace() and text[end : end + 1].isspace():
        return start, end
    for number in _IN_TEXT.finditer(text, max(0, start - _LONGEST_NUMBER), end + _LONGEST_NUMBER):
        if number.start() <= start < end <= number.end():
            return number.start() if number.start("digits") < start else start, number.end()
    return start, end
