"""The processes of an attempt's steps, as their keeper starts, waits for and ends them."""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from problems import system
from problems.external.keeper.records import Fields

SUBMITTERS = ("sbatch", "qsub", "bsub")  # each can wait for its job, which lives on if it is ended
IDLE_SECONDS, IDLE_SHARE = 0.25, 0.2  # a step that uses less of a core for so long is only waiting


class Steps:
    """Each step leads a tree, by which its children are found even once it is gone.

    On Linux the keeper also inherits their orphans, so it knows at no cost whether anything is left.
    """

    def __init__(self, plan: Fields) -> None:
        self._grace, self._in_job = plan["grace"], bool(plan["queue"])
        self._environment = os.environ | plan["environment"]
        if "PATH" not in plan["environment"]:
            self._environment["PATH"] = os.pathsep.join([*plan["path"], os.environ.get("PATH", os.defpath)])
        self._started: list[subprocess.Popen[bytes]] = []
        self._ended = threading.Event()
        self._inherits = system.become_keeper()

    @property
    def status(self) -> int:
        return self._started[-1].returncode

    def start(self, step: Fields) -> int:
        words = list(step["words"])
        if words[0] in ("python", "python3") and not system.which(words[0], self._environment["PATH"]):
            words[0] = sys.executable
        with ExitStack() as files:
            streams: dict[str, Any] = {"stderr": subprocess.STDOUT}
            for stream, (name, mode) in step["streams"].items():
                streams[stream] = files.enter_context(Path(name).open(mode))
            try:
                process = system.start_tree(words, self._in_job, env=self._environment, **streams)
            except OSError as error:  # Windows does not say which file
                raise OSError(error.errno, error.strerror, step["words"][0]) from None
        self._started.append(process)
        self._ended.clear()
        threading.Thread(target=self._reap, args=(process,), daemon=True).start()
        return process.pid

    def wait(self, seconds: float) -> bool:
        """Whether the step has ended, or ends within this time."""
        return self._ended.wait(seconds)

    def end(self, unless: Callable[[], bool] = bool) -> bool:
        """End all that is in reach. `unless` is asked between finding the processes and signalling them."""
        if not self._anything_lives():
            return False
        from problems.process_tree import end_session, session_members

        if not (leaders := self._leaders()):  # the step may have finished this moment
            return not unless()
        for leader, lives in leaders:
            members = session_members(leader, lives)
            if unless():
                return False
            unless = bool
            end_session(leader, lives, self._grace, members)
        self.wait(self._grace)
        return True

    def left_running(self) -> str:
        """Whether work goes on after the steps: "escaped" from their reach, in the "background", or ""."""
        if not self._anything_lives():
            return ""
        return "escaped" if self._escaped() else "background" if self._members() else ""

    def only_waits(self) -> bool:
        """Whether the step idles while a job does its work, which ending the step would not end."""
        import psutil

        with suppress(psutil.Error):
            members = self._members()
            if any(member.name() in SUBMITTERS for member in members):
                return True
            if self._escaped():
                step = psutil.Process(self._started[-1].pid)
                before = _cpu_seconds(step)
                time.sleep(IDLE_SECONDS)
                return _cpu_seconds(step) - before < IDLE_SHARE * IDLE_SECONDS
        return False

    def _members(self) -> list[Any]:
        from problems.process_tree import session_members

        return [each for leader, lives in self._leaders() for each in session_members(leader, lives)]

    def _leaders(self) -> list[tuple[int, bool]]:
        """Each tree's leader, the last first, and whether it lives.

        Steps that share the keeper's session may leave orphans in groups of their own, as mpirun's ranks are.
        """
        import psutil

        leaders, children = {}, psutil.Process().children() if self._inherits else []
        for step in reversed(self._started):
            # The number of a step that ended hours ago may be a stranger's by now.
            if step.returncode is None:
                leaders[step.pid] = True
            elif self._inherits and not system.in_tree(step.pid, [child.pid for child in children]):
                continue
            elif not psutil.pid_exists(step.pid):
                leaders[step.pid] = False
        for child in children:
            with suppress(OSError):
                if os.getsid(child.pid) == os.getsid(0) and os.getpgid(child.pid) not in leaders:
                    leaders[child.pid] = True
        return list(leaders.items())

    def _escaped(self) -> bool:
        import psutil

        from problems.process_tree import is_console

        for process in set(psutil.Process().children(recursive=True)) - set(self._members()):
            with suppress(psutil.Error, OSError):
                if Path(process.cwd()).is_relative_to(Path.cwd()) and not is_console(process):
                    return True
        return False

    def _anything_lives(self) -> bool:
        if self._inherits and self._ended.is_set():
            try:
                while os.waitpid(-1, os.WNOHANG)[0]:
                    pass
            except ChildProcessError:
                return False
        return bool(self._started)

    def _reap(self, process: "subprocess.Popen[bytes]") -> None:
        if self._inherits:  # orphans too, since a script that polls one would take a zombie to be alive
            while (child := os.wait())[0] != process.pid:
                pass
            process.returncode = os.waitstatus_to_exitcode(child[1])
        process.wait()
        self._ended.set()


def _cpu_seconds(root: Any) -> float:
    import psutil

    seconds = 0.0
    for process in [root, *root.children(recursive=True)]:
        with suppress(psutil.Error):
            seconds += sum(process.cpu_times()[:4])
    return seconds
