"""Ansys Workbench's design points, whose columns are P1, P2, ... and are described in a comment."""

import re
from collections import Counter
from collections.abc import Sequence

from voropt.tables.errors import listing

_DESCRIBED = re.compile(r"(P\d+) - (.+)")
_COMMENT = re.compile(r'"?#[\s,;"]*(P\d+ - .*)')
_BETWEEN = re.compile(r'"?[,;\t]\s*"?(?=P\d+ - )')


def last_block(text: str, notes: list[str]) -> tuple[str, dict[str, str]]:
    """The text from the last change of parameters on, with its line numbers kept, and their descriptions."""
    if not re.search(r"P\d+ - ", text[:100_000]):
        return text, {}
    lines, start = text.split("\n"), 0
    described: dict[str, str] = {}
    for index, line in enumerate(lines):
        if comment := _COMMENT.match(line):
            parts = map(_DESCRIBED.fullmatch, _BETWEEN.split(comment[1].rstrip(' ,;\t"')))
            latest = {part[1]: part[2].strip() for part in parts if part}
            continues = index and _COMMENT.match(lines[index - 1])
            start = index if described and not continues and latest != described else start
            described = described | latest if continues else latest
    if start:
        notes.append(f"The parameters change at line {start + 1}, so only the design points below were read.")
    return "\n" * start + "\n".join(lines[start:]), described


def describe(
    names: list[str], described: dict[str, str], expect: Sequence[str], notes: list[str]
) -> list[str]:
    """The columns under their descriptions; but under P1, P2, ... for someone who asks for those."""
    found = {name: described[name] for name in names if name in described}
    if not found:
        return names
    notes.append(f"The parameters are {listing((f'{code} - {text}' for code, text in found.items()), 30)}.")
    if any(name.upper() in found for name in expect):
        return names
    counts = Counter(found.values())
    distinct = {code: text if counts[text] == 1 else f"{code} - {text}" for code, text in found.items()}
    return [distinct.get(name, name) for name in names]


def aliases(name: str, described: dict[str, str]) -> list[str]:
    """All that a parameter's column may be called: ``P1``, ``width [mm]`` and ``P1 - width [mm]``."""
    own = _DESCRIBED.fullmatch(name)
    pairs = [own.groups()] if own else [pair for pair in described.items() if name in pair]
    return [each for code, text in pairs for each in (code, text, f"{code} - {text}")]
