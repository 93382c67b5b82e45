"""The two kinds of trouble: a mistake in the problem, and an analysis that fails."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class ProblemError(ValueError):
    """Bad input. The message names the cause and the remedy."""


class AnalysisError(Exception):
    """One analysis failed. It is recorded with this reason, and the study goes on."""


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Put `subject` before the message of a ProblemError."""
    try:
        yield
    except ProblemError as error:
        raise ProblemError(f"{subject}: {error}") from None


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return ``" Did you mean 'x'?"`` for the known word most like `word`, or ``""``."""
    by_folded = {name.casefold(): name for name in known}
    close = get_close_matches(str(word).casefold(), by_folded, n=1)
    return f" Did you mean {by_folded[close[0]]!r}?" if close else ""


def shorten(text: str, width: int = 80) -> str:
    """Cut `text` to `width` characters for a message."""
    return text if len(text) <= width else text[: width - 3] + "..."


def percent(share: float) -> str:
    """A share in two digits, for a message."""
    return "under 0.001 %" if share < 1e-5 else f"{float(f'{100 * share:.2g}'):g} %"


def printable(text: object) -> str:
    """Text with its control characters spelt out, so that it steers no terminal, but for \\n and \\t."""
    return "".join(c if c.isprintable() or c in "\n\t" else ascii(c)[1:-1] for c in str(text))
