"""Following one table through a log that holds messages, page breaks and other tables."""

import re
from collections import deque
from collections.abc import Iterable, Iterator
from copy import copy

from problems.errors import shorten
from problems.external.readers.column.headings import COMMENT, RULE, SPACED_OUT, Heading, find_heading
from problems.external.readers.column.rows import BLANKS, PRINTER, Line, is_value
from problems.external.readers.column.table import EMPTY, SUMMARY, Table, is_same, two_tables
from problems.external.readers.reading import Sighting
from problems.external.units import is_unit

_REMEMBERED = 40  # lines of text above a row: room for a page's banner and a heading
_LABELLED = (
    "this line may or may not be a row of the table. "
    "Leave it out with after or until, or read it with a regex"
)
_FAILED = re.compile(r"fail(ed|ure)?|err(or)?|diverged|none|null|\*+", re.IGNORECASE).fullmatch


class Scan:
    """One pass over a file. Afterwards `table`, `marked`, `names` and `doubt` explain an empty result.

    A mark, which is a line of text that matches `after`, selects the next table that has the column.
    Without one, the file must hold a single such table, which may come in several parts.
    """

    def __init__(
        self, column: str | int, after: str | None, until: str | None, one_row: bool, wordy: bool
    ) -> None:
        self.column, self.one_row, self.wordy = column, one_row, wordy
        self.after, self.until = (regex and re.compile(regex).search for regex in (after, until))
        self.table: Table | None = None  # the latest with the column
        self.marked = False
        self.names: dict[str, None] = {}  # of the other tables
        self.doubt = ""
        self._inside = after is None
        self._chosen: Table | None = None  # the one whose rows count
        self._earlier: Table | None = None  # the one that the mark before chose
        self._above: deque[str] = deque(maxlen=_REMEMBERED)
        self._within = self._ended = self._just_marked = False

    def follow(self, lines: Iterable[str]) -> Iterator[Sighting]:
        cut = None  # an empty cell is skipped, unless the file ends there
        before: list[bool] = []  # the shape of the last row outside the table
        for number, text in enumerate(lines, 1):
            row = self._as_row(text)
            if self.until and self._inside and self.until(text):
                self._inside = False
            counts = self._inside
            if self.after and (row is None or not counts) and self.after(text):
                self._inside = self.marked = self._just_marked = True
                self._chosen = None
            if row is None:
                if counts and self._within and not self._above and self.table is self._chosen:
                    yield from self._labelled_below(text, number)
                cut = None if text.strip() else cut
                if text.strip() or self._above and self._above[-1].strip() or not self._above:
                    self._above.append(text)
                continue
            unlike = not self._within and row.shape != before
            if any(map(str.strip, self._above)) or unlike and not self._ended:
                row = self._turn(row, number, counts and self._chosen in (None, self.table))
                if counts and (table := self.table) and table.line == number and self._is_chosen(table):
                    yield from self._labelled_rows(table)
            before = [] if self._within else row.shape
            self._above.clear()
            self._just_marked = False
            if self._within and (table := self.table):
                sighting = table.sighting(row, number, self.one_row)
                if counts and self._is_chosen(table):
                    skip = sighting.trouble == EMPTY and row.delimiter == BLANKS and not self.one_row
                    cut = sighting if skip and table.heading and isinstance(self.column, str) else None
                    yield from () if cut else (sighting,)
        yield from (cut,) if cut else ()

    def _labelled_rows(self, table: Table) -> Iterator[Sighting]:
        """The rows just above the first row of numbers, whose labels made them look like text."""
        rows: list[Line] = []
        for text in reversed(self._above):
            row = Line(text, table.first.delimiter)
            alike = len(row.cells) == len(table.first.cells) and not (self.after and self.after(text))
            if not alike or COMMENT.match(text) or not any(row.shape) or all(map(is_unit, row.cells)):
                break
            rows.insert(0, row)
        else:
            return  # with no heading above them, they may be one
        if not table.heading or not (alike or RULE.fullmatch(text)):
            return
        if any(self.column in row.cells for row in rows):
            return
        for line, row in enumerate(rows, table.line - len(rows)):
            sighting = copy(table).sighting(row, line, self.one_row)
            if sighting.tokens and is_value(sighting.tokens[0]):
                # It may be a message, or a row of units.
                doubtful = row.delimiter == BLANKS or sighting.tokens == ("1",)
                yield sighting._replace(trouble=_LABELLED) if doubtful else sighting

    def _labelled_below(self, text: str, number: int) -> Iterator[Sighting]:
        """A doubt, if the text just below a row has a label, and numbers that stand under that row's."""
        if not (table := self.table) or COMMENT.match(text) or self.after and self.after(text):
            return
        row, above = Line(text, table.first.delimiter), table.latest
        if row.delimiter != BLANKS or len(row.cells) != len(above.cells) or row.shape[1:] != above.shape[1:]:
            return
        pairs = zip(row.spans[1:], above.spans[1:], strict=True)
        if any(row.shape) and all(new.start == old.start or new.end == old.end for new, old in pairs):
            sighting = copy(table).sighting(row, number, self.one_row)
            if sighting.tokens and is_value(sighting.tokens[0]):
                yield sighting._replace(trouble=_LABELLED)

    def _as_row(self, text: str) -> Line | None:
        if COMMENT.match(text) or PRINTER.match(text) or not text.strip(" \t,;"):
            return None
        table = self.table if self._within and not self._above else None
        if table and _is_next_row(row := Line(text, table.first.delimiter), table):
            return row
        own = Line(text)
        is_heading = self.column in own.cells and not own.shape[0]
        if RULE.fullmatch(text) or not own.is_row(self.wordy) or is_heading:
            return None
        if self._above and self.table and SUMMARY.fullmatch(own.cells[0]) and self.table.first.shape[0]:
            return None  # it stands apart from the table, so it is not even its last row
        if table and own.delimiter == BLANKS and own.shape.count(False) > table.first.shape.count(False) + 1:
            return own if self.wordy and table.first.delimiter == BLANKS and not own.shape[0] else None
        return row if table else own

    def _turn(self, row: Line, number: int, counts: bool) -> Line:
        """Decide which table the first row after some text belongs to."""
        table, heading = self.table, find_heading(list(self._above), row, self.wordy)
        by_number = isinstance(self.column, int)
        resumed = Line(row.text, table.first.delimiter) if table else row
        alike = table is not None and not self._ended and resumed.shape == table.latest.shape
        if table and len(resumed.cells) == len(table.latest.cells):
            alike = alike or table.goes_on(resumed, evenly=True)
        if table and alike and heading and _is_message(heading, table, resumed):
            heading = None
        if heading and not by_number and heading.find(str(self.column)):
            return self._begin(heading, row, number)
        if table and alike and self._resumes(table, heading, resumed, number, counts):
            self._within, self._ended = True, False
            return resumed
        if by_number:
            return self._begin(heading, row, number)
        self._within, self._ended = False, self._ended or heading is not None and self._set_apart(heading)
        if heading and len(self.names) < 200:
            self.names |= dict.fromkeys(" ".join(name.parts) for name in heading.names)
        elif named := [text for text in self._above if str(self.column) in re.split(r"[\s,;]+", text)]:
            self.doubt = self.doubt or (
                f"the names in {shorten(named[-1].strip(), 100)!r} cannot be matched with the "
                f"{len(row.cells)} cells of line {number}. Give the column's number"
            )
        return row

    def _begin(self, heading: Heading | None, row: Line, number: int) -> Line:
        new = Table(self.column, heading, row, number)
        if self.table and self.table is self._chosen and is_same(self.table, new):
            self._chosen = new
        self.table, self._within, self._ended = new, True, False
        return new.first

    def _resumes(self, table: Table, heading: Heading | None, row: Line, number: int, counts: bool) -> bool:
        """Whether a row like the table's own is one of them, and the text above it only a message."""
        if table.is_trailer(row):
            return False
        rising = table.goes_on(row)
        if not self._above:  # it follows rows of another kind
            return rising
        if heading:
            own = set(table.heading.text.split()) if table.heading else set()
            apart = self._set_apart(heading)
            settled = self._just_marked or self.until or not counts or not rising or not own
            if own & set(heading.text.split()) or SPACED_OUT.search(heading.title) or apart and settled:
                return False
            # A message may have as many words as the table has columns.
            rising = not apart and table.goes_on(row, evenly=True)
        rising = rising and not table.breaks_with(row)
        remarks = [text.strip() for text in self._above if not (RULE.fullmatch(text) or COMMENT.match(text))]
        if (remarks or heading and apart) and counts and not (self._just_marked or self.until or rising):
            text = remarks[-1] if remarks else self._above[-1]
            raise ValueError(
                f"the rows from line {number}, below {shorten(text, 60)!r}, may or may not belong to the "
                "table. Mark its ends with after and until"
            )
        return True

    def _set_apart(self, heading: Heading) -> bool:
        spaced = heading.row.delimiter != BLANKS or "  " in heading.text
        return spaced or any(map(RULE.fullmatch, self._above))

    def _is_chosen(self, table: Table) -> bool:
        if self._chosen is None:
            # A mark such as "SUBCASE 1" may stand above tables of every kind, unlike one that is their title.
            texts = (table.heading.title, table.heading.text) if table.heading else ()
            named = self.after and any(map(self.after, texts))
            if self._earlier and not (named or self._earlier is table or is_same(self._earlier, table)):
                raise two_tables(self._earlier, table)
            self._chosen = self._earlier = table
        if table is not self._chosen and not self.after:
            raise two_tables(self._chosen, table)
        return table is self._chosen


def _is_message(heading: Heading, table: Table, row: Line) -> bool:
    """Whether what could name the cells of `row` is a sentence, below which the table simply goes on."""
    own = table.heading.text if table.heading else ""
    if "  " in heading.text or heading.text.split() == own.split() or not table.lines_up(row):
        return False
    return heading.text.endswith(".") and table.goes_on(row) or "  " in own and table.goes_on(row, True)


def _is_next_row(row: Line, table: Table) -> bool:
    """Whether a line that follows a row is one too, even if its analysis failed."""
    latest = table.latest
    if len(row.cells) != len(latest.cells):
        return row.has_remark_beside(latest) or table.goes_on(row, evenly=True)
    if is_value(row.cells[0]) and is_value(latest.cells[0]) or all(map(_FAILED, row.cells)):
        return True
    if SUMMARY.fullmatch(row.cells[0]):
        return any(row.shape)
    shared = any(new and old for new, old in zip(row.shape, latest.shape, strict=True))
    return shared and (row.delimiter != BLANKS or row.shape == latest.shape or row.is_row(False))
