"""An analysis's folder: the room in it, and the solver's last words when it fails."""

import errno
import os
import shutil
from pathlib import Path

from problems.external.text import last_lines

STDOUT = "stdout.txt"
STDERR = "stderr.txt"
LEAST_FREE_BYTES = 2**20  # with less, hardly any solver could have written its output


def no_room(place: object) -> OSError:
    return OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(place))


def refuse_full_disk(folder: Path) -> None:
    """Raise OSError if there is no room in `folder`, since a failure is then not the design's."""
    usage = shutil.disk_usage(folder if folder.exists() else folder.parent)
    if usage.total and usage.free < LEAST_FREE_BYTES:  # some file systems report no sizes
        raise no_room(folder)


def with_last_lines(reason: object, logs: list[Path], encoding: str | None = None) -> str:
    """The failure, followed by the end of each log that has something in it."""
    lines = [str(reason)]
    for log in dict.fromkeys(logs):
        if tail := last_lines(log, encoding=encoding):
            lines += [f"Last lines of {log.name}:", *(f"  {line}" for line in tail)]
    return "\n".join(lines)
