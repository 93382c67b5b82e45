"""Users' names, made harmless for code, XML and cells."""

import re
import unicodedata
from collections.abc import Iterable


def one_line(text: str) -> str:
    """Without what XML refuses, or what would break a line or turn its direction."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def identifier(stem: str) -> str:
    """A prefix for the names in C: ``Träger 2`` gives ``Trager_2``."""
    plain = unicodedata.normalize("NFKD", stem).encode("ascii", "ignore").decode()
    name = re.sub(r"[^A-Za-z0-9]+", "_", plain).strip("_")
    return name if name[:1].isalpha() else f"model_{name}".rstrip("_")


def distinct(names: Iterable[str], ignore_case: bool = False) -> list[str]:
    """A name that has been taken gets an underscore after it."""
    taken: dict[str, str] = {}
    for name in names:
        while (key := name.casefold() if ignore_case else name) in taken:
            name += "_"
        taken[key] = name
    return list(taken.values())
