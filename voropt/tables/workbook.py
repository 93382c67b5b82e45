"""From an xlsx workbook to rows of cells."""

import io
import warnings
import zipfile
from collections.abc import Iterable, Sequence
from typing import Any

from voropt.tables.cells import Cell, Row, cleaned, folded, label
from voropt.tables.errors import MAX_BYTES, TableError, check_size, listing, quoted
from voropt.tables.units import without_unit

_RESAVE = "Save it as xlsx or CSV"
_HEADER_ROWS = 50


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def split_workbook(data: bytes, sheet: str | None, expect: Sequence[str], notes: list[str]) -> list[Row]:
    """The rows of the named sheet, of the only one with numbers, or of the only one with `expect`'s names."""
    if not data.startswith(b"PK"):
        raise TableError(f"It is an old .xls workbook, or has a password. {_RESAVE}, with no password.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not affect values
            sheets = _sheets(data, sheet, values=True)
            title = _choose(sheets, expect)
            _check_formulas(sheets[title], data, title)
    except (TableError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets the errors of its zip and XML readers through
        raise TableError(f"It is not an xlsx workbook, or it is damaged. {_RESAVE}.") from error
    if len(sheets) > 1:
        notes.append(f"Read the sheet {quoted(title)}; --sheet names another.")
    return sheets[title]


def _sheets(data: bytes, wanted: str | None, values: bool) -> dict[str, list[Row]]:
    from openpyxl import load_workbook

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_BYTES:
            raise TableError(
                f"Unpacked, it is over the limit of {MAX_BYTES // 2**20} MiB. Save a part of it."
            )
    book = load_workbook(io.BytesIO(data), read_only=True, data_only=values)
    sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    if wanted is not None:
        sheets = [sheet for sheet in book.worksheets if folded(sheet.title) == folded(wanted)]
        if not sheets:
            raise TableError(f"It has no sheet {quoted(wanted)}. Its sheets are {listing(book.sheetnames)}.")
    for sheet in sheets:
        sheet.reset_dimensions()  # many programs write a wrong size
    return {sheet.title: _rows(sheet.iter_rows(values_only=True)) for sheet in sheets}


def _rows(records: Iterable[tuple[Any, ...]]) -> list[Row]:
    rows, total = [], 0
    for line, record in enumerate(records, 1):
        total += len(record) or 1
        check_size(total, len(record))
        cells = [_cell(value) for value in record]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            rows.append(Row(line, cells))
    width = max((len(row.cells) for row in rows), default=0)
    check_size(width * len(rows), width)
    return [Row(row.line, row.cells + [""] * (width - len(row.cells))) for row in rows]


def _cell(value: Any) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else cleaned(str(value))


def _choose(sheets: dict[str, list[Row]], expect: Sequence[str]) -> str:
    filled = [title for title, rows in sheets.items() if rows] or list(sheets)[:1]
    numeric = [t for t in filled if any(isinstance(c, float) for row in sheets[t] for c in row.cells)]
    named = [title for title in filled if expect and _has_names(sheets[title], expect)]
    for titles in (filled, numeric, named):
        if len(titles) == 1:
            return titles[0]
    raise TableError(f"Several sheets hold data: {listing(map(quoted, filled))}. Choose one with --sheet.")


def _has_names(rows: list[Row], names: Sequence[str]) -> bool:
    found = {folded(without_unit(label(cell))) for row in rows[:_HEADER_ROWS] for cell in row.cells}
    return all(folded(without_unit(name)) in found for name in names)


def _check_formulas(rows: list[Row], data: bytes, title: str) -> None:
    """A workbook written by a program holds formulas with no values until a spreadsheet saves it."""
    by_line = {row.line: row.cells for row in rows}
    if not any("" in row.cells for row in rows):
        return
    formulas = [
        (row.line, cell, by_line.get(row.line, [])[column : column + 1])
        for row in _sheets(data, title, values=False)[title]
        for column, cell in enumerate(row.cells)
        if str(cell).startswith("=")
    ]
    unsaved = [(line, cell) for line, cell, saved in formulas if saved in ([], [""])]
    if unsaved and all(saved in ([], [""], [cell]) for _, cell, saved in formulas):
        raise TableError(
            f"Line {unsaved[0][0]} holds the formula {quoted(unsaved[0][1])} but not its value. "
            "Open the workbook in a spreadsheet and save it again."
        )
