"""COMSOL's tables and data exports, as text or CSV. The last comment names the columns."""

import csv
import re
from collections.abc import Iterator

from voropt.tables.cells import HEAD
from voropt.tables.errors import TableError, counted, quoted
from voropt.tables.layout import Layout, plain_rows, squared

_SIGN = re.compile(r'"?% (?:Model[:,;].*\.mph|Version[:,;]\s*"?COMSOL)')
_DETAIL = re.compile(r"(?:Model|Version|Date|Table|Dimension|Nodes|Expressions|Description|Length unit)[:,;]")
_SECTION = re.compile(r"% (?:Grid|Coordinates|Elements \(.*\)|Data(?: \(.*\))?)\s*$")
# A name over 24 characters is followed by a single blank. It ends with its unit, a point or a parameter.
_LONG_NAME = re.compile(
    r"(?=.{24})(?:[^@]+?\)(?:, (?:Point|Boundary|Domain|Edge): (?:\([^()]*\)|\d+))?(?= [^@(])"
    r"|[^@]+?@ (?:\d+: )?(?:[^\s=]+=\S+(?: [^\s,]{1,5})?, )*[^\s=]+=[^\s,]+(?: [^\s,(]{1,5}(?= [^@(]))?(?= ))"
)


def read_comsol(lines: list[str], notes: list[str]) -> Layout | None:
    if not any(map(_SIGN.match, lines[:10])):
        return None
    if any(map(_SECTION.match, lines[:HEAD])):
        raise TableError("It is in COMSOL's grid or sectionwise format. Export it as a spreadsheet.")
    start = next((i for i, line in enumerate(lines) if line.strip()[:1] not in ("", "%")), 0)
    separator = next((mark for mark in ";," if mark in lines[start]), None)
    rows = plain_rows(lines, start, lambda line: line.split(separator), "%")
    text = next((line.strip()[1:].strip() for line in lines[:start][::-1] if line.strip()), "")
    if not rows or not text or _DETAIL.match(text):
        return squared(None, rows, not separator, notes)
    width = len(rows[0].cells)
    for names in _splittings(text, separator):
        if len(names) == width:
            return squared(names, rows, not separator, notes)
    raise TableError(
        f"The names {quoted(text)} cannot be told apart into the {counted(width, 'column')} of line "
        f"{rows[0].line}. Put two blanks or quotes between them, or use --header 0 and positions."
    )


def _splittings(text: str, separator: str | None) -> Iterator[list[str]]:
    if separator:
        parts = next(csv.reader([text], delimiter=separator))
        yield parts
        # A name's own commas have a blank after them, or stand in brackets.
        yield re.split(rf"{separator}(?! |[^()]*\))", text)
        return
    apart = re.split(r"\s{2,}|\t", text)
    yield apart
    yield [name for part in apart for name in _long_names(part)]
    if "(" not in text and len(apart) == 1:
        yield text.split()


def _long_names(text: str) -> Iterator[str]:
    while (found := _LONG_NAME.match(text)) and found.end() >= 24:
        yield found[0]
        text = text[found.end() + 1 :]
    yield text
