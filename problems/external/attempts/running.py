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

from problems.array_variables import flattened
from problems.errors import AnalysisError
from problems.external import keeper, processes
from problems.external.attempts.attempt import GOING, Attempt
from problems.external.errors import Lost, Obstacle
from problems.external.keeper import records
from problems.external.keeper.disk import FULL
from problems.external.keeper.records import Fields
from problems.variables import Design

KEEPER_LOG = f"{records.RECORDS}/keeper.log"
SHORTEST_PAUSE, LONGEST_PAUSE = 0.05, 2.0  # seconds between looks at an attempt that is no child of ours
# Seconds past the time-out in which a job's keeper may still act, before the job is cancelled.
OVERTIME = 60.0

Inherited = Mapping[str, str | None]  # changes to the environment that this process hands on


class Resumable:
    """An analysis whose attempts outlive the run. A subclass says how to `_start` and to `_collect` one."""

    settings: Any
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
            responses = self._start_afresh(flattened(x), folder, number, None, {})
        except KeyboardInterrupt:  # nobody will come back for it, so even a job is ended
            Attempt(folder).abandon()
            raise
        if Attempt(folder).is_disposable():
            shutil.rmtree(folder, ignore_errors=True)
        return responses

    def terminate(self) -> None:
        """End the analyses that are running in this process, with all their children."""
        processes.terminate(self._identity)

    def _resume_in(self, x: Design, folder: Path, number: int, limit: float | None, env: Inherited) -> Any:
        """Collect the attempt at `x` in `folder`, once it has ended. Start one only if it is lost."""
        attempt = Attempt(folder)
        if attempt.is_of(x):
            if attempt.state() in GOING:
                with processes.Supervisor(self._identity, folder) as supervisor:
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
    if (job := Attempt(folder).job) is not None:
        job.submit(command, environment)
        return None
    with (folder / KEEPER_LOG).open("wb") as log:
        process = processes.start_session(command, folder, environment, stdout=log, stderr=log)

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
    began, running_since = time.monotonic(), None
    while not supervisor.cancelled:
        state = "running" if child and child.returncode is None else attempt.state()
        if state not in GOING:
            break
        if state == "running" and (attempt.job or "worker" in attempt.plan):
            running_since = running_since or time.monotonic()
            _enforce_timeout(attempt, time.monotonic() - running_since)
        supervisor.woken.wait(min(max((time.monotonic() - began) / 20, SHORTEST_PAUSE), LONGEST_PAUSE))
    if supervisor.cancelled and not supervisor.spared and attempt.job is None:
        if "worker" in attempt.plan:
            attempt.abandon()
        elif attempt.state() == "running":
            attempt.stop(force=False)
    if supervisor.cancelled and (attempt.end or {}).get("how") != "finished":
        raise processes.Terminated
    if child and attempt.end is None and (child.returncode or 0) > 0:
        if child.returncode in FULL:
            raise OSError(child.returncode, os.strerror(child.returncode), str(attempt.folder))
        raise Obstacle(f"The process that runs the solver broke down. See {attempt.folder / KEEPER_LOG}.")


def _enforce_timeout(attempt: Attempt, watched: float) -> None:
    """For what has no keeper to do it, or one that may hang with its node."""
    timeout = attempt.plan["timeout"]
    seconds = watched - OVERTIME if attempt.job else time.time() - (attempt.start or {}).get("time", 0)
    if timeout is not None and seconds > timeout and attempt.abandon():
        raise AnalysisError(f"Timed out after {timeout:g} s.")
