"""Where the data begin, and how wide they are."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from voropt.tables.asides import without_asides
from voropt.tables.cells import (
    SAMPLE_ROWS,
    Row,
    cleaned,
    has_number,
    is_no_label,
    is_no_value,
    label,
    within_limits,
)
from voropt.tables.errors import TableError, counted, line_listing, quoted
from voropt.tables.header import choose_header, is_unit_row

_NOT_NAMES = ("inf", "infinity", "fail")


@dataclass
class Layout:
    names: list[str] | None
    rows: list[Row]  # all as wide as the table
    added: list[str] = field(default_factory=list)  # columns that are not in the file, such as its zones
    unit_rows: list[Row] = field(default_factory=list)


def find_layout(
    rows: list[Row], header: int | None, expect: Sequence[str], spaced: bool, notes: list[str]
) -> Layout:
    """`header` is the line of the names, 0 if there are none, or None to find out.

    In a `spaced` table nothing marks an empty cell, so a short row cannot be placed.
    """
    given = [row for row in rows if row.line == header]
    if header and not given:
        raise TableError(f"--header {header} points at no line with text. Lines count from 1.")
    skipped = [row for row in rows if row.line < (header or 0)]
    rows = rows[len(skipped) + len(given) :]
    numeric = _numeric_columns(rows)
    start = _first_data_row(rows, numeric, named=bool(header))
    above, body = rows[:start], [row for row in rows[start:] if not row.comment]
    if not body:
        raise TableError("It has no rows of data.")
    if header:
        names, skipped = given[0].texts, skipped + above
    elif header == 0:
        names, skipped = None, above
    else:
        names, skipped = choose_header(above, body, numeric, expect, spaced, notes)
    units = [
        row for row in skipped if is_unit_row(row) and (not spaced or len(row.cells) == len(names or ()))
    ]
    if skipped := [row for row in skipped if not row.comment]:
        notes.append(f"Skipped {line_listing(row.line for row in skipped)} above the data (titles or units).")
    headings = [row.cells for row in above + given]
    body = without_asides(body, numeric, headings, notes)
    return replace(squared(names, body, spaced, notes), unit_rows=units)


def _numeric_columns(rows: list[Row]) -> list[int]:
    """Columns that hold more numbers than words, in the rows that hold any number."""
    votes: Counter[int] = Counter()
    for row in rows[:SAMPLE_ROWS]:
        numbers = [has_number(cell) for cell in row.cells]
        if any(numbers) and not row.comment:
            for column, cell in enumerate(row.cells):
                votes[column] += 0 if is_no_value(cell) else 1 if numbers[column] else -1
    return [column for column in sorted(votes) if votes[column] > 0]


def _tally(row: Row, numeric: list[int]) -> tuple[int, int]:
    """How many numbers and how many words the row has in the numeric columns."""
    cells = row.at(numeric)
    numbers = sum(map(has_number, cells))
    return numbers, sum(not is_no_value(cell) for cell in cells) - numbers


def _first_data_row(rows: list[Row], numeric: list[int], named: bool) -> int:
    if not numeric:  # nothing but words: the first row names the columns
        return next((i + (not named) for i, row in enumerate(rows) if not row.comment), len(rows))
    start = None
    for i, row in enumerate(rows):
        if row.comment:
            continue
        numbers, words = _tally(row, numeric)
        if numbers == len(numeric) or (numbers >= max(words, 1) and not is_unit_row(row)):
            start = i if start is None else start
            if not _may_be_detail(row):
                break
        elif 2 * words > len(numeric) and i < SAMPLE_ROWS and not _may_be_detail(row, beside=rows[-1]):
            # Names follow, so the rows before were details of the export; unless the names only repeat.
            start = start if any(row.cells == other.cells for other in rows[:i]) else None
    if start is None:
        return len(rows)
    later = [row for row in rows[start : start + SAMPLE_ROWS] if _tally(row, numeric)[0]]
    while start > (not named) and _is_poor_data(rows[start - 1], numeric, later):
        start -= 1
    return start


def _may_be_detail(row: Row, beside: Row | None = None) -> bool:
    """Whether the row may be a line such as ``Speed, 12, m/s``; or, `beside` the last row, a shorter one."""
    filled = row.filled
    if beside:
        return len(filled) < len(beside.filled) - 1
    return len(filled) <= 3 and not has_number(filled[0]) and sum(map(has_number, filled)) <= 1


def _is_poor_data(row: Row, numeric: list[int], later: list[Row]) -> bool:
    """Whether a row with too few numbers is data all the same: it says NaN, or has the later rows' labels."""
    if row.comment or len(row.cells) != len(later[0].cells):
        return False
    cells = [label(cell) for cell in row.at(numeric) if cell != ""]
    if cells and all(is_no_label(cell) or cell.lower().lstrip("-") in _NOT_NAMES for cell in cells):
        return True
    labels = [(j, cell) for j, cell in enumerate(row.cells) if j not in numeric and not is_no_value(cell)]
    return any(other.cells[j : j + 1] == [cell] for j, cell in labels for other in later)


def squared(names: list[str] | None, body: list[Row], spaced: bool, notes: list[str]) -> Layout:
    if not body:
        raise TableError("It has no rows of data.")
    usual = max(Counter(len(row.cells) for row in body).most_common(), key=lambda item: item[::-1])[0]
    width = usual if names is None else len(names)
    rows, short = [], []
    for row in body:
        if any(cell != "" for cell in row.cells[width:]):
            raise TableError(
                f"Line {row.line} has {counted(len(row.cells), 'value')}, but the table has "
                f"{counted(width, 'column')}: {quoted(' | '.join(row.texts))}. Put quotes around "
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


def plain_rows(lines: Sequence[str], start: int, split: Callable[[str], list[str]], mark: str) -> list[Row]:
    """The rows from the index `start` on, without empty lines and comments, which begin with `mark`."""
    return within_limits(
        Row(number, [cleaned(text) for text in split(line)])
        for number, line in enumerate(lines[start:], start + 1)
        if line.strip(" \t,;") and not line.lstrip().startswith(mark)
    )
