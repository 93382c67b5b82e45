"""What a program and a study file's function share: attempts in folders, which a later run can take up."""

import shutil
import tempfile
import uuid
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from problems.array_variables import flattened
from problems.external import processes
from problems.external.attempts.attempt import GOING, Attempt
from problems.external.attempts.running import await_end
from problems.external.errors import Lost, Obstacle
from problems.variables import Design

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
