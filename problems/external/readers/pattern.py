"""Regular expressions over a streamed log: as responses, and as signs of failure or success."""

import re
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from problems.arrays import Array
from problems.errors import ProblemError, shorten, suggestion
from problems.expressions import Expression
from problems.external.numbers import parse_number, whole_token
from problems.external.readers.base import Reader, Take, find_output, reduce_numbers
from problems.external.settings import PathText, Pattern, Settings
from problems.external.text import read_blocks

MAX_MATCH = 1 << 16  # characters that one match may span
_BEHIND = 1024  # characters kept for ^, \b and look-behinds
_BATCH = 4096


def stream_matches(regex: str, blocks: Iterable[str]) -> Iterator[re.Match[str]]:
    """The matches that ``finditer`` would give on the joined blocks, with ^ and $ at every line."""
    pattern = re.compile(regex, re.MULTILINE)
    text, position = "", 0
    for block in blocks:
        text += block
        settled = len(text) - MAX_MATCH  # a match that starts later may go on in the next block
        if settled <= position:
            continue
        for found in pattern.finditer(text, position):
            if found.start() >= settled:
                break
            position = found.end()
            yield found
        position = max(position, settled)
        dropped = max(0, position - _BEHIND)
        text, position = text[dropped:], position - dropped
    yield from pattern.finditer(text, position)


def sections(blocks: Iterable[str], after: str | None, until: str | None) -> Iterator[str]:
    """The text from each match of `after` (or the start) to the next of `until`. Each lies within a line."""
    opening, closing = (re.compile(regex or "(?!)", re.MULTILINE) for regex in (after, until))
    inside = after is None
    for block in blocks:
        start = search_from = 0
        while search_from <= len(block) and (
            found := (closing if inside else opening).search(block, search_from)
        ):
            if inside:
                yield block[start : found.start()] + "\n"
            # What ends one section may open the next.
            search_from = found.start() if inside else max(found.end(), found.start() + 1)
            start, inside = found.end(), not inside
        if inside:
            yield block[start:]


class PatternReader(Reader):
    """The number in a regex's one group, or a `formula` of its named groups, for each match."""

    regex: Pattern
    take: Take = "last"
    after: Pattern | None = None
    until: Pattern | None = None
    formula: str | None = None

    hints = dict.fromkeys(("reduce", "which", "match", "occurrence"), "Choose among the matches with take.")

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

    def extract(self, path: Path, response: str, encoding: str | None) -> Any:
        matches = stream_matches(self.regex, sections(read_blocks(path, encoding), self.after, self.until))
        if self.take in ("first", "last"):  # an overflow in an iteration that is not taken does no harm
            matches = islice(matches, 1) if self.take == "first" else iter(deque(matches, 1))
        return reduce_numbers(self._numbers(matches), self.take)

    def _numbers(self, matches: Iterator[re.Match[str]]) -> Iterator[Array]:
        formula = None if self.formula is None else Expression(self.formula)
        groups: tuple[Any, ...] = (1,) if formula is None else formula.names
        while rows := [[_number(found, group) for group in groups] for found in islice(matches, _BATCH)]:
            table = np.array(rows)
            columns = {group: table[:, [i]] for i, group in enumerate(groups)}
            yield (table if formula is None else formula.evaluate(columns)).ravel()


def _number(found: re.Match[str], group: int | str) -> float:
    token = whole_token(found.string, *found.span(group)) if found[group] else ""
    return parse_number(token.strip().rstrip(",;"))


class Sign(Settings):
    """Text that shows failure or success. Without a file, it is sought in standard output and error."""

    regex: Pattern
    file: PathText | None = None

    def __str__(self) -> str:
        return f"'{self.regex}' in {self.file or 'the output'}"

    def find(self, folder: Path, logs: Sequence[Path], encoding: str | None) -> str | None:
        """The first line that shows the sign, or None."""
        for name in [self.file] if self.file else map(str, logs):
            try:
                path = find_output(folder, name)
            except ValueError:
                continue
            for found in stream_matches(self.regex, read_blocks(path, encoding)):
                start = max(found.string.rfind("\n", 0, found.start()) + 1, found.start() - 100)
                return shorten(found.string[start : start + 400].strip().partition("\n")[0], 200)
        return None


SignSetting = Annotated[
    Sign, BeforeValidator(lambda given: Sign.read(given if isinstance(given, Mapping) else {"regex": given}))
]
