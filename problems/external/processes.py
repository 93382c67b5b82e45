"""Child processes that can always be ended, with everything that they started."""

import json
import signal
import socket
import subprocess
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import psutil

from problems.errors import AnalysisError
from problems.process_tree import end_session, session_members

GRACE_SECONDS = 2.0  # between asking a solver to end, so that it can return its licence, and killing it
MARKER = ".running"

_active: set["Supervisor"] = set()


class Terminated(KeyboardInterrupt):
    """The analysis was ended from outside. It did not fail, so it is to be run again."""


def describe_exit(status: int) -> str:
    with suppress(ValueError):
        return f"was killed by {signal.Signals(-status).name}"
    return f"exited with status {status}"


def end_tree(process: "subprocess.Popen[bytes]") -> None:
    """End a process that a `Supervisor` started, its descendants and the rest of its session."""
    end_session(process.pid, process.poll() is None, GRACE_SECONDS)
    process.wait()


def end_orphans(folder: Path) -> None:
    """End what a killed run left running in `folder` on this host. A pid alone is never trusted."""
    with suppress(OSError, ValueError, psutil.Error, TypeError):
        host, pid, born = json.loads((folder / MARKER).read_text())
        if host != socket.gethostname():
            return
        same = psutil.pid_exists(pid) and abs(psutil.Process(pid).create_time() - born) < 0.05
        family = session_members(pid, leader_lives=same)
        if same or any(Path(process.cwd()).is_relative_to(folder) for process in family):
            end_session(pid, same, GRACE_SECONDS)


def terminate(owner: str) -> None:
    """End all of this process's running analyses that belong to `owner`."""
    mine = [supervisor for supervisor in _active.copy() if supervisor.owner == owner]
    threads = [threading.Thread(target=supervisor.cancel) for supervisor in mine]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()


class Supervisor:
    """One analysis's processes and deadline. Leaving the ``with`` block ends all that it still watches."""

    def __init__(self, owner: str, folder: Path) -> None:
        self.owner, self.folder = owner, folder
        self.start_clock(None)
        self._processes: list[subprocess.Popen[bytes]] = []
        self._cancelled = False
        self._lock = threading.Lock()

    def __enter__(self) -> Self:
        _active.add(self)
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self.cancel()
            (self.folder / MARKER).unlink(missing_ok=True)
        finally:
            _active.discard(self)

    def start_clock(self, timeout: float | None) -> None:
        self._timeout, self._started = timeout, time.monotonic()

    def cancel(self) -> None:
        with self._lock:
            self._cancelled = True
            while self._processes:
                end_tree(self._processes[-1])
                self._processes.pop()

    def start(self, arguments: Sequence[str], **options: Any) -> "subprocess.Popen[bytes]":
        with self._lock:
            self.check()
            # By its own session, its children are found even once it is gone.
            process = subprocess.Popen(arguments, start_new_session=True, **options)
            self._processes.append(process)
        self._mark(process)
        return process

    def adopt(self, process: "subprocess.Popen[bytes]") -> None:
        """Watch a process that is running already."""
        with self._lock:
            self._processes.append(process)
        self._mark(process)

    def release(self, process: "subprocess.Popen[bytes]") -> None:
        """Let a process live on after this analysis."""
        with self._lock, suppress(ValueError):
            self._processes.remove(process)

    def check(self) -> None:
        """Raise if the analysis was terminated or has run out of time."""
        if self._cancelled:
            raise Terminated
        if self._timeout is not None and time.monotonic() - self._started > self._timeout:
            raise AnalysisError(f"Timed out after {self._timeout:g} s.")

    def wait(self, process: "subprocess.Popen[bytes]") -> int:
        while process.poll() is None:
            self.check()
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.1)
        if self._cancelled:
            raise Terminated
        return process.returncode

    def _mark(self, process: "subprocess.Popen[bytes]") -> None:
        with suppress(psutil.Error):
            mark = [socket.gethostname(), process.pid, psutil.Process(process.pid).create_time()]
            (self.folder / MARKER).write_text(json.dumps(mark))
