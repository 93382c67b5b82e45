"""Recognising units, in a row of their own, after a name or after a number. Nothing is converted."""

import re

_SYMBOL = (
    r"(?:[pnµμumcdhkKMG]?(?:m|g|s|N|Nm|Pa|J|W|Wh|V|A|Ah|Hz|F|H|T|K|l|L|t|Ω|[oO]hm|mol|bar|rad)"
    r"|°[CF]?|℃|deg ?[CF]?|C|%|1|-+|–|h|hr|min|sec|days?|years?|in|inch|ft|lbf?|lbm|psi|ksi|kips?"
    r"|rpm|RPM|dB|ppm|kn|kts?|mph|hp|atm|pcs|count|none|n/a|units?|unitless|dimensionless|USD|EUR|[$€£])"
    r"(?:\^?-?\d|[²³⁴])?"
)
_UNIT = re.compile(rf"\[.*\]|\(.*\)|(?:in )?{_SYMBOL}(?:[/*·. ]{{1,3}}\(?{_SYMBOL}\)?){{0,4}}")
_AFTER_NAME = re.compile(r"(.*\S)\s*(?:\[[^\[\]]*\]|\([^()]*\))")
_AFTER_NUMBER = re.compile(r"(.*?\d)(?:\s?(%|°|mm|cm|kg|kN|[kM]Pa)|\s(\D\S*))")
_MONEY = re.compile(r"(-?)([$€£¥]) ?(?=-?\d)")
_LONGEST = 200


def is_unit(text: str) -> bool:
    return len(text) <= _LONGEST and bool(_UNIT.fullmatch(text))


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
