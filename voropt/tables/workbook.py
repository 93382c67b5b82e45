"""From a workbook to rows of cells: xlsx through openpyxl, which shows formulas; others through calamine."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Sequence
from typing import IO, Any
from xml.etree.ElementTree import iterparse

from voropt.tables.cells import Row, folded, typed_cell, within_limits
from voropt.tables.errors import (
    TableError,
    check_bytes,
    check_size,
    listing,
    quoted,
    unsaved_formula,
)
from voropt.tables.units import stem

_RESAVE = "Save it as xlsx or CSV"
_HEADER_ROWS = 50  # of each sheet, searched for the expected names: room for a title block
_UNCOMPUTED = re.compile(rb'fullCalcOnLoad="(?:1|true)"')

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def split_workbook(data: bytes, sheet: str | None, expect: Sequence[str], notes: list[str]) -> list[Row]:
    """The rows of the named sheet, of the only one with numbers, or of the only one with `expect`'s names."""
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which change no value
            settings = _xlsx_settings(data)
            sheets = _other_sheets(data, sheet) if settings is None else _sheets(data, sheet, values=True)
            title = _choose(sheets, expect)
            if settings is not None:
                _check_formulas(sheets[title], data, title, settings, notes)
    except (TableError, MemoryError):
        raise
    except Exception as error:  # the libraries let the errors of their zip and XML readers through
        raise TableError(
            f"It is not an xlsx, xls or ods workbook, or it is damaged or has a password. {_RESAVE}."
        ) from error
    if len(sheets) > 1:
        notes.append(f"Read the sheet {quoted(title)}; --sheet names another.")
    return sheets[title]


def _xlsx_settings(data: bytes) -> bytes | None:
    """The XML of an xlsx workbook's own settings, or None for another kind."""
    if not data.startswith(b"PK"):
        return None
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_bytes(sum(part.file_size for part in archive.infolist()), "Unpacked, it")
        parts = archive.namelist()
        if "content.xml" in parts:
            _check_ods(archive.open("content.xml"))
        if "content.xml" in parts or "xl/workbook.bin" in parts:
            return None
        return b"".join(archive.read(name) for name in parts if re.fullmatch(r"xl/workbook\d*\.xml", name))


def _titles(visible: dict[str, bool], wanted: str | None) -> list[str]:
    if wanted is None:
        return [title for title in visible if visible[title]]
    if titles := [title for title in visible if folded(title) == folded(wanted)]:
        return titles
    raise TableError(f"It has no sheet {quoted(wanted)}. Its sheets are {listing(visible)}.")


def _sheets(data: bytes, wanted: str | None, values: bool) -> dict[str, list[Row]]:
    from openpyxl import load_workbook

    book = load_workbook(io.BytesIO(data), read_only=True, data_only=values)
    titles = _titles({sheet.title: sheet.sheet_state == "visible" for sheet in book.worksheets}, wanted)
    for title in titles:
        book[title].reset_dimensions()  # many programs write a wrong size
    return {title: _rows(book[title].iter_rows(values_only=True)) for title in titles}


def _other_sheets(data: bytes, wanted: str | None) -> dict[str, list[Row]]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    tabs = [tab for tab in book.sheets_metadata if tab.typ == SheetTypeEnum.WorkSheet]
    sheets = {}
    for title in _titles({tab.name: tab.visible == SheetVisibleEnum.Visible for tab in tabs}, wanted):
        sheet = book.get_sheet_by_name(title)
        height, width = (index + 1 for index in sheet.end or (0, 0))
        check_size(height * width, width)
        sheets[title] = _rows(sheet.to_python(skip_empty_area=False))
    return sheets


def _rows(records: Iterable[Sequence[Any]]) -> list[Row]:
    """Those that hold anything, all as wide as the last column in use."""
    every = (Row(line, [typed_cell(value) for value in record]) for line, record in enumerate(records, 1))
    rows = [row for row in within_limits(every) if row.filled]
    width = max((j for row in rows for j, cell in enumerate(row.cells, 1) if cell != ""), default=0)
    check_size(width * len(rows), width)
    return [Row(row.line, (row.cells + [""] * width)[:width]) for row in rows]


def _choose(sheets: dict[str, list[Row]], expect: Sequence[str]) -> str:
    filled = [title for title, rows in sheets.items() if rows] or list(sheets)[:1]
    numeric = [t for t in filled if any(isinstance(c, float) for row in sheets[t] for c in row.cells)]
    named = [title for title in filled if expect and _has_names(sheets[title], expect)]
    for titles in (filled, numeric, named):
        if len(titles) == 1:
            return titles[0]
    raise TableError(f"Several sheets hold data: {listing(map(quoted, filled))}. Choose one with --sheet.")


def _has_names(rows: list[Row], names: Sequence[str]) -> bool:
    found = {folded(stem(text)) for row in rows[:_HEADER_ROWS] for text in row.texts}
    return all(folded(stem(name)) in found for name in names)


def _check_formulas(rows: list[Row], data: bytes, title: str, settings: bytes, notes: list[str]) -> None:
    """A workbook written by a program holds formulas with no values, or 0, until a spreadsheet saves it."""
    by_line = {row.line: row.cells for row in rows}
    if not any("" in row.cells or 0 in row.cells for row in rows) and not _UNCOMPUTED.search(settings):
        return
    formulas = [
        (row.line, cell, saved)
        for row in _sheets(data, title, values=False)[title]
        for column, cell in enumerate(row.cells)
        if str(cell).startswith("=")
        if (saved := by_line.get(row.line, [])[column : column + 1] or [""]) != [cell]
    ]
    if not formulas or any(saved not in ([""], [0]) for _, _, saved in formulas):
        return
    line, formula, _ = formulas[0]
    if _UNCOMPUTED.search(settings) or all(saved == [""] for _, _, saved in formulas):
        raise unsaved_formula(line, str(formula))
    notes.append(
        f"Every formula has the value 0, as {quoted(formula)} on line {line}. If they were never computed, "
        "recalculate the workbook in a spreadsheet and save it again."
    )


def _check_ods(content: IO[bytes]) -> None:
    """Refuse formulas that have no values, and a few bytes that repeat a cell past the limit of size."""
    line = column = width = computed = 0
    filled, unsaved = False, None
    for _, element in iterparse(content):
        if element.tag in (f"{_TABLE}table-cell", f"{_TABLE}covered-table-cell"):
            column += int(element.get(f"{_TABLE}number-columns-repeated", 1))
            has_value = element.get(_TYPE) is not None or len(element) > 0
            if has_value:
                filled, width = True, max(width, column)
            if formula := element.get(f"{_TABLE}formula"):
                computed += has_value
                unsaved = unsaved or (line + 1, formula.removeprefix("of:"))
        elif element.tag == f"{_TABLE}table-row":
            line += int(element.get(f"{_TABLE}number-rows-repeated", 1))
            check_size(filled * line * width, width)
            column, filled = 0, False
            element.clear()
        elif element.tag == f"{_TABLE}table":
            line = width = 0
    if unsaved and not computed:
        raise unsaved_formula(*unsaved)
