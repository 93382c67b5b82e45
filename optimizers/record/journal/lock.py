"""One writer to a study's folder. The system frees the lock when its process ends, however it ends."""

import errno
import json
import os
import platform
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Protocol

import psutil

from optimizers.errors import JournalError
from optimizers.record.journal.lines import FILE_NAME

LOCK_NAME = "journal.lock"
OWNER_NAME = "journal.owner"
PATIENCE = 0.5  # seconds; a reader on another host holds the lock for an instant
CLOCK_SLACK = 5.0  # seconds by which a process's start time may seem to move as the clock is adjusted


class Lock(Protocol):
    def release(self) -> None: ...


def this_process() -> dict[str, Any]:
    return {"host": platform.node(), "pid": os.getpid(), "started": psutil.Process().create_time()}


def take_lock(directory: Path) -> Lock:
    from filelock import FileLock, Timeout

    try:
        directory.mkdir(parents=True, exist_ok=True)
        if not _has_flock(directory / LOCK_NAME):
            return _OwnerFile(directory)
        lock = FileLock(directory / LOCK_NAME, thread_local=False)
        lock.acquire(timeout=PATIENCE)
    except Timeout:
        raise _in_use(directory) from None
    except (OSError, NotImplementedError) as error:
        reason = "it is a file" if directory.is_file() else getattr(error, "strerror", None) or error
        raise JournalError(f"Cannot keep a study in {directory}: {reason}. Choose another folder.") from None
    return lock


def refuse_live_run(directory: Path, process: Mapping[str, Any]) -> None:
    """For when the lock did not hold, as after its file was deleted."""
    is_neighbour = process.get("host") == platform.node() and process.get("pid") != os.getpid()
    if is_neighbour and is_alive(directory, process):
        raise _in_use(directory)


def is_alive(directory: Path, process: Mapping[str, Any]) -> bool:
    """Whether the process that began a run still writes this journal, and not that of the original of a copy.

    On its own host the lock is not touched.
    """
    if process.get("host") == platform.node():
        if (found := _find(process)) is None:
            return False
        try:
            journals = [file.path for file in found.open_files() if file.path.endswith(FILE_NAME)]
            return any(map((directory / FILE_NAME).samefile, journals))
        except (psutil.Error, OSError) as error:
            return isinstance(error, psutil.AccessDenied)
    if (directory / OWNER_NAME).exists():
        return _owner(directory).get("folder") == str(directory.resolve())
    from filelock import FileLock, Timeout

    with suppress(OSError, NotImplementedError):
        if (directory / LOCK_NAME).exists() and _has_flock(directory / LOCK_NAME):
            try:
                with FileLock(directory / LOCK_NAME, timeout=0):
                    pass
            except Timeout:
                return True
    return False


class _OwnerFile:
    """The lock where the file system has none: a file that names its holder, and is void if that is dead."""

    def __init__(self, directory: Path) -> None:
        self._path, owner = directory / OWNER_NAME, _owner(directory)
        ours = this_process() | {"folder": str(directory.resolve())}
        if owner.get("folder") == ours["folder"] and owner["host"] != ours["host"]:
            raise JournalError(
                f"A run on {owner['host']} (process {owner['pid']}) took {directory}, whose file system has "
                f"no locks to tell if it still lives. Resume there, or delete {OWNER_NAME} if it is dead."
            )
        if owner.get("folder") == ours["folder"] and _find(owner):
            raise _in_use(directory)
        if self._path.exists() and (owner or time.time() - self._path.stat().st_mtime > CLOCK_SLACK):
            self._path.unlink()
        try:
            with self._path.open("x") as file:
                json.dump(ours, file)
        except FileExistsError:
            raise _in_use(directory) from None

    def release(self) -> None:
        self._path.unlink(missing_ok=True)


def _has_flock(path: Path) -> bool:
    """Lustre mounted without ``flock``, and NFS without its lock service, have none."""
    with suppress(ImportError), path.open("a+") as file:
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except OSError as error:
            return error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP)
    return True


def _owner(directory: Path) -> dict[str, Any]:
    with suppress(OSError, ValueError):
        return json.loads((directory / OWNER_NAME).read_text())
    return {}


def _find(process: Mapping[str, Any]) -> psutil.Process | None:
    with suppress(psutil.Error):
        found = psutil.Process(process["pid"])
        is_same = abs(found.create_time() - process["started"]) < CLOCK_SLACK
        if is_same and found.status() != psutil.STATUS_ZOMBIE:
            return found
    return None


def _in_use(directory: Path) -> JournalError:
    return JournalError(
        f"Another run is using {directory}. Wait for it or stop it (voropt status names its process; "
        "close() an open Study), or choose another folder."
    )
