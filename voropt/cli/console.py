"""Writing to the terminal: results on standard output, the rest on standard error.

Nothing here reads Rich markup, and control characters are shown, not obeyed, so users' text stays text.
"""

import io
import json
import sys
from collections.abc import Iterable, Sequence
from typing import IO, TYPE_CHECKING, Annotated, Any, cast

import typer
from rich.console import Console
from rich.table import Table
from rich.text import Text

if TYPE_CHECKING:
    from optimizers.findings import Finding

JsonFlag = Annotated[bool, typer.Option("--json", help="Print only JSON on standard output.")]


def as_typed(*words: object) -> str:
    """Words of a hint, quoted for the user's shell."""
    from problems import system  # here, as that package loads NumPy, which --help does without

    return system.join(words)


class _Forgiving:
    """Standard error, whose reader may go away or whose disk may fill without that ending a run."""

    def __getattr__(self, name: str) -> Any:
        return getattr(getattr(sys.stderr, "rich_proxied_file", sys.stderr), name)

    def write(self, text: str) -> None:
        try:
            self.__getattr__("write")(text)
            self.__getattr__("flush")()
        except OSError:
            from optimizers.running.interrupts import mute

            mute(self.fileno())

    def flush(self) -> None:
        self.write("")


out = Console(markup=False, highlight=False, emoji=False)
err = Console(markup=False, highlight=False, emoji=False, file=cast(IO[str], _Forgiving()))

_UNWRAPPED = 10_000  # columns: in a pipe, a row stays on one line


def safe_text(text: object, style: str = "") -> Text:
    """Text that is safe to show, whatever it holds and whatever the terminal can encode."""
    from problems.errors import printable  # spares --help NumPy's import

    shown = printable(text)
    return Text(shown.encode(out.encoding, "backslashreplace").decode(out.encoding), style)


def say(text: object = "", style: str = "") -> None:
    """Print a result."""
    out.print(safe_text(text, style), soft_wrap=True)


def note(text: object = "", style: str = "") -> None:
    """Print progress, a warning or an error."""
    err.print(safe_text(text, style), soft_wrap=True)


def say_sentence(text: str, style: str = "") -> None:
    """Print a result that is prose: wrapped between words on a terminal, and on one line in a pipe."""
    out.print(safe_text(text, style), soft_wrap=not out.is_terminal)


def say_findings(findings: "Iterable[Finding]", before: str = "") -> None:
    """Print findings as one paragraph, in which the warnings stand out."""
    parts = [safe_text(each, "bold yellow" if each.weight == "warning" else "") for each in findings]
    if parts:
        out.print(Text.assemble("\n", safe_text(before), Text(" ").join(parts)), soft_wrap=True)


def show_notes(sentences: Iterable[str], prefix: str = "Note", style: str = "") -> None:
    """Print remarks on standard error, wrapped as `say_sentence` does."""
    for sentence in sentences:
        err.print(safe_text(f"{prefix}: {sentence}", style), soft_wrap=not err.is_terminal)


def print_table(headers: Sequence[str], rows: Iterable[Sequence[object]], right: Iterable[int] = ()) -> None:
    """Print a result table. `right` lists the columns to align right. A cell may be a styled `safe_text`."""
    table = Table(box=None, pad_edge=False, header_style="bold")
    aligned = set(right)
    for index, header in enumerate(headers):
        table.add_column(safe_text(header), justify="right" if index in aligned else "left", overflow="fold")
    for row in rows:
        table.add_row(*(cell if isinstance(cell, Text) else safe_text(cell) for cell in row))
    (out if out.is_terminal else Console(width=_UNWRAPPED)).print(table)


def print_json(data: Any) -> None:
    from optimizers.record.json_data import strict_json

    sys.stdout.write(json.dumps(strict_json(data), indent=2, default=str) + "\n")


def print_csv(frame: Any) -> None:
    from voropt.tables import write_csv

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", newline="\n")  # the same bytes as in a file, on any system
    write_csv(frame, sys.stdout)
    sys.stdout.flush()
