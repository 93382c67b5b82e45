"""Units after a name or after a number. Nothing is converted."""

import re
import unicodedata
from contextlib import suppress

from problems.external.units import conversion, is_unit
from problems.units import labelled

_AFTER_NAME = re.compile(r"(.*\S)(?!\[\d+\]$)\s*(\[[^\[\]]*\]|\([^()]*\))")  # t[3] is an entry
_AFTER_NUMBER = re.compile(r"(.*?\d)(?:\s?(%|°|mm|cm|kg|kN|[kM]Pa)|\s(\D\S*))")
_MONEY = re.compile(r"(-?)([$€£¥]) ?(?=-?\d)")
_LONGEST = 200  # characters: longer text has no unit, and would be slow to match
FRACTIONS = "fractions"  # what cells such as 50% are read as
_NO_UNIT = ("-", "–", "1", "none", "unitless", "dimensionless", FRACTIONS)


def without_unit(name: str) -> str:
    """``width [mm]`` -> ``width``."""
    match = len(name) <= _LONGEST and _AFTER_NAME.fullmatch(name)
    return match[1] if match else name


def unit_in(heading: str) -> str:
    """``width [mm]`` -> ``mm``."""
    return heading.removeprefix(without_unit(heading)).strip()[1:-1].strip()


def with_unit(name: str, unit: str) -> str:
    """A column's heading. A unit that would not be read back from it is left out."""
    heading = labelled(name, unit)
    return heading if without_unit(heading) == name and not unit.isdecimal() else name


def is_same_unit(stated: str, wanted: str) -> bool:
    with suppress(UnicodeError):  # a spreadsheet may take UTF-8 for Windows-1252, and save that
        stated = stated if stated == wanted else stated.encode("cp1252").decode()
    one, other = _spelling(stated), _spelling(wanted)
    factor = conversion(one, other)
    return one.casefold() == other.casefold() if factor is None else factor == 1  # KG is kg, but MW is not mW


def _spelling(unit: str) -> str:
    plain = re.sub(r"[\s*·]+", " ", unicodedata.normalize("NFKC", unit).replace("^", "")).removeprefix("in ")
    return "-" if plain in _NO_UNIT else re.sub("^deg(?:rees?)? ?", "°", plain)


def split_unit(text: str) -> tuple[str, str]:
    """``12.5 mm`` -> (``12.5``, ``mm``). Text with no known unit comes back whole: ``316L`` is a label."""
    if money := _MONEY.match(text):
        return money[1] + text[money.end() :], money[2]
    match = len(text) <= _LONGEST and _AFTER_NUMBER.fullmatch(text)
    if match and is_unit(unit := match[2] or match[3]):
        return match[1], unit
    return text, ""


def stem(heading: str) -> str:
    """``stress[3] [MPa]`` -> ``stress``."""
    return re.sub(r"\[\d+\]$", "", without_unit(heading))
