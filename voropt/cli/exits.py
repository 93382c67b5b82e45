"""The one place where errors become messages and exit statuses."""

import os
import warnings
from collections.abc import Callable
from functools import wraps
from typing import Any, NoReturn

import typer

from voropt.cli.console import note

FAILED = 1  # nothing is feasible, or the analyses failed
BAD_INPUT = 2
INTERRUPTED = 130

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
            if type(error).__module__.partition(".")[0] in _OURS:
                fail(
                    "\n".join([str(error), *getattr(error, "__notes__", ())]),
                    BAD_INPUT if isinstance(error, ValueError) else FAILED,
                )
            raise

    return run
