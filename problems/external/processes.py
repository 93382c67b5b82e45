"""Telling the analyses that this process waits for to stop, and ending the processes that they leave."""

import json
import os
import signal
import socket
import subprocess
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Self

import psutil

from problems.external.keeper.records import MARKER
from problems.process_tree import end_session, session_members

GRACE_SECONDS = 2.0  # between asking a solver to end, so that it can return its licence, and killing it
PATIENCE = 30.0  # seconds for an analysis to stop, after which one that hangs must not hold up the exit

_active: set["Supervisor"] = set()
_spared: list[Path] = []


class Terminated(KeyboardInterrupt):
    """The analysis was ended from outside. It did not fail, so it is to be run again."""


def describe_exit(status: int) -> str:
    with suppress(ValueError):
        return f"was killed by {signal.Signals(-status).name}"
    return f"exited with status {status}"


def environment_with(changes: Mapping[str, str | None]) -> dict[str, str]:
    """This process's environment after the changes, of which None removes a variable."""
    return {name: text for name, text in {**os.environ, **changes}.items() if text is not None}


def start_session(
    command: list[str], folder: Path, environment: Mapping[str, str], **streams: Any
) -> subprocess.Popen[bytes]:
    """Start a process that no terminal's signals reach, and whose children can be found by its session."""
    streams.setdefault("stdin", subprocess.DEVNULL)
    return subprocess.Popen(command, cwd=folder, env=environment, start_new_session=True, **streams)


def end_tree(process: subprocess.Popen[bytes]) -> None:
    """End a process that leads a session, its descendants and the rest of its session."""
    end_session(process.pid, process.poll() is None, GRACE_SECONDS)
    process.wait()


def end_orphans(folder: Path) -> None:
    """End a step that lost its keeper, if it works in this very folder. A pid alone is never trusted."""
    with suppress(OSError, ValueError, psutil.Error, TypeError):
        host, pid, _ = json.loads((folder / MARKER).read_text())
        members = session_members(pid, False) if host == socket.gethostname() else []
        if any(_belongs(each, folder) for each in members):
            end_session(pid, False, GRACE_SECONDS)


def terminate(owner: str) -> None:
    """Stop all of this process's running analyses that belong to `owner`, and wait until they have."""
    mine = [supervisor for supervisor in _active.copy() if supervisor.owner == owner]
    for supervisor in mine:
        supervisor.cancel()
    for supervisor in mine:
        if supervisor.thread is not threading.current_thread():  # as it is in a signal handler
            supervisor.done.wait(PATIENCE)


@contextmanager
def sparing(root: Path | None) -> Iterator[None]:
    """Meanwhile, `terminate` only stops waiting for the attempts in folders under `root`, which run on."""
    roots = [] if root is None else [root.resolve()]
    _spared.extend(roots)
    try:
        yield
    finally:
        for each in roots:
            _spared.remove(each)


class Supervisor:
    """How `terminate` reaches the thread that waits for one attempt, while that is in the ``with`` block."""

    def __init__(self, owner: str, folder: Path) -> None:
        self.owner, self.folder, self.thread = owner, folder.resolve(), threading.current_thread()
        self.cancelled = self.spared = False
        self.woken, self.done = threading.Event(), threading.Event()

    def __enter__(self) -> Self:
        _active.add(self)
        return self

    def __exit__(self, *_: object) -> None:
        _active.discard(self)
        self.done.set()

    def cancel(self) -> None:
        self.spared = self.folder.parent in _spared
        self.cancelled = True
        self.woken.set()

    def check(self) -> None:
        if self.cancelled:
            raise Terminated


def _belongs(process: psutil.Process, folder: Path) -> bool:
    with suppress(psutil.Error):
        return Path(process.cwd()).is_relative_to(folder) or process.environ().get("PWD") == str(folder)
    return False
