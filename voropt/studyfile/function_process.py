"""One interpreter that calls a study file's function, and answers each line of JSON with another."""

import json
import queue
import subprocess
import sys
import threading
import time
import uuid
import weakref
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from problems.errors import AnalysisError
from problems.external import processes
from problems.external.errors import Signalled, was_asked_to_end
from problems.external.folders import STDOUT, with_last_lines

_SCRIPT = Path(__file__).with_name("function_worker.py")


class Interpreter:
    """It ends when this object does, unless it is left to finish its call. `token` is among its arguments."""

    def __init__(self, target: Sequence[str], base: Path, environment: Mapping[str, str], log: Path) -> None:
        self.token = uuid.uuid4().hex
        self.sources: list[str] = []
        # -P keeps the script's folder off the module path; -B leaves no __pycache__ among the user's files.
        command = [sys.executable, "-P", "-B", "-u", str(_SCRIPT), *target, self.token]
        with log.open("ab") as errors:
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": errors}
            self.process = processes.start_session(command, base, environment, **pipes)
        self._replies: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        threading.Thread(target=_pass_lines, args=(self.process.stdout, self._replies), daemon=True).start()
        self._dismissal = weakref.finalize(self, _dismiss, self.process)

    def ask(self, request: Any, supervisor: processes.Supervisor, timeout: float | None) -> dict[str, Any]:
        """The reply to a request, or for None to how loading went. Any error ends the process."""
        assert self.process.stdin is not None
        try:
            with suppress(BrokenPipeError):
                if request is not None:
                    self.process.stdin.write(json.dumps(request).encode() + b"\n")
                    self.process.stdin.flush()
            return self._await_reply(supervisor, timeout)
        except BaseException as error:
            if supervisor.spared and request is not None:
                self._dismissal.detach()
                with suppress(OSError):
                    self.process.stdin.close()
                threading.Thread(target=self.process.wait, daemon=True).start()
            else:
                processes.end_tree(self.process)
            if isinstance(error, AnalysisError):
                raise type(error)(with_last_lines(error, [supervisor.folder / STDOUT])) from None
            raise

    def _await_reply(self, supervisor: processes.Supervisor, timeout: float | None) -> dict[str, Any]:
        began = time.monotonic()
        while True:
            with suppress(queue.Empty):
                if (line := self._replies.get(timeout=0.1)).endswith(b"\n"):
                    return json.loads(line)
            ended = self.process.poll()
            supervisor.check()
            if timeout is not None and time.monotonic() - began > timeout:
                raise AnalysisError(f"Timed out after {timeout:g} s.")
            if ended is not None:
                kind = Signalled if was_asked_to_end(ended) else AnalysisError
                raise kind(f"The function's process {processes.describe_exit(ended)}.")


def _pass_lines(pipe: IO[bytes], lines: "queue.SimpleQueue[bytes]") -> None:
    with pipe:
        for line in pipe:
            lines.put(line)


def _dismiss(process: "subprocess.Popen[bytes]") -> None:
    """Let the interpreter end by itself, so that the user's exit handlers run, and then end what is left."""
    assert process.stdin is not None
    running = process.poll() is None
    with suppress(OSError, subprocess.TimeoutExpired):
        process.stdin.close()
        process.wait(processes.GRACE_SECONDS)
    if running:
        processes.end_tree(process)
