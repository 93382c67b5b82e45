"""Telling the analyses that this process waits for to stop, and ending the processes that they leave."""

import json
import os
import socket
import subprocess
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Self

import psutil

from problems.external.keeper.records import LAST_STEP, MARKER
from problems.process_tree import end_session, session_members

GRACE_SECONDS = 2.0  # between asking a solver to end, so that it can return its licence, and killing it
PATIENCE = 30.0  # seconds for an analysis to stop, after which one that hangs must not hold up the exit
START_SECONDS = 5.0  # between a step's start and the writing of its marker, on a busy machine

_active: set["Supervisor"] = set()
_spared: list[Path] = []


class Terminated(KeyboardInterrupt):
    """The analysis was ended from outside. It did not fail, so it is to be run again."""


def environment_with(changes: Mapping[str, str | None]) -> dict[str, str]:
    """This process's environment after the changes, of which None removes a variable."""
    return {name: text for name, text in {**os.environ, **changes}.items() if text is not None}


def end_tree(process: subprocess.Popen[bytes]) -> None:
    """End a process that `system.start_tree` started, and all that it started in turn."""
    end_session(process.pid, process.poll() is None, GRACE_SECONDS)
    process.wait()


def orphans(folder: Path, only_leader: bool = False) -> list[psutil.Process]:
    """The tree of a step that lost its keeper, if it works in this very folder. A pid is no proof."""
    if (leader := _marked_leader(folder)) is None:
        return []
    members = session_members(leader, False)
    is_ours = any(_belongs(each, folder) for each in members)
    return [each for each in members if is_ours and (each.pid == leader or not only_leader)]


def end_orphans(folder: Path) -> None:
    if (members := orphans(folder)) and (leader := _marked_leader(folder)):
        with suppress(OSError):  # a solver that is asked to end may well print its usual last line
            (folder / LAST_STEP).unlink()
        end_session(leader, False, GRACE_SECONDS, members)


def pause(seconds: float) -> None:
    """Sleep, but raise Terminated as soon as the analysis that this thread waits for is to stop."""
    mine = [supervisor for supervisor in _active.copy() if supervisor.thread is threading.current_thread()]
    if not mine:
        time.sleep(seconds)
    elif mine[0].stopping.wait(seconds):
        raise Terminated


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
        self.spared = False
        self.woken, self.stopping, self.done = threading.Event(), threading.Event(), threading.Event()

    def __enter__(self) -> Self:
        _active.add(self)
        return self

    def __exit__(self, *_: object) -> None:
        _active.discard(self)
        self.done.set()

    @property
    def cancelled(self) -> bool:
        return self.stopping.is_set()

    def cancel(self) -> None:
        self.spared = self.folder.parent in _spared
        self.stopping.set()
        self.woken.set()

    def check(self) -> None:
        if self.cancelled:
            raise Terminated


def _marked_leader(folder: Path) -> int | None:
    """The step's process, unless another has its number now, such as a shell that looks into the folder."""
    with suppress(OSError, ValueError, TypeError, psutil.AccessDenied):
        host, pid, began = json.loads((folder / MARKER).read_text())
        with suppress(psutil.NoSuchProcess):
            leader = psutil.Process(pid)
            # The clock may have been set since, and macOS hides the environment, so either sign will do.
            if (
                abs(leader.create_time() - began) > START_SECONDS
                and "VOROPT_ANALYSIS" not in leader.environ()
            ):
                return None
        return pid if host == socket.gethostname() else None
    return None


def _belongs(process: psutil.Process, folder: Path) -> bool:
    with suppress(psutil.Error, OSError):
        return Path(process.cwd()).is_relative_to(folder) or process.environ().get("PWD") == str(folder)
    return False
