"""Writing tables that `read_table` reads back, and in which a spreadsheet runs no text as a formula."""

from __future__ import annotations

import io
import math
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from voropt.files import write_whole
from voropt.tables.errors import MAX_COLUMNS, TableError
from voropt.tables.replacing import mark_as_written

if TYPE_CHECKING:
    import pandas as pd

_SHEET_ROWS = 2**20  # as many as a sheet of Excel holds
_LIKE_A_FORMULA = re.compile(r"'*\s*[-=+@]")
_NEEDS_QUOTES = re.compile(r'[,;\t\n\r"]|^[#%!/]')
_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff]")


def write_csv(frame: pd.DataFrame, stream: TextIO, delimiter: str = ",") -> None:
    """Write the columns, not the index. Numbers keep every digit; a missing value is an empty cell.

    Text that starts with ``=``, ``+``, ``-`` or ``@`` gets an apostrophe before it, which the reader removes.
    """
    for record in _records(frame):
        stream.write(delimiter.join(map(_field, record)) + "\n")


def write_table(frame: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write UTF-8 CSV, or TSV or xlsx if the name ends so. An old file is replaced only by a complete one."""
    target = Path(path)
    if target.suffix.lower() == ".xlsx":
        data = _workbook(frame)
    else:
        text = io.StringIO()
        write_csv(frame, text, "\t" if target.suffix.lower() == ".tsv" else ",")
        data = text.getvalue().encode()
    try:
        write_whole(target, data)
    except OSError as error:
        raise TableError(
            f"Cannot write {path}: {error.strerror}. Choose another path, or close the file if it is open."
        ) from None
    mark_as_written(target, data)


def _records(frame: pd.DataFrame) -> Iterator[list[Any]]:
    yield [_plain(str(name)) for name in frame.columns]
    for record in frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None):
        yield [_plain(value) for value in record]


def _plain(value: Any) -> float | str | None:
    value = value.tolist() if hasattr(value, "tolist") else value
    if value is None or isinstance(value, int) or (isinstance(value, float) and math.isfinite(value)):
        return value
    return _CONTROL.sub("", str(value))


def _field(value: float | str | None) -> str:
    if not isinstance(value, str):
        return "" if value is None else repr(value)
    text = "'" + value if _LIKE_A_FORMULA.match(value) else value
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def _workbook(frame: pd.DataFrame) -> bytes:
    from openpyxl import Workbook

    if frame.shape[1] > MAX_COLUMNS or len(frame) >= _SHEET_ROWS:
        raise TableError(
            f"A sheet holds {MAX_COLUMNS:,} columns and {_SHEET_ROWS:,} rows, but this table has "
            f"{frame.shape[1]:,} and {len(frame) + 1:,}. Write it as CSV."
        )
    book = Workbook()
    sheet = book.worksheets[0]
    for row, record in enumerate(_records(frame), 1):
        for column, value in enumerate(record, 1):
            guarded = isinstance(value, str) and value.startswith("'") and _LIKE_A_FORMULA.match(value)
            cell = sheet.cell(row, column, f"'{value}" if guarded else value)
            if isinstance(value, str):
                cell.data_type = "s"  # openpyxl would store "=..." as a formula
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()
