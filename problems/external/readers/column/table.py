"""One table of a file: its column's cell in each row, and whether a later heading continues it."""

import re
from contextlib import suppress

from problems.errors import shorten
from problems.external.numbers import parse_number
from problems.external.readers.column.headings import SPACED_OUT, Heading, unit_of
from problems.external.readers.column.names import Name, cells_under, has_carriage_control
from problems.external.readers.column.rows import BLANKS, Line, Span, is_value
from problems.external.readers.reading import Sighting
from problems.external.units import is_unit

EMPTY = "the cell is empty, which is not a number"

SUMMARY = re.compile(r"(totals?|sum|mean|average|max(imum)?|min(imum)?):?", re.IGNORECASE)
_COMPLEX = re.compile(r"\(REAL/IMAGINARY\)|\(MAGNITUDE/PHASE\)")

LEAP = 12.0  # times the first column's widest step so far: more than a sweep by decades makes
_FIXED = re.compile(r"[-+]?\d*\.(\d{3,})(?:([eEdD])[-+]?\d+)?")  # fewer decimals may agree by chance
_WHOLE = re.compile(r"[-+]?\d+")
_NUMBER = re.compile(r"(?<![^\W\d])[-+]?\d[\d.]*(?:[eE][-+]?\d+)?")


class Table:
    """A table from its first `row`, which is on `line`. `column` is a number, or a name in `heading`."""

    def __init__(self, column: str | int, heading: Heading | None, row: Line, line: int) -> None:
        self.heading, self.line = heading, line
        self.first = self.latest = self.previous = heading.row if heading and isinstance(column, str) else row
        if isinstance(column, str) and heading:
            self._names = heading.find(column)
            self._unit, self._doubt = unit_of(self._names[0]), _doubt(heading, self._names[0])
        else:
            self._names, self._unit, self._doubt = [Name([], Span("", 0, 0), int(column) - 1)], "", ""
        self._formats = _formats(self.first)  # that every row so far has had
        self._widest_step = 0.0

    def sighting(self, row: Line, line: int, one_row: bool) -> Sighting:
        """`one_row` says that the cell will not be pooled with others, so that a total does no harm."""
        self.previous, self.latest = self.latest, row
        self._formats = self._formats and self._formats & _formats(row)
        with suppress(ValueError):
            step = parse_number(row.cells[0]) - parse_number(self.previous.cells[0])
            self._widest_step = max(self._widest_step, step)
        try:
            index, *others = (self._index(name, row) for name in self._names)
            cell = _cell(row, index)
            if any(_cell(row, other) != cell for other in others):
                stacked = dict.fromkeys(repr(" ".join(name.parts)) for name in self._names)
                raise ValueError(
                    f"several columns have this heading: {', '.join(stacked)}. Give it whole, or the "
                    "column's number"
                )
            if not one_row and SUMMARY.fullmatch(row.cells[0]) and any(self.first.shape[:1]):
                raise ValueError(f"this row sums up the others. Leave it out with until = '{row.cells[0]}'")
        except ValueError as error:
            return Sighting((), line, row.text, trouble=str(error))
        after = _cell(row, index + 1)
        unit = self._unit or (after if after[1:2].isalpha() and is_unit(after) else "")
        trouble = self._doubt or ("" if cell.strip("-") else EMPTY)
        # Where commas do not separate cells, they are decimal marks.
        cell = cell.replace(",", ".") if row.delimiter in ";\t" else cell
        return Sighting((cell,), line, row.text, unit, trouble)

    def goes_on(self, row: Line, evenly: bool = False) -> bool:
        """Whether the first column goes on rising in `row`, as times and iterations do."""
        try:
            before, latest, new = (parse_number(each.cells[0]) for each in (self.previous, self.latest, row))
        except ValueError:
            return False
        return new > latest and (not evenly or abs(new - 2 * latest + before) < 0.01 * (new - latest))

    def is_trailer(self, row: Line) -> bool:
        """Whether `row` has only whole numbers, such as a block's sizes, and the table a fixed format."""
        return bool(self._formats) and all(map(_WHOLE.fullmatch, row.cells)) and not self.goes_on(row, True)

    def breaks_with(self, row: Line) -> bool:
        """Whether a row that `goes_on` has none of the table's formats, or leaps far ahead of it."""
        if self.goes_on(row, evenly=True) or not self._widest_step:
            return False
        leaps = parse_number(row.cells[0]) - parse_number(self.latest.cells[0]) > LEAP * self._widest_step
        return leaps or bool(self._formats) and not self._formats & _formats(row)

    def lines_up(self, row: Line) -> bool:
        """Whether blanks separate the cells of `row`, and each stands under one of the latest row."""
        new, old = row.spans, self.latest.spans
        under = (a.start == b.start or a.end == b.end for a, b in zip(new, old, strict=False))
        return row.delimiter == BLANKS and len(new) == len(old) and all(under)

    def _index(self, name: Name, row: Line) -> int:
        """The cell's index, which lies past the row's end if it is empty."""
        model = self.first if name.parts else self.previous
        regular = len(row.cells) == len(model.cells)
        if name.index is not None:
            width = max(len(model.cells), len(self.heading.names) if self.heading else 0)
            if regular or row.delimiter != BLANKS and not any(row.cells[width:]):
                return name.index
            if name.index < row.leading_values and row.has_remark_beside(model):
                return name.index
            if not name.parts and (len(model.cells) == 1 or name.index >= len(row.cells)):
                return name.index
            if not (name.parts and self.heading and self.heading.aligned):
                raise ValueError(
                    f"the row has {len(row.cells)} cells where others have {len(model.cells)}, so the "
                    "value is cut off or shifted, and is not a number to trust"
                )
        cells = cells_under(name.span, row)
        if not cells and name.index is not None:
            cells = cells_under(self.first.spans[name.index], row)
        cells = cells or self._strays(name, row)
        if len(cells) > 1:
            raise ValueError(f"the heading stands over {len(cells)} cells. Give the column's number")
        return cells[0] if cells else len(row.cells)

    def _strays(self, name: Name, row: Line) -> list[int]:
        """The cells that stand under no name, and nearest to this one. Only without any is its cell empty."""
        names = self.heading.names if self.heading else []
        claimed = {i for each in names for i in cells_under(each.span, row)}
        strays = [
            i
            for i, cell in enumerate(row.spans)
            if i not in claimed and i >= has_carriage_control(row)
            if min(names, key=lambda each: _gap(each.span, cell)) is name
        ]
        if any(_gap(name.span, row.spans[i]) > 2 for i in strays):
            raise ValueError("a cell stands beside the heading, and none under it. Give the column's number")
        return strays


def _formats(row: Line) -> set[tuple[int, int, str]]:
    """The place, the decimals and the exponent's letter of each cell that may have a fixed format."""
    cells = enumerate(map(_FIXED.fullmatch, row.cells))
    return {(place, len(found[1]), found[2]) for place, found in cells if found}


def _gap(one: Span, other: Span) -> int:
    return max(one.start - other.end, other.start - one.end)


def _cell(row: Line, index: int) -> str:
    return row.cells[index] if index < len(row.cells) else ""


def _doubt(heading: Heading, name: Name) -> str:
    """Why the cells under a name may not all be what it says."""
    upper, lower = name.parts[0], name.parts[-1]
    twins = len(upper) == len(lower) > 2 and sum(a != b for a, b in zip(upper, lower, strict=True)) == 1
    if twins or _COMPLEX.search(heading.title):
        return "each entry of this table takes two lines, of different quantities. Read it with a regex"
    row, end = heading.row, max(each.span.end for each in heading.names)
    if name.index is None and name.span.end == end:
        beyond = [cell for cell in row.spans if cell.start >= end and is_value(cell.text)]
        if beyond:
            return (
                f"more values than names follow in {shorten(heading.text, 60)!r}, so the last name may "
                "mean any of them. Give the column's number"
            )
    return ""


def is_same(old: Table, new: Table) -> bool:
    """Whether a table is the next page or the next time step of another."""
    if not (old.heading and new.heading):
        return len(old.latest.cells) == len(new.first.cells) and not new.heading
    if _wording(old.heading) != _wording(new.heading):
        return False
    titles = old.heading.title, new.heading.title
    if not titles[1]:
        new.heading.title = titles[0]
    if not titles[1] or _without_numbers(titles[0]) == _without_numbers(titles[1]):
        return True
    counts_on = old.goes_on(new.first, evenly=True) and not SPACED_OUT.search(titles[1])
    return counts_on or " for set " in new.heading.text


def two_tables(one: Table, other: Table) -> ValueError:
    return ValueError(
        f"two tables have this column, {_describe(one)} and {_describe(other)}. "
        "Choose one with after, a regex for its title, or leave one out with until"
    )


def _wording(heading: Heading) -> list[str]:
    parts = [part for name in heading.names for part in name.parts]
    return _without_numbers(" ".join([heading.text, *parts]))


def _without_numbers(text: str) -> list[str]:
    return _NUMBER.sub("", text).split()


def _describe(table: Table) -> str:
    heading = table.heading
    words = heading and " ".join((heading.text if " for set " in heading.text else heading.title).split())
    return f"at line {table.line}" + (f" ({shorten(words, 60)!r})" if words else "")
