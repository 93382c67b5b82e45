"""A row of the table of kinds: how findings of one kind are put into words."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import partial
from string import Formatter
from typing import Any

from problems.errors import percent, shorten

Phrase = str | Callable[..., str]  # a template for the figures, or a function that takes them by name


class Weight(StrEnum):
    STOP = "stop"  # why the run stopped, or how it stands
    NOTE = "note"  # how to read the result
    CAVEAT = "caveat"  # a limit to what the result shows
    WARNING = "warning"  # the result may be wrong


@dataclass(frozen=True)
class Wording:
    """The `statement` says what was found, and the `remedy` what to do about it.

    `budget` is a remedy that advises more analyses. It stands in place of `remedy`, unless the analyses keep
    failing, when a larger budget would buy only more failures.
    """

    weight: Weight
    statement: Phrase
    remedy: Phrase = ""
    budget: Phrase = ""


stop, note, caveat, warning = (partial(Wording, weight) for weight in Weight)


def counted(count: int, noun: str) -> str:
    """Such as "1 design", "2 designs" or "2 analyses"."""
    plural = f"{noun[:-2]}es" if noun.endswith("is") else f"{noun}s"
    return f"{count} {noun if count == 1 else plural}"


def rounded(amount: float, digits: int = 3) -> str:
    """A cost or a time in a few digits, with no power of ten for a large one."""
    return f"{amount:.0f}" if amount >= 10 ** (digits - 1) else f"{amount:.{digits}g}"


def listed(parts: Sequence[str], most: int, separator: str = ", ") -> str:
    """The first `most`, and a count of the rest."""
    rest = f"{separator.strip(', ')} and {len(parts) - most} more" if len(parts) > most else ""
    return separator.join(parts[:most]) + rest


_FORMATS: dict[str, Callable[[Any], str]] = {
    "percent": percent,
    "short": shorten,
    "names": lambda names: shorten(", ".join(names)),
    "iterations": lambda count: counted(count, "iteration"),
}


class _Template(Formatter):
    """As `str.format`, with the further formats in `_FORMATS`, as in ``{share:percent}``."""

    def format_field(self, value: Any, format_spec: str) -> str:
        return _FORMATS[format_spec](value) if format_spec in _FORMATS else format(value, format_spec)


def fill(phrase: Phrase, figures: Mapping[str, Any]) -> str:
    return _Template().vformat(phrase, (), figures) if isinstance(phrase, str) else phrase(**figures)
