"""A table that was read, and finding its columns by the names that people type."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from problems.errors import suggestion
from voropt.tables.cells import folded, is_no_value, is_number
from voropt.tables.errors import TableError, listing, quoted, word_remedy
from voropt.tables.units import is_same_unit, unit_in, without_unit

if TYPE_CHECKING:
    import pandas as pd


@dataclass
class Table:
    """Columns of floats (NaN where missing) or of text, indexed by their line in the file.

    `notes` are sentences for the user on what was skipped or assumed. A column that should be numbers and
    is not stays text in `frame`, with the reason in `troubles`, so take numbers through `numbers`. With no
    header the names are ``column1``, ``column2`` and so on.
    """

    frame: pd.DataFrame
    source: str
    notes: list[str] = field(default_factory=list)
    has_header: bool = True
    troubles: dict[str, str] = field(default_factory=dict)
    codes: dict[str, list[str | None]] = field(default_factory=dict)  # as written, where 007 is not 7.0
    aliases: dict[str, list[str]] = field(default_factory=dict)  # other names that a column answers to
    added: list[str] = field(default_factory=list)  # columns that were made from the file's structure
    units: dict[str, list[str]] = field(default_factory=dict)  # from a row of units, and from the cells
    gaps: dict[str, dict[int, str]] = field(default_factory=dict)  # by line: the words read as NaN
    asides: list[int] = field(default_factory=list)  # lines with text that are neither names nor data

    def find(self, name: str, among: Iterable[str] | None = None) -> str | None:
        """The column called `name`: exactly, else with a unit in brackets, else in another letter case."""
        columns = self.frame.columns if among is None else list(among)
        if name in columns:
            return name
        key, bare = folded(name), folded(without_unit(name))
        for matches in (
            [column for column in columns if without_unit(column) == name],
            [column for column in columns if folded(column) == key],
            [column for column in columns if key == folded(without_unit(column)) or bare == folded(column)],
            [column for column in columns if self._answers_to(column, key)],
        ):
            if len(matches) > 1:
                raise TableError(
                    f"{self.source}: {quoted(name)} may be {' or '.join(map(quoted, matches[:4]))}. "
                    "Spell it exactly."
                )
            if matches:
                return matches[0]
        return None

    def _answers_to(self, column: str, key: str) -> bool:
        return any(key in (folded(name), folded(without_unit(name))) for name in self.aliases.get(column, ()))

    def match(self, names: Iterable[str]) -> dict[str, str]:
        """The column of each name that has one. No column serves two names, such as ``t`` and ``T``."""
        names = list(names)
        found = {name: name for name in names if name in self.frame.columns}
        free = [column for column in self.frame.columns if column not in found]
        bare = {without_unit(column) for column in free}
        for name in sorted(names, key=lambda name: name not in bare):
            if name not in found and (column := self.find(name, free)) is not None:
                found[name] = column
                free.remove(column)
        return {name: found[name] for name in names if name in found}

    def column(self, name: str) -> str:
        """As `find`, but also by position (1 is the first, ``last`` the last), and an error if absent."""
        if (column := self.find(name)) is not None:
            return column
        columns = list(self.frame.columns)
        if folded(name) == "last":
            return columns[-1]
        if name.isdecimal() and 1 <= int(name) <= len(columns):
            return columns[int(name) - 1]
        hint = suggestion(name, columns)
        raise TableError(f"{self.source} has no column {quoted(name)}.{hint} {self.describe_columns()}")

    def other_unit(self, column: str, name: str, unit: str) -> str | None:
        """A unit other than `unit` that the table states for the column which stands for `name`."""
        headings = [text for text in (column, *self.aliases.get(column, ())) if folded(text) != folded(name)]
        stated = [*map(unit_in, headings), *self.units.get(column, ())]
        return next((own for own in stated if own and unit and not is_same_unit(own, unit)), None)

    def require_unit(self, column: str, name: str, unit: str) -> None:
        """Raise TableError if the table states another unit than a study's, which may be none."""
        if other := self.other_unit(column, name, unit):
            raise TableError(
                f"{self.source} has {quoted(column)} in {quoted(other)}, but the study has {quoted(name)} in "
                f"{quoted(unit)}, and nothing is converted. Give the values in that unit. If they are "
                "already, write the unit as the study does."
            )

    def describe_columns(self) -> str:
        if self.has_header:
            return f"Its columns are {listing(self.frame.columns, 30)}."
        return f"It has no row of names, so its columns go by position: 1 to {self.frame.shape[1]}."

    def is_numeric(self, column: str) -> bool:
        return bool(self.frame[column].dtype.kind in "fiu")

    def holds_numbers(self, column: str) -> bool:
        """Whether it is meant to, even if a cell is in the way."""
        return self.is_numeric(column) or column in self.troubles

    def numbers(self, name: str) -> pd.Series:
        """A column as floats, or an error that names the first cell in the way."""
        column = self.column(name)
        if column in self.troubles:
            raise TableError(f"{self.source}: {self.troubles[column]}")
        values = self.frame[column]
        if self.is_numeric(column):
            return values.astype(float)
        for line, text in values.dropna().items():
            if not is_number(text) and not is_no_value(text):
                raise TableError(
                    f"{self.source}: Column {quoted(column)} must hold numbers, but line {line} has "
                    f"{quoted(text)}. {word_remedy(text)}"
                )
        return values.map(lambda _: float("nan")).astype(float)
