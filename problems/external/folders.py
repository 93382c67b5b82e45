"""An analysis's folder: always fresh, and the source of the solver's last words when it fails."""

import errno
import os
import shutil
from itertools import count
from pathlib import Path

from problems.errors import AnalysisError
from problems.external.processes import end_orphans
from problems.external.text import last_lines

STDOUT = "stdout.txt"
STDERR = "stderr.txt"
LEAST_FREE_BYTES = 2**20


def make_fresh(folder: Path) -> Path:
    """Create `folder`, and return its absolute path.

    An earlier attempt is renamed to ``NAME.attempt1`` and so on. A solver that survives on another host
    then writes into the renamed folder, which is still its working directory.
    """
    folder = folder.resolve()
    if folder.is_dir() and any(folder.iterdir()):
        end_orphans(folder)
        names = (folder.with_name(f"{folder.name}.attempt{attempt}") for attempt in count(1))
        folder.rename(next(name for name in names if not name.exists()))
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def refuse_full_disk(folder: Path) -> None:
    """Raise OSError if there is no room in `folder`, since a failure is then not the design's."""
    usage = shutil.disk_usage(folder if folder.exists() else folder.parent)
    if usage.total and usage.free < LEAST_FREE_BYTES:  # some file systems report no sizes
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(folder))


def with_last_lines(reason: object, logs: list[Path], encoding: str | None = None) -> AnalysisError:
    """The failure, followed by the end of each log that has something in it."""
    lines = [str(reason)]
    for log in dict.fromkeys(logs):
        if tail := last_lines(log, encoding=encoding):
            lines += [f"Last lines of {log.name}:", *(f"  {line}" for line in tail)]
    return AnalysisError("\n".join(lines))
