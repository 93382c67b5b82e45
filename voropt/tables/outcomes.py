"""Columns of pass and fail, as people and spreadsheets write them."""

import pandas as pd

from problems.truths import read_truth
from surrogate.comparison.pass_fail import read_outcome
from voropt.tables.cells import is_no_value, is_number
from voropt.tables.errors import TableError, quoted
from voropt.tables.table import Table


def outcome_words(table: Table, column: str) -> pd.Series | None:
    """A column that is pass or fail, in words that `read_outcome` knows; None for any other.

    Among numbers, ``failed`` is a gap. So a column that has no word for a pass is not pass or fail.
    """
    if table.is_numeric(column):
        return None
    cells = table.frame[column]
    words = {cell: _word(cell) for cell in cells.dropna().unique()}
    known = [word for word in words.values() if word is not None]
    strays = [cell for cell, word in words.items() if word is None and not is_no_value(cell)]
    if all(is_no_value(word) or is_number(word) for word in known) or any(map(is_number, strays)):
        return None
    if strays and 2 * cells.isin(strays).sum() < cells.count():
        raise TableError(
            f"{table.source}: Column {quoted(column)} is pass or fail, but line "
            f"{cells.index[cells == strays[0]][0]} has {quoted(strays[0])}. Write pass or fail there, or use "
            f"--missing {quoted(strays[0])} if it marks a gap."
        )
    return None if strays else cells.map(words)


def response_numbers(table: Table, column: str) -> pd.Series:
    """As `table.numbers`, with 1 for a pass and 0 for a fail."""
    words = outcome_words(table, column)
    return table.numbers(column) if words is None else words.map(read_outcome).astype(float)


def _word(cell: object) -> str | None:
    if read_outcome(cell) is not None:
        return str(cell)
    return None if (truth := read_truth(cell)) is None else str(truth).lower()
