"""Starting an attempt, here or in a batch queue, waiting for it, and taking up one of an earlier run."""

import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
import uuid
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from problems import system
from problems.array_variables import flattened
from problems.errors import AnalysisError
from problems.external import keeper, processes
from problems.external.attempts.attempt import GOING, Attempt
from problems.external.errors import Lost, Obstacle
from problems.external.keeper import records
from problems.external.keeper.disk import FULL
from problems.external.keeper.records import Fields
from problems.external.queues.submitting import submit
from problems.external.text import last_lines
from problems.stopwatch import Stopwatch
from problems.variables import Design

KEEPER_LOG = f"{records.RECORDS}/keeper.log"
SHORTEST_PAUSE, LONGEST_PAUSE = 0.05, 2.0  # seconds between looks at an attempt that is no child of ours

Inherited = Mapping[str, str | None]  # changes to the environment that this process hands on


class Resumable:
    """An analysis whose attempts outlive the run. A subclass says how to `_start` and to `_collect` one."""

    settings: Any
    _queue: Fields | None = None
    _scratch: Path | None = None  # where temporary folders go, if not in the system's place for them

    def __init__(self) -> None:
        self._identity = uuid.uuid4().hex  # shared by pickled copies, so that any of them can terminate

    def __call__(self, x: Design) -> Any:
        """Analyse one design in a temporary folder."""
        with tempfile.TemporaryDirectory("", "voropt-", self._scratch, ignore_cleanup_errors=True) as folder:
            return self.run_in(x, Path(folder), 1)

    def run_in(self, x: Design, folder: str | Path, number: int) -> Any:
        """Analyse one design in `folder`, which is made afresh. A failure raises AnalysisError."""
        folder = Path(folder).resolve()
        try:
            responses = self._start_afresh(self._scalars(x), folder, number, None, {})
        except KeyboardInterrupt:  # nobody will come back for it, so even a job is ended
            Attempt(folder).abandon()
            raise
        if Attempt(folder).is_disposable():
            shutil.rmtree(folder, ignore_errors=True)
        return responses

    def terminate(self) -> None:
        """End the analyses that are running in this process, with all their children."""
        processes.terminate(self._identity)

    def _scalars(self, x: Design) -> Design:
        """The design as a run would give it, with each array variable's entries apart."""
        return flattened(x)

    def _resume_in(self, x: Design, folder: Path, number: int, limit: float | None, env: Inherited) -> Any:
        """Collect the attempt at `x` in `folder`, once it has ended. Start one only if it is lost."""
        attempt = Attempt(folder)
        if attempt.job is not None and self._queue is not None:
            attempt.job.adopt(self._queue)
        if attempt.is_of(x):
            with processes.Supervisor(self._identity, folder) as supervisor:
                if attempt.state() in GOING:
                    await_end(attempt, supervisor)
                    return self._collect(attempt, x, number)
                with suppress(Lost, Obstacle, OSError):  # what stood in its way may be gone by now
                    return self._collect(attempt, x, number)
        return self._start_afresh(x, folder, number, limit, env)

    def _start_afresh(self, x: Design, folder: Path, number: int, limit: float | None, env: Inherited) -> Any:
        plain = {name: value.tolist() if hasattr(value, "tolist") else value for name, value in x.items()}
        timeout = min(filter(None, [limit, self.settings.timeout]), default=None)
        return self._start(plain, folder, number, timeout, env)

    def _start(self, x: Design, folder: Path, number: int, timeout: float | None, env: Inherited) -> Any:
        """Run a new attempt to its end, and collect it."""
        raise NotImplementedError

    def _collect(self, attempt: Attempt, x: Design, number: int) -> Any:
        """The responses of an attempt that is over, or the error that says who is to blame."""
        raise NotImplementedError


def launch(
    folder: Path, plan: Fields, supervisor: processes.Supervisor, inherited: Inherited
) -> subprocess.Popen[bytes] | None:
    """Write the plan and start its keeper, which is returned unless it is a batch job.

    `inherited` changes the environment that this process hands on.
    """
    token, libraries = uuid.uuid4().hex, str(Path(psutil.__file__).parents[1])
    plan = plan | {"token": token, "folder": str(folder), "libraries": libraries}
    records.write(folder / records.PLAN, plan | {"grace": processes.GRACE_SECONDS})
    command = [sys.executable, "-I", "-S", str(Path(keeper.__file__).with_name("start.py")), token]
    environment = processes.environment_with(inherited)
    supervisor.check()
    if plan["queue"]:
        submit(folder, plan, command, environment)
        return None
    with (folder / KEEPER_LOG).open("wb") as log:
        process = system.start_tree(command, cwd=folder, env=environment, stdout=log, stderr=log)

    def wake_at_end() -> None:
        process.wait()
        supervisor.woken.set()

    threading.Thread(target=wake_at_end, daemon=True).start()
    return process


def await_end(
    attempt: Attempt, supervisor: processes.Supervisor, child: subprocess.Popen[bytes] | None = None
) -> None:
    """Return when the attempt has ended or is lost. `child` is its keeper, if this process started that.

    Raises Terminated if the supervisor is told to stop, unless the attempt finishes first.
    """
    began, timer = time.monotonic(), _Timer(attempt)
    while not supervisor.cancelled:
        child_lives = child is not None and child.returncode is None
        state = "running" if child_lives else attempt.state()
        if state not in GOING:
            break
        if state == "running" and not child_lives:
            timer.enforce()
            supervisor.woken.clear()  # which a child's death has set, if its solver outlived it
        if not supervisor.cancelled:
            supervisor.woken.wait(min(max((time.monotonic() - began) / 20, SHORTEST_PAUSE), LONGEST_PAUSE))
    if supervisor.cancelled and not supervisor.spared and attempt.job is None:
        if not attempt.has_keeper():
            attempt.abandon()
        elif attempt.state() == "running":
            attempt.stop(force=False)
    if supervisor.cancelled and (attempt.end or {}).get("how") != "finished":
        raise processes.Terminated
    if child and attempt.end is None and (child.returncode or 0) > 0 and _broke_down(attempt, child):
        if child.returncode in FULL:
            raise OSError(child.returncode, os.strerror(child.returncode), str(attempt.folder))
        raise Obstacle(f"The process that runs the solver broke down. See {attempt.folder / KEEPER_LOG}.")


def _broke_down(attempt: Attempt, child: subprocess.Popen[bytes]) -> bool:
    """On Windows a process that is killed has a positive status too, but it leaves no traceback."""
    return child.returncode in FULL or bool(last_lines(attempt.folder / KEEPER_LOG))


class _Timer:
    """The time-out of an attempt that has no keeper to enforce it, or one that hangs with its node."""

    def __init__(self, attempt: Attempt) -> None:
        self._attempt, self._timeout = attempt, attempt.plan.get("timeout")
        self._stopwatch: Stopwatch | None = None
        self._before = 0.0  # seconds that it had run when the stopwatch started

    def enforce(self) -> None:
        if self._timeout is None:
            return
        attempt, kept = self._attempt, self._attempt.has_keeper()
        if kept and not attempt.hangs():
            self._stopwatch = None
            return
        if self._stopwatch is None:
            self._stopwatch, now = Stopwatch(longest_gap=2 * LONGEST_PAUSE), time.monotonic()
            self._before = 0.0 if kept else now - (attempt.start or {}).get("clock", now)
        if self._before + self._stopwatch.read() > self._timeout and attempt.abandon():
            if kept:
                raise Lost(f"Its job gave no sign of life for {self._timeout:g} s, and was cancelled.")
            raise AnalysisError(f"Timed out after {self._timeout:g} s.")
