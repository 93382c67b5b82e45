"""Reading TOML as people type and save it, and finding the line of a key."""

import re
import tomllib
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from problems.errors import ProblemError, shorten
from problems.external.settings import SettingError
from problems.external.text import decode_exactly

MAX_BYTES = 16 * 2**20  # a larger file is a mesh or a table, named by mistake
MAX_REPAIRS = 1000  # each repair parses the whole file again

_TYPOGRAPHY = str.maketrans("“”„‘’\u2212\u2013\u00a0\u202f\u3000", '"""\'\'--   ', "\u200b")
_FOREIGN_KEY = re.compile(r"(^\s*|[{,]\s*)([\w-]*[^\W\x00-\x7f][\w-]*)(?=\s*=)")
_REMEDIES = (
    (r'"[^"]*\\', "Put text that has backslashes, such as a path or a regex, in 'single quotes'."),
    (r"=\s*\(", "Write a list in square brackets: [10, 80]."),
    (r"\b(True|False)\b", "Write true and false in lower case."),
    (r"^[^=]*:", "Write key = value."),
    (r"=\s*\{[^\"']*:", "Inside { }, write key = value."),
    (r"=\s*-?\d+,\d", "Write decimals with a point."),
    (r"^[^\"'#]*((?<!\d)\.\d|\d\.(?!\d))", "Write a digit on both sides of the point: 0.5, 2.0."),
    (r"^\s*[\w-]+\s+[\w-]+.*=", "Put a name that has blanks in quotes."),
    (r"=\s*\[?\s*[^\W\d]", 'Put text in quotes: minimize = "mass".'),
    (r"^[^\"'#]*\d\s*[^\W\deE_]", "Leave out units, or put a duration in quotes."),
)


@dataclass(frozen=True)
class Document:
    path: Path
    data: dict[str, Any]
    lines: list[str]

    def located(self, error: SettingError) -> ProblemError:
        """The error after the file's name, and its key's line."""
        line = self.line_of(error.place)
        return ProblemError(f"{self.path}{f', line {line}' if line else ''}: {error}")

    def line_of(self, place: tuple[str | int, ...]) -> int | None:
        """The line of the innermost key of `place` that can be found, each sought after the one before."""
        found, start, code = None, 0, [line.partition("#")[0] for line in self.lines]
        for depth in range(len(place), 1, -1):  # a heading such as [stages.static] leaves no doubt
            names = r"\s*\.\s*".join(rf"""["']?{re.escape(str(key))}["']?""" for key in place[:depth])
            if headings := [n for n, line in enumerate(code) if re.match(rf"\s*\[\s*{names}\s*\]", line)]:
                start, found, place = headings[0], headings[0] + 1, place[depth:]
                ends = (n for n in range(found, len(code)) if re.match(r"\s*\[[\w.\s\"'-]+\]\s*$", code[n]))
                code = [""] * found + code[found : next(ends, None)]
                break
        for key in place:
            if isinstance(key, int):
                continue
            written = re.compile(rf"""(^|[\[{{,.])\s*["']?{re.escape(key)}["']?\s*[=\].]""")
            numbers = (n for n in range(start, len(code)) if written.search(code[n]))
            if (number := next(numbers, None)) is None:
                break
            found, start = number + 1, number
        return found


def read_document(path: Path) -> Document:
    """Parse the file. On a line that fails, typographic quotes and names such as Höhe are repaired."""
    with path.open("rb") as file:
        data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise ProblemError(f"{path} is larger than {MAX_BYTES >> 20} MB, so it is no study file.")
    text, encoding = decode_exactly(data)
    lines = re.split(r"\r*\n|\r", text.replace("\ufeff", "").rstrip("\x1a\0"))
    doubtful = [line.strip() for line in lines if not line.partition("#")[0].isascii()]
    if doubtful and not encoding.startswith("utf"):
        warnings.warn(
            f"{path} is not UTF-8, and was read as {encoding}: {shorten(doubtful[0])!r}. "
            "If that is garbled, save the file as UTF-8.",
            stacklevel=1,
        )
    repairs = 0
    while True:
        try:
            return Document(path, tomllib.loads("\n".join(lines)), lines)
        except (ValueError, RecursionError) as error:
            found = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)", str(error))
            reason = str(error)[: found.start()] if found else "It nests too deeply, or a number is too long"
        index = int(found[1]) - 1 if found and found[1] else len(lines) - 1
        repaired = _FOREIGN_KEY.sub(r'\1"\2"', lines[index].translate(_TYPOGRAPHY))
        if repaired == lines[index] or repairs == MAX_REPAIRS:
            raise ProblemError(_explain(path, index, lines[index], reason))
        lines[index], repairs = repaired, repairs + 1


def _explain(path: Path, index: int, line: str, reason: str) -> str:
    if "overwrite" in reason or "twice" in reason:
        remedy = "This key or table is given twice. Remove one."
    elif "Unclosed" in reason or not line.strip():
        remedy = "Look for a missing comma, quote or bracket, here or on a line before."
    else:
        remedies = (remedy for pattern, remedy in _REMEDIES if re.search(pattern, line[:500]))
        remedy = next(remedies, "Look for a missing comma, quote or bracket.")
    shown = f"\n    {shorten(line.strip(), 120)}" if line.strip() else ""
    return f"{path}, line {index + 1}: This is not TOML ({reason}). {remedy}{shown}"
