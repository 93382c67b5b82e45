"""Numbers and users' text, as the pages and the figures write them."""

import math
import textwrap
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


def tick(value: float) -> str:
    """A tick's label, at its shortest."""
    mantissa, exponent = f"{value:.9e}".split("e")
    short = f"{mantissa.rstrip('0').rstrip('.')}e{int(exponent)}"
    plain = f"{value + 0.0:.10g}"
    return (short if len(plain) > 5 and len(short) < len(plain) - 1 or "e" in plain else plain).replace(
        "-", "−"
    )


def count(amount: int, one: str, many: str = "") -> str:
    return f"{amount:,} {one if amount == 1 else many or one + 's'}"
