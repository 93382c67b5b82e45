"""Regular expressions over a streamed log: as responses, and as signs of failure or success."""

import re
from bisect import bisect_right
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from math import inf
from pathlib import Path
from typing import Any, Self

from pydantic import model_validator

from problems.arrays import Array
from problems.errors import ProblemError, shorten, suggestion
from problems.expressions import Expression
from problems.external.numbers import whole_span
from problems.external.readers.base import SeriesReader, find_output
from problems.external.readers.reading import Reading, Sighting, summarise
from problems.external.settings import PathText, Pattern, Settings
from problems.external.text import read_blocks
from problems.external.units import is_unit, word_after

MAX_MATCH = 1 << 16  # characters that one match may span: this much of each block is searched twice
_BEHIND = 1024  # characters kept for ^, \b and look-behinds
_BRACKETED = re.compile(r"[(\[]([^()\[\]\s]{1,20})[)\]]")


def stream_matches(regex: str, blocks: Iterable[str]) -> Iterator[tuple[int, re.Match[str]]]:
    """What ``finditer`` would find in the joined blocks, each after the number of line ends before it.

    ^ and $ match at every line.
    """
    pattern = re.compile(regex, re.MULTILINE)
    text, position = "", 0
    lines = counted = 0
    for block in chain(blocks, [None]):
        text += block or ""
        # A match that starts later may go on in the next block.
        settled = len(text) + 1 if block is None else len(text) - MAX_MATCH
        if settled <= position:
            continue
        for found in pattern.finditer(text, position):
            if found.start() >= settled:
                break
            lines += text.count("\n", counted, found.start())
            counted, position = found.span()
            yield lines, found
        position = max(position, settled)
        lines += text.count("\n", counted, position)
        dropped = max(0, position - _BEHIND)
        text, position = text[dropped:], position - dropped
        counted = position


class Sections:
    """The text from each match of `after` (or the start) to the next of `until`. Each lies within a line."""

    def __init__(self, blocks: Iterable[str], after: str | None, until: str | None) -> None:
        self._blocks, self._inside = blocks, after is None
        self._opening, self._closing = (re.compile(regex or "(?!)", re.MULTILINE) for regex in (after, until))
        # Of each section: the line ends given out before it, and its line in the file.
        self._starts = [(0, 1)]

    def __iter__(self) -> Iterator[str]:
        given, line, inside = 0, 1, self._inside
        for block in self._blocks:
            start = search_from = 0
            while search_from <= len(block) and (
                found := (self._closing if inside else self._opening).search(block, search_from)
            ):
                line += block.count("\n", start, found.end()) - block.count("\n", found.end(), start)
                if inside:
                    given += block.count("\n", start, found.start()) + 1
                    yield block[start : found.start()] + "\n"
                else:
                    self._starts.append((given, line))
                # What ends one section may open the next.
                search_from = found.start() if inside else max(found.end(), found.start() + 1)
                start, inside = found.end(), not inside
            rest = block.count("\n", start)
            line += rest
            if inside:
                given += rest
                yield block[start:]

    def line(self, line_ends: int) -> int:
        """The file's line that follows this many line ends of the sections."""
        given, line = self._starts[bisect_right(self._starts, (line_ends, inf)) - 1]
        return line + line_ends - given


class PatternReader(SeriesReader):
    """The number in a regex's one group, or a `formula` of its named groups, for each match."""

    regex: Pattern
    formula: str | None = None

    @model_validator(mode="after")
    def _check_groups(self) -> Self:
        pattern = re.compile(self.regex)
        if self.formula is None and pattern.groups != 1:
            raise ProblemError(
                f"The regex has {pattern.groups} groups. Put one pair of brackets around the number, as in "
                r"'stress\s+(\S+)', and write any others as (?:...)."
            )
        names = Expression(self.formula).names if self.formula is not None else ("",)
        if not names:
            raise ProblemError("The formula uses no group of the regex. Name one, as in (?P<sx>...).")
        for name in names:
            if name and name not in pattern.groupindex:
                raise ProblemError(
                    f"The formula uses {name!r}, but the regex has no group (?P<{name}>...)."
                    + suggestion(name, pattern.groupindex)
                )
        return self

    def sought(self, response: str) -> str:
        return f"regex '{shorten(self.regex, 120)}'" + (f" after '{self.after}'" if self.after else "")

    def extract(self, path: Path, response: str, encoding: str | None) -> Reading:
        formula = None if self.formula is None else Expression(self.formula)
        groups: tuple[Any, ...] = (1,) if formula is None else formula.names

        def evaluate(table: Array) -> Array:
            columns = {group: table[:, [i]] for i, group in enumerate(groups)}
            return (table if formula is None else formula.evaluate(columns)).ravel()

        sections = Sections(read_blocks(path, encoding), self.after, self.until)
        matches = stream_matches(self.regex, sections)
        sightings = (
            _sighting(found, groups, sections.line(lines + found.string.count("\n", found.start(), start)))
            for lines, found in (deque(matches, 1) if self.take == "last" else matches)
            for start in [max(found.start(), found.start(groups[0]))]
        )
        return summarise(sightings, self.take, self.last, self.unit, evaluate)


def _sighting(found: re.Match[str], groups: tuple[Any, ...], line: int) -> Sighting:
    text = found.string
    spans = [whole_span(text, *found.span(group)) if found[group] else (found.end(),) * 2 for group in groups]
    tokens = tuple(text[start:end].strip().rstrip(",;") for start, end in spans)
    units = {word_after(text, end) for _, end in spans}
    unit = min(units) if len(units) == 1 else " ".join(sorted(filter(is_unit, units)))
    if not unit and (bracketed := _BRACKETED.search(found[0])) and is_unit(bracketed[1]):
        unit = bracketed[1]
    return Sighting(tokens, line, _line_at(text, spans[0][0]), unit)


def _line_at(text: str, position: int) -> str:
    earliest = max(0, position - 200)
    start = max(text.rfind("\n", earliest, position) + 1, earliest)
    return text[start : start + 400].partition("\n")[0]


class Sign(Settings):
    """Text that shows failure or success. Without a file, it is sought in standard output and error."""

    regex: Pattern
    file: PathText | None = None

    shorthand = "regex"

    def __str__(self) -> str:
        return f"'{self.regex}' in {self.file or 'the output'}"

    def find(self, folder: Path, logs: Sequence[Path], encoding: str | None) -> str | None:
        """The first line that shows the sign, or None."""
        for name in [self.file] if self.file else map(str, logs):
            try:
                path = find_output(folder, name)
            except ValueError:
                continue
            for _, found in stream_matches(self.regex, read_blocks(path, encoding)):
                start = max(found.string.rfind("\n", 0, found.start()) + 1, found.start() - 100)
                return shorten(found.string[start : start + 400].strip().partition("\n")[0], 200)
        return None
