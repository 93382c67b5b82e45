"""Names of several words above columns that blanks separate, told apart by where they stand."""

from itertools import pairwise

from problems.external.readers.column.names import by_place, cells_under
from problems.external.readers.column.rows import BLANKS, Line
from voropt.tables.cells import Row, cleaned, is_number

_HEAD = 200


def with_aligned_names(rows: list[Row], lines: list[str]) -> list[Row]:
    """`rows`, where a row of words is split again if each of its names stands over one cell of the next."""
    for index, (row, below) in enumerate(pairwise(rows[:_HEAD])):
        if any(map(is_number, row.cells)) or below.comment or not any(map(is_number, below.cells)):
            continue
        text, values = lines[row.line - 1], Line(lines[below.line - 1], BLANKS)
        if row.comment:
            text = text.lstrip("#%!/ ").rjust(len(text))
        names = by_place(text, values, alone=True) or []
        places = [cells_under(name.span, values) for name in names]
        fitting = places == [[j] for j in range(len(names))] and 2 < len(names) < len(row.cells)
        if fitting and len(below.cells) in (len(names), len(row.cells)):
            rows[index] = row._replace(cells=[cleaned(name.parts[0]) for name in names])
    return rows
