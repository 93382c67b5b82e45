"""A column of a table in a solver's output: `rows` splits lines, `headings` names cells, `scan` follows."""

from collections import deque
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import PlainValidator

from problems.errors import ProblemError, shorten, suggestion
from problems.external.readers.base import SeriesReader
from problems.external.readers.column.scan import Scan
from problems.external.readers.reading import Reading, Sighting, summarise
from problems.external.text import read_lines


def _column(given: Any) -> str | int:
    if (isinstance(given, str) and given.strip()) or (type(given) is int and given >= 1):
        return given
    raise ProblemError(f"Give the column's heading, or its number counted from 1, not {given!r}.")


class ColumnReader(SeriesReader):
    """The numbers under a heading, or in the column of a number. Titles, units and comments are skipped."""

    column: Annotated[Any, PlainValidator(_column)]

    def sought(self, response: str) -> str:
        return f"column {self.column!r}" + (f" after '{self.after}'" if self.after else "")

    def abscissae(self) -> Self:
        """The reader of the column, in the same table, that this one lies `along`."""
        along = str(self.along)
        return self.model_copy(update={"column": int(along) if along.isdecimal() else along, "unit": None})

    def extract(self, path: Path, response: str, encoding: str | None) -> Reading:
        sightings = self._sightings(path, encoding)
        reading = summarise(sightings, self.take, self.last, self.unit)
        deque(sightings, 0)  # a second table would make even the first value doubtful
        return reading

    def _sightings(self, path: Path, encoding: str | None) -> Iterator[Sighting]:
        # Rows that are mostly words look like prose, so they count only where there are no others.
        for wordy in (False, True):
            scan = Scan(self.column, self.after, self.until, self.take in ("first", "last"), wordy)
            sightings = scan.follow(read_lines(path, encoding))
            if first := next(sightings, None):
                return chain([first], sightings)
        if self.after and not scan.marked:
            raise ValueError("nothing matches after")
        if scan.table or isinstance(self.column, int):
            raise ValueError("no rows of numbers were found")
        if scan.doubt:
            raise ValueError(scan.doubt)
        start = next(filter(str.strip, read_lines(path, encoding)), "").strip()
        hint = suggestion(self.column, scan.names)
        known = f" The headings are: {shorten(', '.join(scan.names), 300)}." if scan.names else ""
        raise ValueError(
            f"there is no such heading above rows of numbers.{hint}{known} "
            f"The file starts with {shorten(start, 120)!r}"
        )
