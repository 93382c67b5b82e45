"""What would be lost if a file gave way to a new table."""

import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from voropt.tables.cells import cleaned, label
from voropt.tables.errors import MAX_BYTES, TableError, line_listing, quoted

if TYPE_CHECKING:
    import pandas as pd

    from voropt.tables.table import Table

# A table has no place for a checksum, so the last digits of its file's time hold one, which any edit resets.
_TICK, _MARKS = 100, 100_000  # nanoseconds, as Windows counts them; together they move the time by 10 ms
_PARTS = {
    "comments on cells": re.compile(r"xl/(comments|threadedComments)"),
    "charts or pictures": re.compile(r"xl/(drawings/drawing|charts/|media/)"),
    "a workbook of another kind": re.compile(r"content\.xml|xl/workbook\.bin"),
}
_VALUE, _FORMULA = re.compile(rb"<(?:\w+:)?(?:v|is)[ >]"), re.compile(rb"<(?:\w+:)?f[ >]")


def mark_as_written(path: Path, data: bytes) -> None:
    with suppress(OSError):
        if path.is_file():
            time = path.stat().st_mtime_ns
            time += _mark(data) - time % (_TICK * _MARKS)
            os.utime(path, ns=(time, time))


def is_expendable(path: Path) -> bool:
    """Whether there is no such file, or it is empty, or nobody has touched it since voropt wrote it."""
    if not path.is_file() or not (state := path.stat()).st_size:
        return True
    return state.st_size <= MAX_BYTES and state.st_mtime_ns % (_TICK * _MARKS) == _mark(path.read_bytes())


def _mark(data: bytes) -> int:
    """Never 0, which every file has where times are coarse."""
    return (1 + zlib.crc32(data) % (_MARKS - 1)) * _TICK


def owner_file(path: Path) -> Path | None:
    """The file by which Excel or LibreOffice shows that it has `path` open, if there is one."""
    owners = (path.parent / name for name in (f"~${path.name}", f".~lock.{path.name}#"))
    return next(filter(os.path.exists, owners), None)


def require_closed(path: Path) -> None:
    """A spreadsheet may hold entries that are not saved yet, and on Windows it keeps others from writing."""
    if owner := owner_file(path):
        raise TableError(
            f"{path} is open in Excel or LibreOffice. Save and close it, and run this again; or write to "
            f"another name. If it is not open, delete the hidden file {owner.name} beside it."
        )
    try:
        if path.is_file():
            path.open("r+b").close()
    except PermissionError:
        raise TableError(
            f"{path} is open in Excel or another program, or is read-only. Save and close it, and run this "
            "again; or write to another name."
        ) from None


def beside_the_table(path: Path, table: "Table") -> Iterator[str]:
    """In words, all that the file holds beside the values of `table`, which was read from it."""
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as book:
            parts = book.namelist()
            tabs = [book.read(name) for name in parts if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name)]
        yield from ["another tab"] * (sum(bool(_VALUE.search(tab)) for tab in tabs) > 1)
        yield from ["formulas"] * any(map(_FORMULA.search, tabs))
        yield from (what for what, pattern in _PARTS.items() if any(map(pattern.match, parts)))
    if table.asides:
        yield f"the text on {line_listing(table.asides)}"


def not_in(frame: "pd.DataFrame", table: "Table") -> Iterator[str]:
    """In words, what each column of `table` holds that the same column of `frame` does not."""
    for name, cells in table.frame.items():
        typed = {**cells.dropna().to_dict(), **table.gaps.get(name, {})}
        if typed and name not in frame:
            yield f"the column {quoted(name)}"
        elif typed:
            known = set(map(_plain, frame[name].tolist()))
            if line := next((line for line, cell in typed.items() if _plain(cell) not in known), None):
                yield f"{quoted(label(typed[line]))} under {quoted(name)} on line {line}"


def _plain(cell: Any) -> str:
    """A workbook keeps 15 digits."""
    is_number = isinstance(cell, int | float) and not isinstance(cell, bool)
    return f"{cell:.12g}" if is_number else cleaned(str(cell)).casefold()
