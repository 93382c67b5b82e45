"""A study file's Python function, run in interpreters of its own.

The function's process imports none of our packages, so the user's modules may have any name, and neither a
crash nor a print reaches the run. A process is used again, so imports are paid for once a worker.
"""

import json
import queue
import subprocess
import sys
import tempfile
import threading
import uuid
import weakref
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from problems import system
from problems.array_variables import Sizes, flattened, gathered
from problems.errors import AnalysisError, ProblemError, suggestion
from problems.external import processes, scripts
from problems.external.attempts.attempt import Attempt, identify, make_fresh
from problems.external.attempts.running import Inherited, Resumable
from problems.external.attempts.verdict import refuse_missing
from problems.external.errors import SYSTEM_ERRORS, Lost, Obstacle, Signalled
from problems.external.fingerprints import hash_data, hash_path
from problems.external.folders import STDOUT, refuse_full_disk, with_last_lines
from problems.external.inputs import find_path, locate
from problems.external.keeper import records
from problems.external.readers.curve import Curve, resample
from problems.external.settings import SettingError
from problems.stopwatch import Stopwatch
from problems.variables import Design
from voropt.studyfile.schema import FunctionSettings

_SCRIPT = Path(__file__).with_name("function_worker.py")


class Interpreter:
    """It ends when this object does, unless it is left to finish its call. `token` is among its arguments."""

    def __init__(
        self, target: Sequence[str], base: Path, environment: Mapping[str, str], log: IO[bytes]
    ) -> None:
        self.token = uuid.uuid4().hex
        self.sources: list[str] = []
        # -P keeps the script's folder off the module path; -B leaves no __pycache__ among the user's files.
        command = [sys.executable, "-P", "-B", "-u", str(_SCRIPT), *target, self.token]
        self.process = system.start_tree(
            command, cwd=base, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=log
        )
        self._replies: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        threading.Thread(target=_pass_lines, args=(self.process.stdout, self._replies), daemon=True).start()
        self._dismissal = weakref.finalize(self, _dismiss, self.process)

    def ask(self, request: Any, supervisor: processes.Supervisor, timeout: float | None) -> dict[str, Any]:
        """The reply to a request, or for None to how loading went. Any error ends the process."""
        assert self.process.stdin is not None
        try:
            with suppress(OSError):  # it has died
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
            if isinstance(error, AnalysisError) and request is not None:
                raise type(error)(with_last_lines(error, [supervisor.folder / STDOUT])) from None
            raise

    def _await_reply(self, supervisor: processes.Supervisor, timeout: float | None) -> dict[str, Any]:
        stopwatch = Stopwatch()
        while True:
            with suppress(queue.Empty):
                if (line := self._replies.get(timeout=0.1)).endswith(b"\n"):
                    return json.loads(line)
            ended = self.process.poll()
            supervisor.check()
            if timeout is not None and stopwatch.read() > timeout:
                raise AnalysisError(f"Timed out after {timeout:g} s.")
            if ended is not None:
                kind = Signalled if system.was_asked_to_end(ended) else AnalysisError
                raise kind(f"The function's process {system.describe_exit(ended)}.")


class Function(Resumable):
    """It is loaded at once, as a check. It runs beside the study file, and prints to an attempt's folder."""

    def __init__(
        self,
        settings: FunctionSettings,
        base: Path,
        arrays: Sizes | None = None,
        curves: Mapping[str, Curve] | None = None,
    ) -> None:
        super().__init__()
        self._curves = dict(curves or {})
        self.settings, self.base, self._arrays = settings, base, arrays or {}
        self._idle: list[Interpreter] = []
        try:
            self._target = _find_target(settings.function, base)
            with tempfile.TemporaryDirectory(prefix="voropt-") as folder:
                self._idle.append(worker := self._start_worker(processes.Supervisor("", Path(folder)), {}))
        except (ProblemError, AnalysisError) as error:
            raise SettingError(("function",), str(error)) from None
        sources = {system.relative(path, base).as_posix(): Path(path) for path in worker.sources}
        sources |= locate(settings.files, base, "files")
        self.fingerprint = {f"file {name}": hash_path(path) for name, path in sources.items()}
        # What the function imports only when it is called has not been loaded yet.
        later = scripts.helpers(map(Path, worker.sources), [base])
        self.fingerprint |= scripts.helper_hashes(set(later) - set(sources.values()), base)
        self._needs = [*sources.values(), *later]
        self.fingerprint["function"] = hash_data([self._target[1], settings.environment])
        for name, curve in self._curves.items():
            self.fingerprint[f"response {name}"] = hash_data(curve.model_dump())

    def __repr__(self) -> str:
        return f"<Function {self.settings.function}>"

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_idle": []}

    def _scalars(self, x: Design) -> Design:
        return flattened(x, self._arrays)  # another stage's array stays whole

    def _start(self, x: Design, folder: Path, number: int, timeout: float | None, env: Inherited) -> Any:
        with processes.Supervisor(self._identity, folder) as supervisor:
            try:
                folder = make_fresh(folder)
                worker = self._take_worker(supervisor, env)
                plan = {"token": uuid.uuid4().hex, "folder": str(folder), "x": x, "timeout": timeout}
                records.write(
                    folder / records.PLAN, plan | {"worker": worker.token, "inode": identify(folder)}
                )
                records.write(folder / records.START, records.start_of(worker.process.pid))
            except (AnalysisError, OSError) as error:  # it loaded when the run began
                refuse_full_disk(folder)
                kind = Lost if isinstance(error, Lost) else Obstacle
                raise kind(f"The function cannot be started. {error}") from None
            request: dict[str, Any] = plan | {"log": STDOUT, "plan": records.PLAN, "end": records.END}
            whole = gathered(x, self._arrays)
            request["x"] = whole | {name: whole[name].tolist() for name in self._arrays.keys() & whole.keys()}
            request |= {"number": number, "needs": list(map(str, self._needs))}
            attempt = Attempt(folder)
            try:
                reply = worker.ask(request, supervisor, timeout)
                self._idle.append(worker)
            except (processes.Terminated, AnalysisError):
                if (reply := attempt.end or {}).get("how") != "finished":  # it may just have returned
                    raise
        return self._read_reply(attempt, reply)

    def _collect(self, attempt: Attempt, x: Design, number: int) -> Any:
        return self._read_reply(attempt, attempt.end)

    def _read_reply(self, attempt: Attempt, reply: dict[str, Any] | None) -> Any:
        if reply is None:
            raise Lost("The function's process is gone.")
        if "error" in reply:
            refuse_missing(reply.get("missing", []))
            refuse_full_disk(attempt.folder)
            if reply.get("errno") in SYSTEM_ERRORS:
                raise OSError(reply["errno"], reply["error"].partition("\n")[0])
            if system.could_not_load(status := reply.get("status", 0)):
                raise Obstacle(f"A program that it ran {system.describe_exit(status)}.")
            raise (Signalled if system.was_asked_to_end(status) else AnalysisError)(reply["error"])
        if attempt.end is None:  # if there was no room for that, a solver's output may have been cut too
            refuse_full_disk(attempt.folder)
        log = attempt.folder / STDOUT
        if self.settings.keep == "failed" or not log.exists() or not log.stat().st_size:
            attempt.mark_disposable()
        output = reply["output"]
        return resample(self._curves, output) if self._curves and isinstance(output, dict) else output

    def _take_worker(self, supervisor: processes.Supervisor, inherited: Inherited) -> Interpreter:
        with suppress(IndexError):
            while (worker := self._idle.pop()).process.poll() is not None:
                pass
            return worker
        return self._start_worker(supervisor, inherited)

    def _start_worker(self, supervisor: processes.Supervisor, inherited: Inherited) -> Interpreter:
        environment = processes.environment_with({**inherited, **self.settings.environment})
        log = supervisor.folder / STDOUT
        # The process keeps this file open, and on Windows no folder can be removed or renamed around one.
        with tempfile.TemporaryFile() as printed:
            worker = Interpreter(self._target, self.base, environment, printed)
            try:
                try:
                    reply = worker.ask(None, supervisor, None)
                finally:
                    printed.seek(0)
                    log.write_bytes(printed.read())
            except AnalysisError as error:
                raise type(error)(with_last_lines(error, [log])) from None
        if "functions" in reply:
            hint = suggestion(self._target[1], reply["functions"])
            names = ", ".join(reply["functions"][:20]) or "none"
            raise AnalysisError(f"There is no function {self._target[1]!r}.{hint} Its file defines: {names}.")
        if "error" in reply:
            raise AnalysisError(f"It cannot be loaded. {reply['error']}")
        worker.sources = reply["sources"]
        return worker


def _find_target(text: str, base: Path) -> tuple[str, str]:
    """The file's path or the module's name, and the function's name."""
    source, _, name = (part.strip() for part in text.rpartition(":"))
    if not source or not name.replace(".", "_").isidentifier():
        raise ProblemError(f'Name the file and the function, as in "model.py:beam", not {text!r}.')
    return (str(find_path(base, source)) if source.endswith(".py") or "/" in source else source), name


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
