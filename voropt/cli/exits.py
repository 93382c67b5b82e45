"""The one place where errors become messages and exit statuses."""

import os
import warnings
from collections.abc import Callable
from functools import wraps
from typing import Any, NoReturn

import typer

from voropt.cli.console import note

FAILED = 1  # nothing is feasible, or the analyses failed
BAD_INPUT = 2  # as for a mistake on the command line
INTERRUPTED = 130  # 128 + SIGINT, as a shell reports it

_OURS = ("problems", "surrogate", "optimizers", "voropt")


def fail(message: str, status: int = BAD_INPUT) -> NoReturn:
    """End the command with a message on standard error."""
    note(f"Error: {message}", "red")
    raise typer.Exit(status)


def guarded(command: Callable[..., None]) -> Callable[..., None]:
    """Wrap a command, so that bad input ends in a message and warnings take one line.

    Bad input is a ValueError whose class is ours, or an OSError. Anything else is a defect, and keeps its
    traceback. So does everything when VOROPT_TRACEBACK is set.
    """

    @wraps(command)
    def run(*args: Any, **kwargs: Any) -> None:
        try:
            with warnings.catch_warnings():
                warnings.showwarning = lambda message, *_, **__: note(f"Warning: {message}", "yellow")
                command(*args, **kwargs)
        except KeyboardInterrupt:
            note("Interrupted.")
            raise typer.Exit(INTERRUPTED) from None
        except Exception as error:
            if isinstance(error, BrokenPipeError) or os.environ.get("VOROPT_TRACEBACK"):
                raise
            if isinstance(error, OSError):
                fail(f"{error.filename}: {error.strerror}." if error.filename else str(error))
            if type(error).__module__.partition(".")[0] not in _OURS:
                raise
            fail(_explained(error), BAD_INPUT if isinstance(error, ValueError) else FAILED)

    return run


def _explained(error: Exception) -> str:
    if not hasattr(error, "changes"):  # only a ChangedError has them, and its own words advise keywords
        return "\n".join([str(error), *getattr(error, "__notes__", ())])
    changes = "".join(f"\n  {change}" for change in error.changes[:20])
    reread = "  --reread              reads the responses again from the kept folders, at no cost\n"
    reread *= getattr(error, "may_reread", False)
    stages = " and ".join(getattr(error, "stages", ()))
    discards = f"runs only {stages} afresh, and keeps the other stages' results" if stages else ""
    return (
        f"Since the last run:{changes}\nSay whether the earlier analyses still hold:\n{reread}"
        "  --on-change keep      uses them, and ignores the values of any variable that was removed\n"
        f"  --on-change discard   {discards or 'starts afresh, and leaves them in the journal'}"
    )


def end_interrupted(error: KeyboardInterrupt) -> NoReturn:
    """End a command that was running analyses."""
    for remark in getattr(error, "__notes__", [])[:-1]:  # the last is the library's form of the next line
        note(remark, "yellow")
    note("Every finished analysis is kept. Run the same command again to resume.")
    raise typer.Exit(INTERRUPTED) from None
