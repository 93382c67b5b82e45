"""The error for a table that cannot be read, the limits of size, and the wording that messages share."""

from collections.abc import Iterable

from problems.errors import shorten

MAX_BYTES = 200 * 2**20  # a table is read whole, and takes many times its size as Python objects
MAX_CELLS = 5_000_000  # each is looked at in Python, so more would take minutes
MAX_COLUMNS = 16_384  # as many as a sheet of Excel holds


class TableError(ValueError):
    """A table cannot be read or used. The message names the place, the cause and the remedy."""


def check_bytes(size: int, subject: str = "It") -> None:
    if size > MAX_BYTES:
        raise TableError(f"{subject} is over the limit of {MAX_BYTES >> 20} MiB. Save a part of it.")


def check_size(cells: int, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise TableError(
            f"It has more than the limit of {MAX_COLUMNS:,} columns. Put one sample on each line."
        )
    if cells > MAX_CELLS:
        raise TableError(f"It has more than the limit of {MAX_CELLS:,} cells. Save a part of it.")


def unsaved_formula(line: int, formula: str) -> TableError:
    return TableError(
        f"Line {line} holds the formula {quoted(formula)} but not its value. "
        "Open the workbook in a spreadsheet, recalculate it and save it again."
    )


def word_remedy(word: str) -> str:
    """For a cell that should hold a number."""
    if word[0] in "<>≤≥~≈":  # beyond what an instrument can measure, or roughly read
        return f"Write one number that stands for it, such as {shorten(word.lstrip('<>≤≥~≈= '), 30)}."
    return f"Correct it, or use --missing {quoted(word)} if it marks a gap."


def quoted(value: object) -> str:
    return repr(shorten(str(value), 60))


def listing(items: Iterable[object], most: int = 8) -> str:
    """``a, b, c and 4 more``."""
    words = [shorten(str(item), 60) for item in items]
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" if len(words) > most else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def line_listing(lines: Iterable[int]) -> str:
    """``line 3``, or ``lines 3, 8, 9``."""
    numbers = list(lines)
    return f"line{'s' if len(numbers) > 1 else ''} {listing(numbers, 5)}"
