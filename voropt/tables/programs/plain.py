"""What the programs' layouts share: rows of plain values below names that are already known."""

from collections.abc import Callable, Sequence

from voropt.tables.cells import Cell, Row, cleaned
from voropt.tables.errors import check_size

HEAD = 200  # lines in which a program shows itself


def plain_rows(
    lines: Sequence[str], start: int, split: Callable[[str], list[str]], comment: str
) -> list[Row]:
    """The rows from the index `start` on, without empty lines and those that begin with `comment`."""
    rows, total = [], 0
    for number, line in enumerate(lines[start:], start + 1):
        if line.strip(" \t,;") and not line.lstrip().startswith(comment):
            cells: list[Cell] = [cleaned(text) for text in split(line)]
            total += len(cells)
            check_size(total, len(cells))
            rows.append(Row(number, cells))
    return rows
