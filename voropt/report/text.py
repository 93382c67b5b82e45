"""Numbers and users' text, as the pages and the figures write them."""

import math
import textwrap
from collections.abc import Iterable
from typing import Any

import numpy as np

from problems.errors import printable


def fitted(text: object, width: int, lines: int = 1) -> str:
    """Printable text, wrapped and cut to fit. Its end is kept, because numbered names differ only there."""
    whole = printable(" ".join(str(text).split()))
    parts = textwrap.wrap(whole, width) if lines > 1 else [whole]
    if len(parts) > lines or len(whole) > width * lines:
        tail = width // 3
        parts = [*parts[: lines - 1], " ".join(parts[lines - 1 :])[: width - tail - 1] + "…" + whole[-tail:]]
    return "\n".join(parts)


def number(value: Any, digits: int = 6, signed: bool = False) -> str:
    """A variable's or a response's value. An array is given by its range."""
    if isinstance(value, np.ndarray):
        return f"{number(value.min(), 4)} to {number(value.max(), 4)}"
    if not isinstance(value, float):
        return str(value)
    if not math.isfinite(value):
        return "undefined"
    rounded = float(f"{value:.{digits}g}") + 0.0
    text = f"{rounded:.{max(digits, 7)}g}".replace("e+0", "e").replace("e+", "e").replace("e-0", "e-")
    return "+" + text if signed and rounded > 0 else text


def percent(share: float, digits: int = 3, signed: bool = False) -> str:
    return f"{number(100.0 * share, digits, signed)} %" if math.isfinite(share) else ""


def ticks(values: Iterable[float]) -> list[str]:
    """The labels along one axis: all plain, or all with a power of ten if that is much shorter."""
    values = [float(f"{value:.10g}") + 0.0 for value in values]
    plain = [np.format_float_positional(value, trim="-") for value in values]
    powers = [
        np.format_float_scientific(v, trim="-", exp_digits=1).replace("+", "") if v else "0" for v in values
    ]
    longest, shortened = (
        max((len(text.lstrip("-")) for text in texts), default=0) for texts in (plain, powers)
    )
    return [text.replace("-", "−") for text in (powers if longest > max(6, shortened + 1) else plain)]


def count(amount: int, one: str, many: str = "") -> str:
    return f"{amount:,} {one if amount == 1 else many or one + 's'}"
