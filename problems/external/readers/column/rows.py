"""One line of a table: its cells, where they stand, and whether it is a row of values."""

import csv
import re
from functools import cached_property
from typing import NamedTuple

BLANKS = " "

is_value = re.compile(
    r"[-+\u2212]?(?:\d+[.,]?\d*|\.\d+)(?:[edq]?[-+]\d+|[edq]\d+)?,?|\S*\*{4,}\S*"
    r"|[-+]?(?:nan\S*|inf|infinity|1\.#\S+)|n/a|----",
    re.IGNORECASE,
).fullmatch
_VECTOR = re.compile(r"(?<![^\W\d])[(\[] *([-+.\dni][^\s(),\[\]]*(?:[ ,]+[-+.\dni][^\s(),\[\]]*)+) *[)\]]")
_OUTER_BRACKETS = re.compile(r"(?<!\S)\(+(?= )|(?<= )\)+(?!\S)")
# Fixed formats leave no blank before a minus sign: 1.0E+00-2.0E+00.
_TOKEN = re.compile(r'"[^"]*"(?!\S)|\S(?:[^\s-]+|(?<!\d)-|-(?!\d*\.\d))*')
# Two numbers with only blanks between them show that a tab or a comma does not separate the cells.
_APART = re.compile(r"(?<![^\s,])[-+]?\.?\d[\d.]*(?:[eEdD][-+]?\d+)? +[-+]?\.?\d[\d.eEdD+-]*(?![^\s,])")
PRINTER = re.compile(r"0  +$|0 {20,}[A-Z]|1\s.*\bPAGE +\d+ *$")  # Fortran's empty lines, titles, pages
_NOT_PLAIN = re.compile(r'["(\[]|\d-')


class Span(NamedTuple):
    text: str
    start: int
    end: int

    def overlaps(self, other: "Span") -> bool:
        return self.start < other.end and other.start < self.end


class Line:
    """A line's `cells`, split at `delimiter` or at the one it shows. A vector gives a cell for each part."""

    def __init__(self, text: str, delimiter: str | None = None) -> None:
        self.text = text = text.partition(" # ")[0] if " # " in text and '"' not in text else text
        self.delimiter = delimiter or _delimiter(text)
        if self.delimiter != BLANKS:
            self.cells = split_at(text, self.delimiter)
        elif _NOT_PLAIN.search(text):
            self.cells = [token.strip('"') for token in _TOKEN.findall(_without_brackets(text))]
        else:
            self.cells = text.split()

    @cached_property
    def spans(self) -> list[Span]:
        flat = _without_brackets(self.text.expandtabs())
        return [Span(found[0], *found.span()) for found in _TOKEN.finditer(flat)]

    @cached_property
    def groups(self) -> list[int]:
        """How many cells each number or bracketed vector takes."""
        sizes = {found.start(1): len(re.split("[ ,]+", found[1])) for found in _VECTOR.finditer(self.text)}
        starts = [found.start() for found in _TOKEN.finditer(_without_brackets(self.text))]
        groups: list[int] = []
        taken = 0
        while taken < len(starts):
            groups.append(sizes.get(starts[taken], 1))
            taken += groups[-1]
        return groups

    @cached_property
    def shape(self) -> list[bool]:
        return [bool(is_value(cell)) for cell in self.cells]

    @cached_property
    def leading_values(self) -> int:
        return [*self.shape, False].index(False)

    def has_remark_beside(self, other: "Line") -> bool:
        """Whether both rows start with as many values, and differ only in the words that follow them."""
        count = self.leading_values
        return count == other.leading_values > 1 and not any(other.shape[count:])

    def is_row(self, wordy: bool) -> bool:
        """Whether it holds values: mostly, or at all if rows may be `wordy`."""
        values, filled = sum(self.shape), sum(map(bool, self.cells))
        if not values or self.delimiter in ";\t|":
            return values > 0
        return wordy or "=" not in self.cells and 2 * values + self.shape[0] > filled


def split_at(text: str, delimiter: str) -> list[str]:
    text = text.strip().strip("|") if delimiter == "|" else text
    try:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True)) if '"' in text else None
    except csv.Error as error:
        raise ValueError(str(error)) from None
    return [cell.strip() for cell in cells or text.split(delimiter)]


def _delimiter(text: str) -> str:
    bare = (re.sub(r'"[^"]*"', '""', text) if '"' in text else text).strip()
    for delimiter in "\t;|,":
        outside = _without_brackets(bare) if delimiter == "\t" else _VECTOR.sub("()", bare)
        if delimiter in outside:
            return BLANKS if delimiter in "\t," and _APART.search(outside) else delimiter
    return BLANKS


def _without_brackets(text: str) -> str:
    """With blanks for the brackets and commas of vectors, so that every number keeps its place."""
    if "(" not in text and "[" not in text:
        return text
    flat = _VECTOR.sub(lambda found: re.sub(r"[()\[\],]", " ", found[0]), text)
    return text if flat == text else _OUTER_BRACKETS.sub(lambda found: " " * len(found[0]), flat)
