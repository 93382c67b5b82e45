"""The error for data or settings that allow no comparison."""

from collections.abc import Iterable


class ComparisonError(ValueError):
    """The message names the cause and the remedy."""


def listing(items: Iterable[object], most: int = 8) -> str:
    """``a, b and c``, or ``a, b, c and 4 more``."""
    words = [str(item)[:60] for item in items]
    if len(words) > most:
        words[most:] = [f"{len(words) - most} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
