"""Finding the line in which a solver says what went wrong."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from problems.errors import shorten
from problems.external.folders import STDERR
from problems.external.text import last_lines, read_blocks

# Bytes; of a longer log only the last lines are searched, so that a failure stays cheap.
MOST_SEARCHED = 2**26
_WORDS = ("rror", "RROR", "atal", "ATAL", "xception", "egmentation")
# "Relative error = 1e-3" and "0 errors" are ordinary output, so the word must stand as a label.
_COMPLAINT = re.compile(
    r"^\W*(?:[Ee]rror|Fatal)\b(?!\s*(?:=|norm|estimate|tol))"
    r"|(?:^|[:(]\s*|(?i:fatal|runtime|syntax|input|internal) )(?:[Ee]rror|[Ff]atal)\s*:"
    r"|\bFATAL\b|\*\s*ERROR\b|^\W*ERROR\b|\bERROR\s*:|^[\w.]+(?:Error|Exception):|Segmentation fault"
)
_MEASURE = re.compile(r"(?i)error\s*[:=]\s*[-+]?[\d.]+(?:[ed][-+]?\d+)?\s*%?\s*$")


def find_complaint(logs: Sequence[Path], encoding: str | None = None, or_last_error: bool = False) -> str:
    """The first error that the logs report, standard error before the others, or "".

    With `or_last_error`, the last line of standard error serves if no line calls itself an error.
    """
    for log in sorted(logs, key=lambda log: log.name != STDERR):
        with suppress(OSError, ValueError):
            long = log.stat().st_size > MOST_SEARCHED
            for block in ["\n".join(last_lines(log, 100, encoding))] if long else read_blocks(log, encoding):
                if any(word in block for word in _WORDS) and (found := _first_in(block.split("\n"))):
                    return found
    errors = [log for log in logs if log.name == STDERR and or_last_error]
    return "".join(line.strip() for log in errors for line in last_lines(log, 1, encoding))


def quoting(reason: str, complaint: str) -> str:
    """The reason with the solver's words in its first line, which is the one that summaries show."""
    headline, newline, rest = reason.partition("\n")
    if not complaint or complaint[:40] in " ".join(headline.split()):
        return reason
    return f"{headline} The solver said: {shorten(complaint, 200)}{newline}{rest}"


def _first_in(lines: list[str]) -> str:
    for index, line in enumerate(lines):
        if _COMPLAINT.search(line := line[:500].rstrip()) and not _MEASURE.search(line):
            # OpenFOAM, Nastran and CalculiX put a heading above the message, or wrap it.
            heading = line.endswith(":") or not any(map(str.islower, line))
            following = next((each for each in lines[index + 1 : index + 3] if each.strip()), "")
            continued = heading or (following.startswith("     ") and line.lstrip().startswith("*"))
            return " ".join(f"{line} {following[:500] if continued else ''}".split())
    return ""
