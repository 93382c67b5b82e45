"""A column of a table: separated by commas, semicolons, tabs or blanks."""

import csv
import re
from collections import deque
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator

from problems.errors import ProblemError, shorten
from problems.external.numbers import parse_number
from problems.external.readers.base import Reader, Take, reduce_numbers
from problems.external.text import read_lines

_DELIMITERS = ("\t", ";", ",", " ")
_BATCH = 4096


def _column(given: Any) -> str | int:
    if isinstance(given, str) or (type(given) is int and given >= 1):
        return given
    raise ProblemError(f"Give the column's heading, or its number counted from 1, not {given!r}.")


class ColumnReader(Reader):
    """The numbers under a heading, or in the column of a number. Titles, units and comments are skipped."""

    column: Annotated[Any, PlainValidator(_column)]
    take: Take = "last"

    def sought(self, response: str) -> str:
        return f"column {self.column!r}"

    def extract(self, path: Path, response: str, encoding: str | None) -> Any:
        cells = self._cells(read_lines(path, encoding))
        if self.take in ("first", "last"):
            cells = islice(cells, 1) if self.take == "first" else iter(deque(cells, 1))
        batches = iter(lambda: [parse_number(cell) for cell in islice(cells, _BATCH)], [])
        return reduce_numbers(map(np.array, batches), self.take)

    def _cells(self, lines: Iterator[str]) -> Iterator[str]:
        delimiter, index = (
            self._find_heading(lines) if isinstance(self.column, str) else ("", self.column - 1)
        )
        started = False
        for line in lines:
            if not line.strip(" \t,;") or line.lstrip().startswith(("#", "%")):
                continue
            used = delimiter or next(each for each in _DELIMITERS if each in line.strip() or each == " ")
            # Where commas do not separate cells, they are decimal marks.
            cells = [cell.replace(",", ".") if used in ";\t" else cell for cell in _split(line, used)]
            if not started and not any(re.match(r"[-+]?\.?\d|\*\*|[-+]?(nan|inf)$", c, re.I) for c in cells):
                continue
            started, delimiter = True, used
            yield cells[index] if index < len(cells) else ""

    def _find_heading(self, lines: Iterator[str]) -> tuple[str, int]:
        first = ""
        for line in lines:
            first = first or line.strip()
            for delimiter in _DELIMITERS if self.column in line else ():
                cells = _split(line.lstrip("#% "), delimiter)
                if self.column in cells and (len(cells) > 1 or delimiter == " " or " " in self.column):
                    return delimiter, cells.index(self.column)
        raise ValueError(f"there is no such heading. The file starts with {shorten(first, 120)!r}")


def _split(line: str, delimiter: str) -> list[str]:
    line = line.strip().replace("\t", " ") if delimiter == " " else line
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error as error:
        raise ValueError(str(error)) from None
