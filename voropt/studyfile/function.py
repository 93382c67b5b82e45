"""A study file's Python function, run in interpreters of its own.

The function's process imports none of our packages, so the user's modules may have any name, and neither a
crash nor a print reaches the run. A process is used again, so imports are paid for once a worker.
"""

import json
import os
import queue
import shutil
import subprocess
import sys
import tempfile
import threading
import uuid
import weakref
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from problems.errors import AnalysisError, ProblemError, suggestion
from problems.external import processes
from problems.external.fingerprints import hash_data, hash_path
from problems.external.folders import STDOUT, make_fresh, with_last_lines
from problems.external.inputs import find_path, locate
from problems.external.settings import SettingError
from problems.variables import Design
from voropt.studyfile.schema import FunctionSettings

_SCRIPT = Path(__file__).with_name("function_worker.py")


class Function:
    """An analysis with the same optional attributes as a `Program`. Loading it checks that it imports."""

    def __init__(self, settings: FunctionSettings, base: Path) -> None:
        self.settings, self.base = settings, base
        self._identity = uuid.uuid4().hex
        self._idle: list[_Worker] = []
        try:
            self._target = _find_target(settings.function, base)
            with (
                tempfile.TemporaryDirectory(prefix="voropt-") as folder,
                processes.Supervisor(self._identity, Path(folder)) as supervisor,
            ):
                worker = self._start_worker(supervisor)
                self._rest(worker, supervisor)
        except (ProblemError, AnalysisError) as error:
            raise SettingError(("function",), str(error)) from None
        sources = {Path(os.path.relpath(path, base)).as_posix(): Path(path) for path in worker.sources}
        sources |= locate(settings.files, base, "files")
        self.fingerprint = {f"file {name}": hash_path(path) for name, path in sources.items()}
        self.fingerprint["function"] = hash_data([self._target[1], settings.environment])

    def __repr__(self) -> str:
        return f"<Function {self.settings.function}>"

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_idle": []}

    def __call__(self, x: Design) -> Any:
        with tempfile.TemporaryDirectory(prefix="voropt-", ignore_cleanup_errors=True) as folder:
            return self.run_in(x, Path(folder), 1)

    def run_in(self, x: Design, folder: Path, number: int) -> Any:
        """Call the function, in the study file's folder. `folder` stays only to hold what it printed."""
        folder = make_fresh(folder)
        log = folder / STDOUT
        with processes.Supervisor(self._identity, folder) as supervisor:
            worker = self._take_worker(supervisor)
            supervisor.start_clock(self.settings.timeout)
            reply = worker.ask({"x": x, "log": str(log), "number": number}, supervisor)
            self._rest(worker, supervisor)
        if "error" in reply:
            raise AnalysisError(reply["error"])
        if self.settings.keep == "failed" or not log.stat().st_size:
            shutil.rmtree(folder, ignore_errors=True)
        return reply["output"]

    def terminate(self) -> None:
        processes.terminate(self._identity)

    def _take_worker(self, supervisor: processes.Supervisor) -> "_Worker":
        with suppress(IndexError):
            while (worker := self._idle.pop()).process.poll() is not None:
                pass
            supervisor.adopt(worker.process)
            return worker
        return self._start_worker(supervisor)

    def _start_worker(self, supervisor: processes.Supervisor) -> "_Worker":
        # -P keeps the script's folder off the module path; -B leaves no __pycache__ among the user's files.
        command = [sys.executable, "-P", "-B", "-u", str(_SCRIPT), *self._target]
        with (supervisor.folder / STDOUT).open("ab") as log:
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": log}
            process = supervisor.start(
                command, cwd=self.base, env=os.environ | self.settings.environment, **pipes
            )
        worker = _Worker(process)
        reply = worker.ask(None, supervisor)
        if "functions" in reply:
            hint = suggestion(self._target[1], reply["functions"])
            names = ", ".join(reply["functions"][:20]) or "none"
            raise AnalysisError(f"There is no function {self._target[1]!r}.{hint} Its file defines: {names}.")
        if "error" in reply:
            raise AnalysisError(f"It cannot be loaded. {reply['error']}")
        worker.sources = reply["sources"]
        return worker

    def _rest(self, worker: "_Worker", supervisor: processes.Supervisor) -> None:
        supervisor.release(worker.process)
        self._idle.append(worker)


def _find_target(text: str, base: Path) -> tuple[str, str]:
    """The file's path or the module's name, and the function's name."""
    source, _, name = (part.strip() for part in text.rpartition(":"))
    if not source or not name.replace(".", "_").isidentifier():
        raise ProblemError(f'Name the file and the function, as in "model.py:beam", not {text!r}.')
    return (str(find_path(base, source)) if source.endswith(".py") or "/" in source else source), name


class _Worker:
    """One interpreter, which answers each line of JSON with another. It ends when this object does."""

    def __init__(self, process: "subprocess.Popen[bytes]") -> None:
        self.process = process
        self.sources: list[str] = []
        self._replies: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        threading.Thread(target=_pass_lines, args=(process.stdout, self._replies), daemon=True).start()
        weakref.finalize(self, _dismiss, process)

    def ask(self, request: Any, supervisor: processes.Supervisor) -> dict[str, Any]:
        """Send a request, or None to hear how loading went, and wait for the reply."""
        assert self.process.stdin is not None
        with suppress(BrokenPipeError):
            if request is not None:
                self.process.stdin.write(
                    json.dumps(request, default=lambda value: value.item()).encode() + b"\n"
                )
                self.process.stdin.flush()
        try:
            while True:
                with suppress(queue.Empty):
                    if (line := self._replies.get(timeout=0.1)).endswith(b"\n"):
                        return json.loads(line)
                ended = self.process.poll()
                supervisor.check()
                if ended is not None:
                    raise AnalysisError(f"The function's process {processes.describe_exit(ended)}.")
        except AnalysisError as error:
            raise with_last_lines(error, [supervisor.folder / STDOUT]) from None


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
