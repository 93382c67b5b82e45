"""Starting a program's keeper, here or in a batch queue, and waiting for it."""

import os
import subprocess
import sys
import threading
import time
import uuid
from collections.abc import Mapping
from pathlib import Path

import psutil

from problems.errors import AnalysisError
from problems.external import keeper, processes
from problems.external.attempts.attempt import GOING, Attempt
from problems.external.errors import Obstacle
from problems.external.keeper import records
from problems.external.keeper.disk import FULL
from problems.external.keeper.records import Fields

KEEPER_LOG = f"{records.RECORDS}/keeper.log"
SHORTEST_PAUSE, LONGEST_PAUSE = 0.05, 2.0  # seconds between looks at an attempt that is no child of ours
OVERTIME = 60.0  # seconds past the time-out, after which a job whose keeper does not act is cancelled


def launch(
    folder: Path, plan: Fields, supervisor: processes.Supervisor, inherited: Mapping[str, str | None]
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
