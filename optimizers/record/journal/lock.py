"""One writer to a study's folder. The system frees the lock when its process ends, however it ends."""

import platform
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import psutil

from optimizers.errors import JournalError

if TYPE_CHECKING:
    from filelock import BaseFileLock

LOCK_NAME = "journal.lock"
PATIENCE = 0.5  # seconds; a reader on another host holds the lock for an instant
CLOCK_SLACK = 5.0  # seconds by which a process's start time may seem to move as the clock is adjusted


def take_lock(directory: Path) -> "BaseFileLock":
    from filelock import FileLock, Timeout

    lock = FileLock(directory / LOCK_NAME, thread_local=False)
    try:
        directory.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=PATIENCE)
    except Timeout:
        raise JournalError(
            f"Another run is using {directory}. Wait for it or stop it (close() an open Study), or choose "
            "another folder."
        ) from None
    except (OSError, NotImplementedError) as error:
        reason = "it is a file" if directory.is_file() else getattr(error, "strerror", None) or error
        raise JournalError(f"Cannot keep a study in {directory}: {reason}. Choose another folder.") from None
    return lock


def is_alive(directory: Path, process: Mapping[str, Any]) -> bool:
    """Whether the process that began a run still exists. On its own host the lock is not touched."""
    if process.get("host") == platform.node():
        try:
            found = psutil.Process(process["pid"])
            same = abs(found.create_time() - process["started"]) < CLOCK_SLACK
            return same and found.status() != psutil.STATUS_ZOMBIE
        except psutil.Error:
            return False
    if (directory / LOCK_NAME).exists():
        from filelock import FileLock, Timeout

        with suppress(OSError, NotImplementedError):
            try:
                with FileLock(directory / LOCK_NAME, timeout=0):
                    pass
            except Timeout:
                return True
    return False
