"""Whether an attempt's output reached the disk whole. Many solvers ignore a write that fails."""

import errno
import glob
import os
import shutil
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from problems import system
from problems.external.keeper.records import RECORDS, Fields

FULL = (errno.ENOSPC, errno.EDQUOT)
UNKNOWN = 2**62  # bytes: more than any disk has, so that it never counts as full
NO_ROOM = 2**16  # bytes: a file system may refuse a write while it still shows a few blocks free
NEARLY_FULL = 2**28  # bytes, which a solver could fill and free again between two looks
FASTEST_FILLING = 2e9  # bytes a second, as to a fast SSD; it sets how soon the room could be gone
SHORTEST_PAUSE, LONGEST_PAUSE = 0.02, 5.0  # seconds between looks
PAGE = 4096  # a full disk cuts a file at a multiple of this


def output_files(patterns: Sequence[str]) -> list[str]:
    found = (name for each in patterns for name in ([each] if Path(each).exists() else glob.glob(each)))  # noqa: PTH207
    return list(dict.fromkeys(path.as_posix() for path in map(Path, found) if path.is_file()))


def seal(patterns: Sequence[str]) -> dict[str, int]:
    """Sync the outputs, and give their sizes, by which a copy that was taken too early is known."""
    sizes = {}
    for name in output_files(patterns):
        try:
            sizes[name] = Path(name).stat().st_size
            system.sync_file(Path(name))
        except OSError as error:
            if error.errno in FULL:
                raise
    return sizes


class DiskWatch:
    """Looks at the free space in the working folder, the more often the less there is."""

    def __init__(self) -> None:
        free = _free_bytes()
        # Root may write to a disk that shows as full, and some file systems always show so.
        self._blind = free < NO_ROOM and _can_write(2 * NO_ROOM)
        self._first = self._last = self._least = UNKNOWN if self._blind else free
        self._looked = time.monotonic()

    def patience(self) -> float:
        return min(max(self._last / FASTEST_FILLING, SHORTEST_PAUSE), LONGEST_PAUSE)

    def look(self, now: bool = False) -> None:
        if not self._blind and (now or time.monotonic() - self._looked >= self.patience()):
            self._last, self._looked = _free_bytes(), time.monotonic()
            self._least = min(self._least, self._last)

    def findings(self, outputs: Sequence[str]) -> Fields:
        """``disk_filled`` if it was seen full, or was nearly full and there are traces of a filling."""
        self.look(now=True)
        kept = max(0, self._first - self._last)
        traces = self._least < NEARLY_FULL and (
            _bytes_written() - kept > 0.9 * self._least or any(map(_is_cut, output_files(outputs)))
        )
        return {"least_free": self._least, "disk_filled": self._least < NO_ROOM or traces}


def _free_bytes() -> int:
    with suppress(OSError):
        if (usage := shutil.disk_usage(".")).total:  # some file systems report no sizes
            return usage.free
    return UNKNOWN


def _can_write(size: int) -> bool:
    probe = Path(RECORDS, "probe")
    try:
        return bool(probe.write_bytes(os.urandom(size)) and seal([str(probe)]))
    except OSError:
        return False
    finally:
        probe.unlink(missing_ok=True)


def _bytes_written() -> int:
    """By this process and the children that have ended, where the system tells."""
    with suppress(OSError, IndexError, ValueError):
        return int(Path("/proc/self/io").read_text().partition("wchar:")[2].split()[0])
    return 0


def _is_cut(name: str) -> bool:
    with suppress(OSError), Path(name).open("rb") as file:
        file.seek(-PAGE, os.SEEK_END)
        tail = file.read()
        return file.tell() % PAGE == 0 and b"\0" not in tail and not tail.endswith(b"\n")
    return False
