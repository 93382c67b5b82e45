"""From columns of cells to numbers or text, with the decimal mark that the table itself shows."""

import math
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from voropt.tables.cells import NO_NUMBER, Cell, Readings, is_no_label, is_no_value, label, readings
from voropt.tables.errors import quoted
from voropt.tables.units import split_unit


@dataclass
class Column:
    """One column on its way to being typed. Its `trouble` is raised only if someone needs its numbers."""

    name: str
    cells: Sequence[Cell]
    lines: Sequence[int]
    missing: Collection[str]
    numbers: dict[int, Readings] = field(default_factory=dict)  # by row
    words: list[int] = field(default_factory=list)  # rows that hold neither a number nor a gap
    marks: Counter[str] = field(default_factory=Counter)  # cells that allow only one decimal mark
    unit: str = ""
    trouble: str | None = None

    def __post_init__(self) -> None:
        units: dict[str, int] = {}
        for row, cell in enumerate(self.cells):
            if self.missing and label(cell) in self.missing:
                continue
            found, unit = readings(cell), ""
            if found == NO_NUMBER:
                if is_no_value(cell):
                    continue
                cell, unit = split_unit(str(cell))
                found = readings(cell)
            if found == NO_NUMBER:
                self.words.append(row)
                continue
            self.numbers[row] = found
            units.setdefault(unit, row)
            if None in found:
                # A cell with both marks, such as 1.234,5, shows that this table groups its thousands.
                weight = len(self.cells) if "." in str(cell) and "," in str(cell) else 1
                self.marks["." if found.comma is None else ","] += weight
        self.unit = next(iter(units), "")
        if self.is_numeric and len(units) > 1:
            one, other = list(units.values())[:2]
            self.trouble = (
                f"{self._place(other)} is not in the unit of {quoted(self.cells[one])} on line "
                f"{self.lines[one]}. Write the whole column in one unit."
            )
        if self.is_numeric and self.words:
            word = quoted(self.cells[self.words[0]])
            self.trouble = (
                f"{self._place(self.words[0])} is not a number. Correct it, or use --missing {word} to leave "
                f"such rows out, or --categories {quoted(self.name)} if the column holds labels."
            )

    @property
    def is_numeric(self) -> bool:
        return len(self.numbers) >= max(1, len(self.words))

    @property
    def has_codes(self) -> bool:
        """Whether a cell has digits that a float would lose: leading zeros, or more than 15."""
        digits = (cell for cell in self.cells if isinstance(cell, str) and len(cell) > 1 and cell.isdigit())
        return any(cell[0] == "0" or len(cell) > 15 for cell in digits)

    def labels(self) -> list[str | None]:
        return [None if is_no_label(c) or label(c) in self.missing else label(c) for c in self.cells]

    def values(
        self, decimal: str | None, table_marks: Counter[str], separator: str, notes: list[str]
    ) -> list[float] | list[str | None]:
        """Numbers with NaN for gaps; or, for text and for a column in trouble, labels with None."""
        if not self.is_numeric or self.trouble:
            return self.labels()
        doubtful = [row for row, (a, b) in self.numbers.items() if a != b and a is not None and b is not None]
        mark = decimal or self._mark(doubtful, table_marks, separator, notes)
        if mark is None:
            return self.labels()
        values = [math.nan] * len(self.cells)
        for row, (point, comma) in self.numbers.items():
            value = comma if point is None or (mark == "," and comma is not None) else point
            if value is not None and math.isfinite(value):
                values[row] = value / 100 if self.unit == "%" else value
        if self.unit == "%":
            notes.append(f"Read the percentages in {quoted(self.name)} as fractions: 50% is 0.5.")
        elif self.unit:
            notes.append(f"Read {quoted(self.name)} as numbers in {self.unit}.")
        return values

    def _mark(self, doubtful: list[int], table: Counter[str], separator: str, notes: list[str]) -> str | None:
        """The decimal mark for cells such as 1,234: the column's, else the table's, else None."""
        if not doubtful:
            return "."
        marks = self.marks or table
        written = {"," if "," in str(self.cells[row]) else "." for row in doubtful}
        if written == {"."} and (set(marks) == {"."} or separator == "," or not marks and separator != ";"):
            return "."
        first = self.numbers[doubtful[0]]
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
