"""Saying what holds up a run, such as a cluster with no workers: in a warning, and to `snapshot`."""

import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from optimizers.record.folders import WAITING

LOOK_SECONDS = 3.0  # an obstacle is reported when two looks in a row find it


class Notice:
    def __init__(self, directory: Path | None) -> None:
        self._path = directory and directory / WAITING
        self._looked = time.monotonic()
        self._found = self._shown = ""

    def update(self, look: Callable[[], str]) -> None:
        if time.monotonic() - self._looked < LOOK_SECONDS:
            return
        before, self._found, self._looked = self._found, look(), time.monotonic()
        if not self._found:
            self.clear()
        elif self._found == before != self._shown:
            self._shown = self._found
            with suppress(OSError):
                if self._path is not None:
                    self._path.write_text(self._found, encoding="utf-8")
            warnings.warn(
                f"{self._found} The run has been waiting since {time.strftime('%X')}.", stacklevel=1
            )

    def clear(self) -> None:
        with suppress(OSError):
            if self._shown and self._path is not None:
                self._path.unlink()
        self._shown = ""


def forget_wait(directory: Path) -> None:
    """Remove what a run that was killed had to say."""
    with suppress(OSError):
        (directory / WAITING).unlink()
