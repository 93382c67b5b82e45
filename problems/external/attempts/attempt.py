"""What an attempt's folder says about it, and ending it."""

import os
import socket
import time
from collections.abc import Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any, Literal

import psutil

from problems import system
from problems.external import processes
from problems.external.keeper import records
from problems.external.keeper.records import DISPOSABLE, END, LAST_STEP, PLAN, START, STOP, Fields
from problems.external.queues.answers import SUSPENDED
from problems.external.queues.job import BatchJob
from problems.process_tree import end_session

State = Literal["queued", "running", "ended", "lost"]
GOING = ("queued", "running")

SILENCE_SECONDS = 90.0  # nine missed heartbeats, since NFS may cache a file's time for a minute
CLOCK_SKEW = 300.0  # seconds by which a file server's clock may differ from ours
STOP_SECONDS = 10.0  # for a keeper to obey a request to stop: more than its grace and its kills take


class Attempt:
    """The attempt in `folder`, which may hold none.

    With `passive`, nothing is written and no command is run that the folder names.
    """

    def __init__(self, folder: Path, passive: bool = False) -> None:
        self.folder, self._passive = folder.resolve(), passive
        self.plan = records.read(self.folder / PLAN) or {}
        self.job = BatchJob(self.folder, self.plan, passive) if self.plan.get("queue") else None
        self._heartbeat: tuple[float, float] | None = None  # its last time, and ours when it was new

    @property
    def start(self) -> Fields | None:
        return records.read(self.folder / START)

    @property
    def end(self) -> Fields | None:
        return records.read(self.folder / END)

    @property
    def last_step(self) -> Fields | None:
        """The record of a last step that its keeper on this host left alone, and never saw the end of."""
        is_here = (self.start or {}).get("host") == socket.gethostname() and not self.is_a_copy()
        is_open = not any((self.folder / name).exists() for name in (END, STOP))
        return records.read(self.folder / LAST_STEP) if is_here and is_open else None

    @property
    def logs(self) -> list[Path]:
        return [self.folder / name for name in self.plan.get("logs", [])]

    def outputs(self) -> list[Path]:
        """The logs, and the files that responses are read from, as far as they were written."""
        return [self.folder / name for name in (self.end or {}).get("sizes", ())]

    def damaged_output(self) -> str | None:
        """An output that is missing, or shorter than the keeper left it. Another host's may just be late."""
        sizes = (self.end or {}).get("sizes", {})
        remote = (self.start or {}).get("host") != socket.gethostname()
        deadline = time.monotonic() + SILENCE_SECONDS * remote
        while short := [name for name, size in sizes.items() if _size(self.folder / name) < size]:
            age = time.time() - (self.folder / END).stat().st_mtime
            if time.monotonic() >= deadline or age > SILENCE_SECONDS + CLOCK_SKEW:
                return short[0]
            processes.pause(0.5)
        return None

    def is_of(self, x: Mapping[str, Any]) -> bool:
        """Whether this is an attempt at `x`, which may have gained or lost a variable since."""
        given = {name: value.tolist() if hasattr(value, "tolist") else value for name, value in x.items()}
        return bool(self.plan) and all(given.get(name, old) == old for name, old in self.plan["x"].items())

    def state(self) -> State:
        if not self.plan:
            return "lost"
        state = "ended" if self.end is not None else self._state_before_end()
        return "ended" if self.end is not None else state  # it may have ended while we looked

    def is_worth_taking_up(self) -> bool:
        """Whether it is under way, or came to an end of its own."""
        if (state := self.state()) == "ended":
            return (self.end or {}).get("how") in ("finished", "failed", "timeout")
        return state != "lost"

    def is_a_copy(self) -> bool:
        """Whether it was copied from the folder in which it was started, whose processes are not ours."""
        origin = Path(self.plan["folder"])
        with suppress(OSError):
            if origin.samefile(self.folder):
                return False
        if "worker" in self.plan:  # the original may be gone, while its process serves other analyses
            return self.plan.get("inode") != identify(self.folder)
        return (records.read(origin / PLAN) or {}).get("token") == self.plan["token"]

    def has_keeper(self) -> bool:
        """For one that is running. If not, the run itself must time it and end it."""
        start = self.start or {}
        is_gone = start.get("host") == socket.gethostname() and self._local_process(start) is None
        return "worker" not in self.plan and not (is_gone and self.last_step is not None)

    def hangs(self) -> bool:
        """Whether its keeper is silent, though the queue says that the job runs."""
        if self.job is None or self._beats():
            return False
        return bool((answer := self.job.answer()).listed) and answer.state not in SUSPENDED

    def stop(self, force: bool) -> None:
        """Ask the keeper to end its step, and wait. Without `force`, one that waits for a job is spared."""
        try:
            records.write(self.folder / STOP, {"force": force})
        except OSError:  # a full disk must not keep a solver alive
            if keeper := self._local_process(self.start or {}):
                keeper.terminate()
        deadline = time.monotonic() + STOP_SECONDS
        while self.state() == "running" and time.monotonic() < deadline:
            if not force and not (self.folder / STOP).exists():
                return
            time.sleep(0.01)

    def abandon(self) -> bool:
        """End whatever still runs or waits for this attempt, and say whether there was any."""
        going = self.state() in GOING
        if going and self.job is not None and self.has_keeper():  # or else the id may be another job's
            records.claim(self.folder / START, {})
            self.job.cancel()
        start = self.start or {}
        if going and start and "worker" in self.plan:  # a function's process, which has no keeper
            end_session(start["pid"], True, processes.GRACE_SECONDS)
        elif going and start and self.has_keeper():
            self.stop(force=True)
        processes.end_orphans(self.folder)
        return going

    def is_disposable(self) -> bool:
        return (self.folder / DISPOSABLE).exists()

    def mark_disposable(self) -> None:
        """Let the run remove the folder, which it may do only once the result is in the journal."""
        with suppress(OSError):
            (self.folder / DISPOSABLE).touch()

    def _state_before_end(self) -> State:
        if self.is_a_copy():
            return "lost"
        if not (self.folder / START).exists():
            if self.job is not None and self.job.answer().listed is not False:
                return "queued"
            if self._passive or self._withdraw():
                return "lost"
        start = self.start
        if start == {}:  # withdrawn
            return "lost"
        return "running" if self._lives(start or {}) else "lost"

    def _withdraw(self) -> bool:
        """Make sure that a keeper which has not started never will."""
        try:
            return records.claim(self.folder / START, {}) or not (self.folder / START).parent.exists()
        except OSError:
            return True

    def _lives(self, start: Fields) -> bool:
        if "worker" in self.plan:
            return self._local_process(start) is not None
        if start.get("host") != socket.gethostname():  # a job that is suspended is silent too
            return self._beats() or (self.job is not None and self.job.answer().listed is not False)
        if self._local_process(start) or (
            self.last_step and processes.orphans(self.folder, only_leader=True)
        ):
            return True
        # A container may hide a job's keeper. Only the job's name shows that its id was not given again.
        return self.job is not None and bool((answer := self.job.answer()).listed) and answer.named

    def _beats(self) -> bool:
        try:
            with (self.folder / START).open():  # opening makes NFS ask its server
                beat = (self.folder / START).stat().st_mtime
        except FileNotFoundError:
            return False
        if self._heartbeat is None:
            self._heartbeat = beat, time.monotonic() - max(0.0, time.time() - beat - CLOCK_SKEW)
        elif self._heartbeat[0] != beat:  # a new one, whatever the clocks say
            self._heartbeat = beat, time.monotonic()
        return time.monotonic() - self._heartbeat[1] < SILENCE_SECONDS

    def _local_process(self, start: Fields) -> psutil.Process | None:
        """The attempt's process on this host. A number alone is never trusted."""
        is_here = start.get("host") == socket.gethostname()
        if is_here or ("worker" in self.plan and "pid" in start):  # macOS renames a host with its network
            with suppress(psutil.NoSuchProcess, OSError):
                process = psutil.Process(start["pid"])
                try:
                    if "worker" in self.plan:
                        ours = self.plan["worker"] in process.cmdline()
                    else:
                        ours = self.plan["token"] in process.cmdline() and self.folder.samefile(process.cwd())
                except psutil.AccessDenied:  # another user's
                    ours = is_here and process.create_time() < start["time"] + 1
                return process if ours else None
        return None


def identify(folder: Path) -> list[int]:
    """What a folder keeps when it is renamed, and its copy does not."""
    return [folder.stat().st_dev, folder.stat().st_ino]


def _size(path: Path) -> int:
    with suppress(OSError), path.open("rb") as file:  # opening makes NFS ask its server
        return os.fstat(file.fileno()).st_size
    return -1


def make_fresh(folder: Path) -> Path:
    """Create `folder`, and return its absolute path. An earlier attempt is ended, and becomes NAME.attempt1.

    A solver that survives out of reach then writes into the renamed folder, which is still its working one.
    """
    folder = folder.resolve()
    if folder.is_dir() and any(folder.iterdir()):
        Attempt(folder).abandon()
        names = (folder.with_name(f"{folder.name}.attempt{attempt}") for attempt in count(1))
        aside = next(name for name in names if not name.exists())
        system.patiently(lambda: folder.rename(aside))
    folder.mkdir(parents=True, exist_ok=True)
    return folder
