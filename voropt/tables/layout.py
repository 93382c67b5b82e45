"""Which rows are the data, and which are titles, names, units, repeated names and totals."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from voropt.tables.cells import Cell, Row, is_no_value, is_number, label
from voropt.tables.errors import TableError, counted, line_listing, listing, quoted
from voropt.tables.header import choose_header, is_unit_row
from voropt.tables.units import split_unit

_SAMPLE_ROWS = 300
_SUMMARY = re.compile(
    r"((grand |sub)?totals?|sum|summe|gesamt|mean|mittelwert|average|avg|median|min(imum)?|max(imum)?"
    r"|std|st(d|andard)?\.? ?dev(iation)?)[.:]?",
    re.IGNORECASE,
)


@dataclass
class Layout:
    names: list[str] | None
    rows: list[Row]  # all as wide as the table


def find_layout(
    rows: list[Row], header: int | None, expect: Sequence[str], spaced: bool, notes: list[str]
) -> Layout:
    """`header` is the line of the names, 0 if there are none, or None to find out.

    In a `spaced` table nothing marks an empty cell, so a short row cannot be placed.
    """
    if header:
        given = next((row for row in rows if row.line == header), None)
        if given is None:
            raise TableError(f"--header {header} points at an empty line. Lines count from 1.")
        skipped, rows = rows[: rows.index(given)], rows[rows.index(given) + 1 :]
    numeric = _numeric_columns(rows)
    start = _first_data_row(rows, numeric, named=bool(header))
    above, body = rows[:start], [row for row in rows[start:] if not row.comment]
    if not body:
        raise TableError("It has no rows of data.")
    if header:
        names, skipped = [label(cell) for cell in given.cells], skipped + above
    elif header == 0:
        names, skipped = None, above
    else:
        names, skipped = choose_header(above, body, numeric, expect, notes)
    if skipped := [row for row in skipped if not row.comment]:
        notes.append(f"Skipped {line_listing(row.line for row in skipped)} above the data (titles or units).")
    headings = [row.cells for row in above] + ([given.cells] if header else [])
    body = _without_asides(body, numeric, headings, notes)
    return _squared(names, body, spaced, notes)


def _has_number(cell: Cell) -> bool:
    return is_number(cell) or is_number(split_unit(str(cell))[0])


def _numeric_columns(rows: list[Row]) -> list[int]:
    """Columns that hold more numbers than words, in the rows that hold any number."""
    votes: Counter[int] = Counter()
    for row in rows[:_SAMPLE_ROWS]:
        numbers = [_has_number(cell) for cell in row.cells]
        if any(numbers) and not row.comment:
            for column, cell in enumerate(row.cells):
                votes[column] += 0 if is_no_value(cell) else 1 if numbers[column] else -1
    return [column for column in sorted(votes) if votes[column] > 0]


def _tally(row: Row, numeric: list[int]) -> tuple[int, int]:
    """How many numbers and how many words the row has in the numeric columns."""
    cells = [row.cells[column] for column in numeric if column < len(row.cells)]
    numbers = sum(map(_has_number, cells))
    return numbers, sum(not is_no_value(cell) for cell in cells) - numbers


def _first_data_row(rows: list[Row], numeric: list[int], named: bool) -> int:
    if not numeric:  # nothing but words: the first row names the columns
        return next((i + (not named) for i, row in enumerate(rows) if not row.comment), len(rows))
    start = None
    for i, row in enumerate(rows[:_SAMPLE_ROWS]):
        numbers, words = _tally(row, numeric)
        if start is None:
            if numbers and numbers >= words and not row.comment and not is_unit_row(row):
                start = i
                if not _is_setting(row):
                    break
        elif words > numbers and not _is_setting(row, numbers):
            start = None  # names follow, so those were details of the export
        elif not _is_setting(row, numbers):
            break
        elif words and not numbers and 2 * words > len(numeric):
            start = None
    return len(rows) if start is None else start


def _is_setting(row: Row, numbers: int = 1) -> bool:
    """Whether the row may be a line such as ``Speed, 12, m/s`` above the table."""
    filled = [cell for cell in row.cells if cell != ""]
    return len(filled) <= 3 and not _has_number(filled[0]) and sum(map(_has_number, filled)) <= 1


def _without_asides(
    body: list[Row], numeric: list[int], headings: list[list[Cell]], notes: list[str]
) -> list[Row]:
    """Drop repeated names, captions and the totals at the foot; refuse a second table."""
    kept: list[Row] = []
    asides: list[int] = []
    other_names = None
    for row in body:
        if numeric and row.cells in headings:
            asides.append(row.line)
        elif numeric and not any(_has_number(row.cells[j]) for j in numeric if j < len(row.cells)):
            words = _tally(row, numeric)[1]
            if words > 1 and words == len(numeric) and len(set(row.cells) - {""}) >= words:
                other_names = row
            if words or sum(cell != "" for cell in row.cells) == 1 and not is_no_value(row.cells[0]):
                asides.append(row.line)
            else:
                kept.append(row)
        elif other_names:
            raise TableError(
                f"Line {other_names.line} starts a second table, with other names "
                f"({listing(filter(None, other_names.cells), 4)}). Keep one table in a file or sheet."
            )
        else:
            kept.append(row)
    foot = len(kept)
    while numeric and foot > 1 and _SUMMARY.fullmatch(str(_first(kept[foot - 1]))):
        foot -= 1
    # Where "max" is also a label further up, it is a load case, not a summary.
    if not any(_SUMMARY.fullmatch(str(_first(row))) for row in kept[:foot]):
        kept, asides = kept[:foot], asides + [row.line for row in kept[foot:]]
    if asides:
        notes.append(f"Skipped {line_listing(sorted(asides))} (captions, repeated names or totals).")
    return kept


def _first(row: Row) -> Cell:
    return next(cell for cell in row.cells if cell != "")


def _squared(names: list[str] | None, body: list[Row], spaced: bool, notes: list[str]) -> Layout:
    if not body:
        raise TableError("It has no rows of data.")
    usual = max(Counter(len(row.cells) for row in body).most_common(), key=lambda item: item[::-1])[0]
    width = usual if names is None else len(names)
    rows, short = [], []
    for row in body:
        if any(cell != "" for cell in row.cells[width:]):
            raise TableError(
                f"Line {row.line} has {counted(len(row.cells), 'value')}, but the table has "
                f"{counted(width, 'column')}: {quoted(' | '.join(map(label, row.cells)))}. Put quotes around "
                "a value that holds the separator, or name the separator with --delimiter."
            )
        cells = row.cells[:width]
        if len(cells) < min(width, usual) or spaced and len(cells) < width:
            short.append(row.line)
            cells = [] if spaced else cells
        rows.append(Row(row.line, cells + [""] * (width - len(cells))))
    if short:
        outcome = "nothing shows which are absent, so all" if spaced else "the last ones"
        notes.append(f"Too few values on {line_listing(short)}: {outcome} count as missing.")
    return Layout(names, rows)
