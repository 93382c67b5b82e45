"""Rows among and below the data that are not data: repeated names, captions, footnotes and totals."""

import re

from voropt.tables.cells import Cell, Row, has_number, is_no_value
from voropt.tables.errors import TableError, line_listing, listing

_SUMMARY = re.compile(
    r"((grand |sub)?totals?|sum|summe|gesamt|mean|mittelwert|average|avg|median|min(imum)?|max(imum)?"
    r"|std|st(d|andard)?\.? ?dev(iation)?)[.:]?",
    re.IGNORECASE,
)


def without_asides(
    body: list[Row], numeric: list[int], headings: list[list[Cell]], notes: list[str]
) -> list[Row]:
    """The rows of data. `numeric` lists the columns of numbers. A second table is refused."""
    counted = [row for row in body if any(map(has_number, row.at(numeric)))]
    if not counted:
        return body
    with_numbers = {row.line for row in counted}
    kept: list[Row] = []
    skipped: list[Row] = []
    for row in body:
        aside = row.cells in headings or row.line not in with_numbers and _is_aside(row, numeric, counted[-1])
        (skipped if aside else kept).append(row)
    foot = len(kept)
    while foot > 1 and _is_summary(kept[foot - 1]):
        foot -= 1
    # Where "max" is also a label further up, it is a load case, not a summary.
    if foot < len(kept) and not any(map(_is_summary, kept[:foot])):
        kept, skipped = kept[:foot], skipped + kept[foot:]
    if skipped:
        lines = line_listing(sorted(row.line for row in skipped))
        notes.append(f"Skipped {lines} (captions, repeated names or totals).")
    return kept


def _is_aside(row: Row, numeric: list[int], last: Row) -> bool:
    """Whether a row with no numbers is other than a sample whose values are missing or mistyped."""
    filled = row.filled
    words = {cell for cell in row.at(numeric) if not is_no_value(cell)}
    if not words:
        return len(filled) == 1 and not is_no_value(filled[0])
    if row.line > last.line or len(row.cells) != len(last.cells) or 2 * len(filled) <= len(last.filled):
        return True
    if len(words) == len(numeric) > 1:
        raise TableError(
            f"Line {row.line} starts a second table, with other names ({listing(filled, 4)}). "
            "Keep one table in a file or sheet."
        )
    return False


def _is_summary(row: Row) -> bool:
    return bool(_SUMMARY.fullmatch(str(row.filled[0])))
