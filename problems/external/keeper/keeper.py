"""Running an attempt's plan to its end record."""

import errno
import json
import os
import signal
import socket
import sys
import time
from contextlib import suppress
from pathlib import Path

from problems import system
from problems.external.keeper import records
from problems.external.keeper.disk import FULL, DiskWatch, output_files, seal
from problems.external.keeper.records import END, LAST_STEP, MARKER, PLAN, START, STOP, Fields
from problems.external.keeper.steps import Steps
from problems.stopwatch import Stopwatch

TICK = 0.2  # seconds between looks at the clock and for a request to stop: prompt enough for Ctrl-C
# An end may turn out to be a shutdown for as long as the steps ran, or a share of that if they succeeded.
SUCCESS_DOUBT = 0.01
KILL_DOUBT, JOB_DOUBT, MOST_DOUBT = 0.5, 1.5, 3.0  # seconds: at least after a signal, in a queue, and at most
QUIET, MOST_RESPITE = 0.15, 1.0  # seconds without output that show a solver not to be writing its results
# LSF's limits send the last two.
ENDING_SIGNALS = ("SIGTERM", "SIGHUP", "SIGINT", "SIGBREAK", "SIGUSR2", "SIGXCPU")
JOB_IDS = {"slurm": "SLURM_JOB_ID", "pbs": "PBS_JOBID", "lsf": "LSB_JOBID"}


def keep(token: str) -> int:
    """Run the plan in the working folder, if it is the one that `token` names and nobody has claimed it.

    All paths are relative, so a keeper whose folder was renamed never touches its successor's.
    """
    plan = records.read(Path(PLAN))
    start = records.start_of(os.getpid())
    if plan is not None and plan["queue"]:
        start["job"] = os.environ.get(JOB_IDS.get(plan["queue"]["system"], ""))
    try:
        if plan is not None and plan["token"] == token and records.claim(Path(START), start):
            sys.path.append(plan["libraries"])
            records.write(Path(END), Keeper(plan).run())
    except OSError as error:
        if error.errno not in (*FULL, errno.ENOENT):  # the last, if the study was deleted
            raise
        return error.errno
    return 0


class Keeper:
    def __init__(self, plan: Fields) -> None:
        self._plan = plan
        self._steps, self._disk = Steps(plan), DiskWatch()
        self._stopwatch, self._beaten = Stopwatch(), time.monotonic()
        self._signal = ""
        for name in ENDING_SIGNALS:
            if hasattr(signal, name):
                signal.signal(getattr(signal, name), self._note_signal)

    def run(self) -> Fields:
        """The end record."""
        try:
            end = self._run_steps()
            if end["how"] != "finished":
                self._disown_output()
            end["seconds"] = self._stopwatch.read()
            end["left_running"] = self._steps.left_running()
        finally:
            self._steps.end()
        records.remove(Path(MARKER))
        end["sizes"] = seal(self._plan["outputs"])
        end["missing"] = [path for path in self._plan["needs"] if not Path(path).exists()]
        end |= self._disk.findings(self._plan["outputs"])
        self._await_shutdown(end)
        if self._signal:  # even status 0 proves nothing then: many solvers stop early and tidily
            end |= {"how": "interrupted", "signal": self._signal}
        return end

    def _await_shutdown(self, end: Fields) -> None:
        """A shutdown may reach the solver a moment before the keeper or the run, and its script may go on."""
        if end["how"] not in ("finished", "failed"):
            return
        failed = end["how"] == "failed"
        least = JOB_DOUBT if self._plan["queue"] else KILL_DOUBT if system.was_killed(end["status"]) else 0.0
        seconds = min(max(end["seconds"] * (1.0 if failed else SUCCESS_DOUBT), least), MOST_DOUBT)
        deadline = time.monotonic() + seconds
        while (left := deadline - time.monotonic()) > 0 and not self._signal:
            if failed and Path(STOP).exists():
                end["how"] = "stopped"
                return
            time.sleep(min(left, 0.02))

    def _run_steps(self) -> Fields:
        for index, step in enumerate(self._plan["steps"]):
            if self._signal or Path(STOP).exists():
                return {"how": "stopped", "step": index}
            if self._plan.get("has_success_pattern") and index == len(self._plan["steps"]) - 1:
                sizes = {name: Path(name).stat().st_size for name in output_files(self._plan["outputs"])}
                records.write(Path(LAST_STEP), {"sizes": sizes})
            try:
                pid = self._steps.start(step)
            except OSError as error:
                trouble = {"errno": error.errno, "error": error.strerror, "filename": error.filename}
                return {"how": "unstartable", "step": index} | trouble
            Path(MARKER).write_text(json.dumps([socket.gethostname(), pid, time.time()]))
            if how := self._watch():
                return {"how": how, "step": index}
            if self._steps.status not in step["accepted"]:
                return {"how": "failed", "step": index, "status": self._steps.status}
        return {"how": "finished", "step": index, "status": self._steps.status}

    def _watch(self) -> str:
        """Wait for the step. If it must be ended instead, say why."""
        timeout = self._plan["timeout"]
        while not self._steps.wait(min(TICK, self._disk.patience())):
            self._disk.look()
            if self._signal or not self._beat():
                return "stopped"
            if self._stopwatch.read() > (timeout or float("inf")):
                return "timeout"
            if (stop := records.read(Path(STOP))) is None:
                continue
            if not stop["force"] and self._steps.only_waits():
                records.remove(Path(STOP))  # its exit status will be the only word of how the job ended
            elif self._steps.end(unless=self._finishes):
                return "stopped"
        return ""

    def _finishes(self) -> bool:
        """Give a solver that is writing its results a moment, and say whether the step has ended."""
        deadline = time.monotonic() + MOST_RESPITE
        while time.monotonic() < deadline:
            with suppress(OSError):
                written = [s.st_mtime for s in map(os.stat, output_files(self._plan["outputs"])) if s.st_size]
                if time.time() - max(written, default=0.0) > QUIET:
                    break
            if self._steps.wait(0.02):
                break
        return self._steps.wait(0)

    def _beat(self) -> bool:
        """Show a sign of life. False if the folder was deleted, so that nobody can want the result."""
        if time.monotonic() - self._beaten > records.HEARTBEAT_SECONDS:
            self._beaten = time.monotonic()
            with suppress(OSError):
                os.utime(START)
        try:
            Path.cwd()
        except OSError as error:
            return error.errno != errno.ENOENT
        return True

    def _note_signal(self, number: int, _frame: object) -> None:
        self._signal = signal.Signals(number).name
        self._disown_output()

    def _disown_output(self) -> None:
        """If this process is killed next, no run may take the output for that of a step which finished."""
        with suppress(OSError):
            records.remove(Path(LAST_STEP))
