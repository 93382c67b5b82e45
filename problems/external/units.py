"""Recognising the units that programs print, and converting between multiples of one."""

import re

_PREFIXES = {"f": -15, "p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3, "c": -2, "d": -1, "": 0}
_PREFIXES |= {"h": 2, "k": 3, "K": 3, "M": 6, "meg": 6, "Meg": 6, "MEG": 6, "G": 9, "T": 12}
_METRIC = "m|g|s|N|Nm|Pa|J|W|Wh|V|A|Ah|Hz|F|H|T|K|l|L|t|Ω|[oO]hms?|mol|bar|rad"
_SYMBOL = (
    rf"(?:[pnµμumcdhkKMG]?(?:{_METRIC})"
    r"|°[CF]?|℃|deg ?[CF]?|C|%|1|-+|–|h|hr|min|sec|days?|years?|in|inch|ft|lbf?|lbm|psi|ksi|kips?"
    r"|rpm|RPM|dB|ppm|kn|kts?|mph|hp|atm|pcs|count|none|n/a|units?|unitless|dimensionless|USD|EUR|[$€£])"
    r"(?:\^?-?\d|[²³⁴])?"
)
_UNIT = re.compile(rf"\[.*\]|\(.*\)|(?:in )?{_SYMBOL}(?:[/*·. ]{{1,3}}\(?{_SYMBOL}\)?){{0,4}}")
_WORD_AFTER = re.compile(r"[ \t]*[(\[]?((?:[^\W\d_]|[%°])[^\s,;:=()\[\]]{0,19})(?=[,;)\]]|\s(?!\s*=)|$)")
_FIRST_FACTOR = re.compile(r"([^\W\d²³⁴]*)(?:\^?([2-4²³⁴]))?([/*·.].*|)")
_OTHER_METRIC = "|B|b|bit|bps|eV|S|C|VA|Wb|cal|Sv|Gy"  # only ever compared with their own multiples
_SECONDS = {"s": 1.0, "sec": 1.0, "second": 1.0, "min": 60.0, "minute": 60.0, "h": 3600.0, "hour": 3600.0}
_LONGEST = 200  # characters: longer text is no unit, and would be slow to match


def is_unit(text: str) -> bool:
    return len(text) <= _LONGEST and bool(_UNIT.fullmatch(text))


def word_after(text: str, position: int = 0) -> str:
    """What may be the unit of a number that ends at `position`: the next word, unless it is a name."""
    found = _WORD_AFTER.match(text, position)
    return found[1].rstrip(".") if found else ""


def units_differ(one: str, other: str) -> bool:
    """Whether two words after a number show a change of unit. Remarks, as "converged", show none."""
    if one == other or (factor := conversion(one, other)) == 1:
        return False
    alike = len(one) > 1 and len(other) > 1 and (one[1:] in (other, other[1:]) or other[1:] == one)
    flags = len(one) == len(other) == 1 and (one + other).isupper()  # as T and C for tension and compression
    return factor is not None or alike or not flags and (is_unit(one) or is_unit(other))


def conversion(printed: str, wanted: str) -> float | None:
    """The factor from one unit to another, if both are times or differ only in a metric prefix."""
    if printed == wanted:
        return 1.0
    sizes = _sizes(wanted)
    return next((size / sizes[base] for base, size in _sizes(printed).items() if base in sizes), None)


def _sizes(unit: str) -> dict[str, float]:
    """Each way to read a unit as a multiple of a base: ``mm2`` is 1e-6 ``m^2``, and ``k`` is 1,000."""
    if seconds := _SECONDS.get(unit) or _SECONDS.get(unit.removesuffix("s")):
        return {"s^1": seconds}
    if not (found := _FIRST_FACTOR.fullmatch(unit)):
        return {}
    power = int((found[2] or "1").translate(str.maketrans("²³⁴", "234")))
    return {
        f"{base}^{power}{found[3]}": 10.0 ** (exponent * power)
        for prefix, exponent in _PREFIXES.items()
        if found[1].startswith(prefix)
        and re.fullmatch(f"{_METRIC}{_OTHER_METRIC}|", base := found[1].removeprefix(prefix))
    }
