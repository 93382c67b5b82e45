"""Units after a name or after a number. Nothing is converted."""

import re

from problems.external.units import is_unit

_AFTER_NAME = re.compile(r"(.*\S)\s*(?:\[[^\[\]]*\]|\([^()]*\))")
_AFTER_NUMBER = re.compile(r"(.*?\d)(?:\s?(%|°|mm|cm|kg|kN|[kM]Pa)|\s(\D\S*))")
_MONEY = re.compile(r"(-?)([$€£¥]) ?(?=-?\d)")
_LONGEST = 200


def without_unit(name: str) -> str:
    """``width [mm]`` -> ``width``."""
    match = len(name) <= _LONGEST and _AFTER_NAME.fullmatch(name)
    return match[1] if match else name


def split_unit(text: str) -> tuple[str, str]:
    """``12.5 mm`` -> (``12.5``, ``mm``). Text with no known unit comes back whole: ``316L`` is a label."""
    if money := _MONEY.match(text):
        return money[1] + text[money.end() :], money[2]
    match = len(text) <= _LONGEST and _AFTER_NUMBER.fullmatch(text)
    if match and is_unit(unit := match[2] or match[3]):
        return match[1], unit
    return text, ""
