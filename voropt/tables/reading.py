"""Reading a table from a file, in the steps that the other modules of this package each take."""

import os
import sys
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from voropt.tables.cells import Row, label
from voropt.tables.columns import Column
from voropt.tables.decoding import decode
from voropt.tables.errors import MAX_BYTES, TableError, check_bytes, listing, quoted
from voropt.tables.layout import Layout, find_layout
from voropt.tables.parquet import is_parquet, read_parquet
from voropt.tables.programs import program_layout, workbench
from voropt.tables.splitting import SPACES, packed_text, split_text
from voropt.tables.table import Table
from voropt.tables.units import FRACTIONS
from voropt.tables.workbook import is_workbook, split_workbook

if TYPE_CHECKING:
    import pandas as pd

_DECIMAL_MARKS = {None: None, ".": ".", "point": ".", "dot": ".", ",": ",", "comma": ","}


def read_table(
    path: str | os.PathLike[str],
    *,
    expect: Sequence[str] = (),
    header: int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    missing: Collection[str] = (),
    labels: Collection[str] = (),
) -> Table:
    """Read text, a workbook or Parquet, in the forms that docs/tables.md lists; ``-`` is standard input.

    `expect` lists names that the caller will look for, which helps to find the header and the sheet. The
    columns of those among `labels` stay as they are written. The other options override what is detected:
    `header` is the line of the names (0 for none), `decimal` is "point" or "comma", and `missing` lists more
    words for a missing value. A `TableError` names each option as the command line does: ``--decimal``.
    """
    source = "Standard input" if str(path) == "-" else str(path)
    notes: list[str] = []
    try:
        if decimal not in _DECIMAL_MARKS:
            raise TableError(f"--decimal takes 'point' or 'comma', not {quoted(decimal)}.")
        data = _bytes(path)
        layout, separator, rows = None, "", list[Row]()
        described: dict[str, str] = {}
        if is_parquet(data):
            layout = read_parquet(data)
        elif is_workbook(data):
            rows = split_workbook(data, sheet, expect, notes)
        else:
            text, described = workbench.last_block(decode(data, encoding, expect, notes), notes)
            if header is None and delimiter is None and (layout := program_layout(text, notes)):
                separator = SPACES
            else:
                rows, separator = _split(text, delimiter)
        if layout is None:
            if not delimiter and (packed := packed_text(rows)):
                rows, separator = split_text(packed, None)
            if not rows:
                raise TableError("It is empty.")
            layout = find_layout(rows, header, expect, separator == SPACES, notes)
    except TableError as error:
        raise TableError(f"{source}: {error}") from None
    lines, names = {row.line for row in layout.rows}, set(layout.names or ())
    asides = [row.line for row in rows if row.line not in lines and not {*row.texts} <= {*names, ""}]
    layout.names = layout.names and workbench.describe(layout.names, described, expect, notes)
    table = Table(_places(layout, notes), source, notes, layout.names is not None, asides=asides)
    table.aliases = {name: own for name in table.frame.columns if (own := workbench.aliases(name, described))}
    as_text = [column for name, column in table.match(expect).items() if name in labels] if labels else []
    return _typed(table, layout, as_text, _DECIMAL_MARKS[decimal], separator, missing)


def _bytes(path: str | os.PathLike[str]) -> bytes:
    try:
        if str(path) == "-":
            data = sys.stdin.buffer.read(MAX_BYTES + 1)
        else:
            with Path(path).open("rb") as file:
                data = file.read(MAX_BYTES + 1)
    except OSError as error:
        in_use = isinstance(error, PermissionError) and Path(path).is_file()
        remedy = "Give the path of a table, such as a CSV or xlsx file."
        remedy = "If it is open in Excel, save and close it, and try again." if in_use else remedy
        raise TableError(f"{error.strerror}. {remedy}") from None
    check_bytes(len(data))
    return data


def _split(text: str, delimiter: str | None) -> tuple[list[Row], str]:
    if text.lstrip()[:40].lower().startswith(('{"', "{\n", "[{", "[\n", "<?xml", "<!doctype", "<html")):
        raise TableError("It holds JSON, XML or HTML. Save the table as CSV or xlsx.")
    return split_text(text, delimiter)


def _places(layout: Layout, notes: list[str]) -> "pd.DataFrame":
    """One row that gives the place of each column with a name or a value, under its final name."""
    import pandas as pd

    given = layout.names or [""] * len(layout.rows[0].cells)
    kept = [j for j, name in enumerate(given) if name or any(row.cells[j] != "" for row in layout.rows)]
    return pd.DataFrame([kept], columns=_distinct([given[j] for j in kept], notes))


def _typed(
    table: Table,
    layout: Layout,
    as_text: list[str],
    decimal: str | None,
    separator: str,
    missing: Collection[str],
) -> Table:
    """`table` with the layout's cells, in place of its `_places`."""
    import pandas as pd

    lines, places = [row.line for row in layout.rows], table.frame.iloc[0].to_dict()
    cells = list(zip(*(row.cells for row in layout.rows), strict=True))
    columns = [Column(name, cells[j], lines, missing) for name, j in places.items() if name not in as_text]
    marks = sum((column.marks for column in columns if column.is_numeric), Counter[str]())
    index = pd.Index(lines, name="line")
    typed = {column.name: column.values(decimal, marks, separator, table.notes) for column in columns}
    for name in as_text:
        typed[name] = [None if text in ("", *missing) else text for text in map(label, cells[places[name]])]
    series = {
        n: pd.Series(typed[n], index, float if isinstance(typed[n][0], float) else object) for n in places
    }
    return replace(
        table,
        frame=pd.DataFrame(series, index),
        troubles={column.name: column.trouble for column in columns if column.trouble},
        codes={column.name: column.labels() for column in columns if column.has_codes},
        added=layout.added,
        units={column.name: _stated_units(column, places[column.name], layout) for column in columns},
        gaps={column.name: column.gaps() for column in columns},
    )


def _stated_units(column: Column, place: int, layout: Layout) -> list[str]:
    cells = [label(cell) for row in layout.unit_rows for cell in row.at([place])]
    above = [cell[1:-1] if cell[:1] + cell[-1:] in ("[]", "()") else cell for cell in cells]
    return [*above, FRACTIONS if column.unit == "%" else column.unit] if column.is_numeric else []


def _distinct(given: list[str], notes: list[str]) -> list[str]:
    """Every copy of a repeated name gets its position, so that the bare name picks none of them."""
    names = [" ".join(name.split()) or f"column{j}" for j, name in enumerate(given, 1)]
    while repeated := [name for name, count in Counter(names).items() if count > 1]:
        notes.append(f"Several columns are named {listing(map(quoted, repeated))}; each got its position.")
        names = [f"{name} ({j})" if name in repeated else name for j, name in enumerate(names, 1)]
    return names
