"""Which of the lines above a row are its heading, and which names answer to what a user typed."""

import re
from dataclasses import dataclass

from problems.external.readers.column.names import (
    Name,
    by_count,
    by_place,
    cells_under,
    has_carriage_control,
    phrases,
)
from problems.external.readers.column.rows import BLANKS, Line
from problems.external.units import is_unit

COMMENT = re.compile(r"\s*(?:[#%!]+|//)")
RULE = re.compile(r"[-=_*+|#%:\s]*")  # or an empty line
SPACED_OUT = re.compile(r"(?<!\S)(?:[A-Z] ){3}[A-Z]  +[A-Z] [A-Z](?!\S)")  # L O A D   V E C T O R

_MARGIN = re.compile(rf"{COMMENT.pattern}|0(?=  )|\s*variables\s*=", re.IGNORECASE)
_PROSE = re.compile(r"\w:\s|(?:^|\s)[:=](?:\s|$)|\*\*\*|!|^\s*(?:ZONE|zone)\b.*=")
_UNIT_IN_NAME = re.compile(r"(.*?) *(?:\[([^\[\]]*)\]|\(([^()]*)\))")
_NUMBER_AMONG_WORDS = re.compile(r"[^\W\d] \d[\d.]* [^\W\d]")
_DEPTH = 12  # lines above a row that may belong to its heading; more would be prose


@dataclass
class Heading:
    """The `names` above a `row`. `text` is the line that decided them, and `title` the nearest above."""

    names: list[Name]
    row: Line
    text: str
    title: str
    aligned: bool  # whether the cells stand under their names

    def find(self, typed: str) -> list[Name]:
        """The names that are `typed`: as a whole or in one line, else without a unit, else in one word."""
        for spellings in (
            lambda name: [" ".join(name.parts), *name.parts],
            lambda name: [each for part in name.parts for each in (_bare(part), part.strip("()[]"))],
            lambda name: _words(name) if self.row.delimiter == BLANKS else [],
        ):
            if found := [name for name in self.names if " ".join(typed.split()) in spellings(name)]:
                return found
        return []


def unit_of(name: Name) -> str:
    """The unit in brackets after a name, or in a line below it."""
    for depth, part in enumerate(name.parts):
        found = _UNIT_IN_NAME.fullmatch(part)
        if found and (unit := found[2] or found[3]) and (found[2] or is_unit(unit)):
            return unit
        if depth and is_unit(part):
            return part
    return ""


def find_heading(above: list[str], row: Line, far: bool = False) -> Heading | None:
    """The heading that the last lines of `above` make for `row`; or else, if `far`, earlier ones."""
    lines = [_without_margin(text) for text in above]
    adjoining = _adjoining(lines)
    candidates = [
        (i, names, split)
        for i in adjoining
        for split in ([row, Line(row.text, BLANKS)] if row.delimiter == "\t" else [row])
        if (names := _names(lines[i], split, len(adjoining) == 1 or i == adjoining[0] and "--" in lines[-1]))
    ]
    if not candidates:
        return find_heading(above[: adjoining[-1]], row, far) if far and adjoining else None

    def merit(candidate: tuple[int, list[Name], Line]) -> tuple[int, ...]:
        i, names, split = candidate
        if _all_units(names):
            return 0, -i  # such as s, m, T over s, mm, K
        by_chance = 1 < len(phrases(lines[i])) < len(names) and not _is_aligned(lines[i], names, split)
        by_chance = by_chance and names[0].span.text != "" and len(lines[i].split("   ")) > 2
        return 1, not COMMENT.match(above[i]), not by_chance, len(names), i

    main, names, row = max(candidates, key=merit)
    aligned, top = _is_aligned(lines[main], names, row), main
    for i in sorted(set(adjoining) - {main}, key=lambda i: abs(i - main)):
        if i > main:
            _stack(names, lines[i], row, below=True)
        elif i == top - 1 and not COMMENT.match(above[i]) and _stack(names, lines[i], row, below=False):
            top = i
    title = next((text for text in lines[:top][::-1] if not RULE.fullmatch(text)), "")
    return Heading(names, row, lines[main].strip(), title.strip(), aligned)


def _without_margin(text: str) -> str:
    found = _MARGIN.match(text)
    return " " * found.end() + text[found.end() :] if found else text


def _is_aligned(text: str, names: list[Name], row: Line) -> bool:
    under = (name.index is None or cells_under(name.span, row) in ([], [name.index]) for name in names)
    return all(under) and bool(by_place(text, row, alone=True))


def _adjoining(lines: list[str]) -> list[int]:
    """The last lines with no gap between them, from the bottom. Units may stand apart from their names."""
    found: list[int] = []
    for i in range(len(lines) - 1, -1, -1):
        if not RULE.fullmatch(lines[i]):
            found.append(i)
        elif found and not all(is_unit(word) for j in found for word in re.findall(r"[^\s,;|]+", lines[j])):
            break
    return found[:_DEPTH]


def _names(text: str, row: Line, alone: bool) -> list[Name] | None:
    if _is_prose(text, row):
        return None
    counted, placed = by_count(text, row), by_place(text, row, alone)
    if not counted or "   " not in text.strip() or max(row.groups) > 1 or not counted[0].span.text:
        return counted or placed
    # A name of two words, or an empty cell, can make the count come out right by chance.
    if has_carriage_control(row) and cells_under(counted[0].span, row) != [0]:
        return placed or (None if row.text.startswith("0    ") else counted)
    cells = {name.span.start: name.index for name in counted}
    below = [(cells_under(name.span, row), cells.get(name.span.start)) for name in placed or ()]
    if not placed or all(each in ([], [own]) for each, own in below):
        return counted
    fitting = sum(len(each) == 1 for each, _ in below)
    if fitting == len(placed) < len(counted):
        return placed
    return None if 4 * fitting > 3 * len(placed) else counted


def _is_prose(text: str, row: Line) -> bool:
    if row.delimiter != BLANKS or " for set " in text:
        return False
    sentence = len(phrases(text)) == 1 and _NUMBER_AMONG_WORDS.search(text)
    return bool(sentence or _PROSE.search(text) or SPACED_OUT.search(text))


def _stack(names: list[Name], text: str, row: Line, below: bool) -> bool:
    """Add another line of the heading to `names`, unless it looks like a title."""
    if _is_prose(text, row):
        return False
    counted = by_count(text, row) if names[0].index is not None else None
    if counted and len(counted) == len(names) and (row.delimiter != BLANKS or below and _all_units(counted)):
        pairs = [(a.span._replace(text=a.parts[0]), [name]) for a, name in zip(counted, names, strict=True)]
    else:
        pairs = [(span, [name for name in names if name.span.overlaps(span)]) for span in phrases(text)]
        if row.delimiter != BLANKS or len(pairs) == 1 and len(pairs[0][1]) != 1:
            return False
        if len(pairs) == 1 and not below and not text.rstrip().endswith("/"):
            return False
    for span, under in pairs:
        if len(under) != 1:
            names.append(Name([span.text], span))
        elif span.text:
            under[0].parts.insert(len(under[0].parts) if below else 0, span.text)
    return True


def _words(name: Name) -> list[str]:
    return [word for part in name.parts if part.count(" ") < 3 for word in part.split()]  # not a sentence's


def _all_units(names: list[Name]) -> bool:
    return all(is_unit(name.parts[0]) or not name.parts[0] for name in names)


def _bare(part: str) -> str:
    """``width [mm]`` is ``width``, but ``Cd(f)`` is not ``Cd``."""
    found = _UNIT_IN_NAME.fullmatch(part)
    return found[1] if found and (found[2] or f"{found[1]} " in part or is_unit(found[3] or "")) else part
