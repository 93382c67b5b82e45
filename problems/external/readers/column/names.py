"""The names that one line of text gives to the cells of a row: by their count, or by where they stand."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from problems.external.readers.column.rows import BLANKS, Line, Span, is_value, split_at

_WORD = re.compile(r'"[^"]*"|(?:[^\s(\[]|\([^()]*\)|\[[^\[\]]*\]|[(\[])+')
_WORD_AND_UNIT = re.compile(rf"(?:{_WORD.pattern})(?:(?<![)\]]) (?:\([^()\s]*\)|\[[^\[\]]*\])(?!\S))?")
_PHRASE = re.compile(r"\S+(?: \S+)*")
_GROUP = re.compile(r"([^(\[]*)[(\[] *([^\s,()]+(?:[ ,]+[^\s,()]+)*) *[)\]]")
_CALCULIX = re.compile(r"\(([^()]*,[^()]*)\) for ")
_COMPONENTS = {2: "x y", 3: "x y z", 6: "xx xy xz yy yz zz", 9: "xx xy xz yx yy yz zx zy zz"}


@dataclass
class Name:
    """A column's heading, a part for each line from the top. With no `index`, its `span` finds its cell."""

    parts: list[str]
    span: Span
    index: int | None = None


def phrases(text: str) -> list[Span]:
    """The runs of words that two blanks or more set apart."""
    return _spans(_PHRASE, text)


def by_count(text: str, row: Line) -> list[Name] | None:
    """The names, if some way to split the text gives one for each cell."""
    nowhere = Span("", 0, 0)
    if listed := _CALCULIX.search(text):  # displacements (vx,vy,vz) for set TIP, with no name for the node
        words = listed[1].split(",")
        first = sum(row.shape) - len(words)
        names = [Name([word.strip()], nowhere, i) for i, word in enumerate(words, first)]
        return names if first in (0, 1) else None
    if row.delimiter != BLANKS:
        words = split_at(text.lstrip(" "), row.delimiter)
        if len(words) == 1 and row.delimiter != "\t" and len(text.split()) == len(row.cells):
            words = text.split() if "  " in text.strip() else words
        fits = len(words) > 1 and not any(row.cells[len(words) :])
        if row.delimiter == "\t" and len(words) != len(row.cells):
            fits = fits and all(words)  # several tabs may only be padding
        return [Name([word], nowhere, i) for i, word in enumerate(words)] if fits else None
    for spans in _splittings(text):
        if spread := _spread(spans, row.groups):
            return spread
    return None


def by_place(text: str, row: Line, alone: bool) -> list[Name] | None:
    """The names, if the text is laid out in columns that the cells follow.

    In a line that is the whole heading (`alone`), a phrase over two cells is two names: "Top Xtr Bot Xtr".
    """
    spans = phrases(text)
    if row.delimiter != BLANKS or len(spans) < 2 or "  " not in row.text.expandtabs().rstrip():
        return None
    if alone:
        spans = [piece for span in spans for piece in _pieces(span, row)]
    below = [cells_under(span, row) for span in spans]
    placed = [cells[0] for cells in below if len(cells) == 1]
    expected = min(len(spans), len(row.cells) - has_carriage_control(row))
    if not placed or len(set(placed)) < len(placed) or 4 * len(placed) < 3 * expected:
        return None
    return [Name([span.text], span) for span in spans]


def cells_under(span: Span, row: Line) -> list[int]:
    if found := [i for i, cell in enumerate(row.spans) if cell.overlaps(span)]:
        return found
    # Nastran writes an exact zero at the left of a field of twelve characters.
    text = row.text.expandtabs()
    return [
        i
        for i, cell in enumerate(row.spans)
        if cell.text == "0.0" and not text[cell.end : cell.end + 9].strip() and 0 <= span.start - cell.end < 6
    ]


def has_carriage_control(row: Line) -> bool:
    """Whether the row starts with the 0 that told a Fortran printer to leave a line free."""
    return row.text.startswith("0  ") and row.cells[1:2] != [] and row.cells[1].isdigit()


def _spans(pattern: re.Pattern[str], text: str) -> list[Span]:
    return [Span(found[0].strip('"'), *found.span()) for found in pattern.finditer(text.expandtabs())]


def _splittings(text: str) -> Iterator[list[Span]]:
    if "\t" in text.strip():
        yield [Span(word, 0, 0) for word in split_at(text, "\t") if word]
    if "," in text and "(" not in text and ('"' in text or not re.search(r"\w \w", text)):
        yield [Span(word, 0, 0) for word in split_at(text.strip(), ",") if word]
    if '"' not in text:
        yield phrases(text)
    yield _spans(_WORD_AND_UNIT, text)
    yield _spans(_WORD, text)


def _spread(spans: list[Span], groups: list[int]) -> list[Name] | None:
    """A name for each cell, where `groups` are the sizes of the row's numbers and vectors.

    ``(fx fy fz)`` names a vector's parts, and ``forces(pressure viscous)`` names two vectors. A vector
    with one name, ``U``, gives ``U_x``, ``U_y`` and ``U_z``.
    """
    names: list[Name] = []
    left = groups[::-1]
    for span in spans:
        if not left or span.text == "Time" and left[-1] > 1:
            return None
        words, group = [span.text], _GROUP.fullmatch(span.text)
        if group and left[-1] > 1 and not group[1].endswith(" ") and re.search("[ ,]", group[2]):
            words = [f"{group[1]}_{word}".lstrip("_") for word in re.split("[ ,]+", group[2])]
        are_parts = words[0].endswith(("x", "X", "0", "1")) or not (group and group[1])
        if len(words) == left[-1] > 1 and are_parts:
            left.pop()
        elif len(words) <= len(left):
            words = [name for word in words for name in _components(word, left.pop())]
        else:
            return None
        names += [Name([word], span, i) for i, word in enumerate(words, len(names))]
    return None if left else names


def _components(name: str, size: int) -> list[str]:
    endings = _COMPONENTS.get(size, "").split() or range(size)
    return [name] if size == 1 else [f"{name}_{ending}" for ending in endings]


def _pieces(phrase: Span, row: Line) -> Iterator[Span]:
    start, cell = phrase.start, None
    for word in _spans(_WORD, line := " " * phrase.start + phrase.text):
        shares = [min(word.end, each.end) - max(word.start, each.start) for each in row.spans]
        own = shares.index(max(shares)) if max(shares) > 0 else cell
        if cell is not None and own != cell and not is_value(word.text):
            yield Span(line[start : word.start - 1], start, word.start - 1)
            start = word.start
        cell = own
    yield Span(line[start:], start, phrase.end)
