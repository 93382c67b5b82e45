"""From columns of cells to numbers or text, with the decimal mark that the table itself shows."""

from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np

from voropt.tables.cells import NO_NUMBER, Cell, Readings, is_no_label, is_no_value, label, readings
from voropt.tables.errors import quoted, word_remedy
from voropt.tables.units import split_unit


class Column:
    """One column on its way to being typed. Its `trouble` is raised only if someone needs its numbers."""

    def __init__(
        self, name: str, cells: Sequence[Cell], lines: Sequence[int], missing: Collection[str]
    ) -> None:
        self.name, self.cells, self.lines, self.missing = name, cells, lines, missing
        self.numbers = np.full(len(cells), np.nan)
        self.doubtful: dict[int, Readings] = {}  # by row: cells such as 1,234, which have two values
        self.marks: Counter[str] = Counter()  # how many cells allow only one decimal mark, by mark
        words: list[int] = []  # rows that hold neither a number nor a gap
        units: dict[str, int] = {}  # the first row of each
        sentinels = {readings(text).point for text in missing} - {None}  # -999 is also -999.0
        for row, cell in enumerate(cells):
            found, unit = readings(cell), ""
            if missing and (label(cell) in missing or sentinels.intersection(found)):
                continue
            if found == NO_NUMBER and not is_no_value(cell):
                cell, unit = split_unit(str(cell))
                if (found := readings(cell)) == NO_NUMBER:
                    words.append(row)
            if found != NO_NUMBER:
                units.setdefault(unit, row)
                self._add(row, str(cell), found)
        self.unit = next(iter(units), "")
        self.is_numeric = (~np.isnan(self.numbers)).sum() >= max(1, len(words))
        self.trouble = self._trouble(words, list(units.values())) if self.is_numeric else None

    def _add(self, row: int, text: str, found: Readings) -> None:
        self.numbers[row] = found.comma if found.point is None else found.point
        if None in found:
            # A cell with both marks, such as 1.234,5, shows that this table groups its thousands.
            weight = len(self.cells) if "," in text and "." in text else 1
            self.marks["." if found.comma is None else ","] += weight
        elif found.point != found.comma:
            self.doubtful[row] = found

    def _trouble(self, words: list[int], unit_rows: list[int]) -> str | None:
        if words:
            return f"{self._place(words[0])} is not a number. {word_remedy(str(self.cells[words[0]]))}"
        if len(unit_rows) > 1:
            one, other = unit_rows[:2]
            return (
                f"{self._place(other)} is not in the unit of {quoted(self.cells[one])} on line "
                f"{self.lines[one]}. Write the whole column in one unit."
            )
        return None

    @property
    def has_codes(self) -> bool:
        """Whether a cell has digits that a float would lose: leading zeros, or more than 15."""
        digits = (cell for cell in self.cells if isinstance(cell, str) and len(cell) > 1 and cell.isdigit())
        return any(cell[0] == "0" or len(cell) > 15 for cell in digits)

    def gaps(self) -> dict[int, str]:
        """By line, the cells without a number that would be labels among labels, such as ``none``."""
        rows = np.flatnonzero(np.isnan(self.numbers)).tolist() if self.is_numeric else ()
        written = ((self.lines[row], label(self.cells[row])) for row in rows)
        return {line: text for line, text in written if not is_no_label(text) and text not in self.missing}

    def labels(self) -> list[str | None]:
        return [None if is_no_label(c) or label(c) in self.missing else label(c) for c in self.cells]

    def values(
        self, decimal: str | None, table_marks: Counter[str], separator: str, notes: list[str]
    ) -> np.ndarray | list[str | None]:
        """Numbers with NaN for gaps; or, for text and for a column in trouble, labels with None."""
        if not self.is_numeric or self.trouble:
            return self.labels()
        mark = decimal or self._mark(table_marks, separator, notes)
        if mark is None:
            return self.labels()
        values = np.where(np.isfinite(self.numbers), self.numbers, np.nan)
        if mark == ",":
            values[list(self.doubtful)] = [found.comma for found in self.doubtful.values()]
        if self.unit == "%":
            values /= 100
            notes.append(f"Read the percentages in {quoted(self.name)} as fractions: 50% is 0.5.")
        elif self.unit:
            notes.append(f"Read {quoted(self.name)} as numbers in {self.unit}.")
        return values

    def _mark(self, table: Counter[str], separator: str, notes: list[str]) -> str | None:
        """The decimal mark for cells such as 1,234: the column's, else the table's, else None."""
        if not (doubtful := list(self.doubtful)):
            return "."
        marks = self.marks or table
        written = {"," if "," in str(self.cells[row]) else "." for row in doubtful}
        if written == {"."} and (set(marks) == {"."} or separator == "," or not marks and separator != ";"):
            return "."
        first = self.doubtful[doubtful[0]]
        if len(marks) == 1:
            [mark] = marks
            if written == {mark}:
                return mark
            # One stray decimal comma must not multiply a column of 1.234, 2.345, ... by a thousand.
            support = marks[mark] if table["."] else table[mark]
            if len(written) == 1 and (mark == "." or support >= len(doubtful)):
                notes.append(
                    f"{self._place(doubtful[0])} was read as {first[mark == ',']:g}, since other cells have "
                    f"a decimal {'point' if mark == '.' else 'comma'}; --decimal says otherwise."
                )
                return mark
        self.trouble = (
            f"{self._place(doubtful[0])} may be {first.point:g} or {first.comma:g}. "
            "Use --decimal point for the first, or --decimal comma for the second."
        )
        return None

    def _place(self, row: int) -> str:
        return f"Line {self.lines[row]}, column {quoted(self.name)}: {quoted(self.cells[row])}"
