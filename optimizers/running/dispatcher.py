"""The analyses in flight: their folders, their retries, and their outcomes as they finish."""

import os
import tempfile
import time
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from optimizers.arguments import whole_number
from optimizers.record.outcome import Outcome
from optimizers.running.job import Job
from optimizers.running.runners import choose_runner
from problems.problem import Problem
from problems.variables import Design

FIRST_PAUSE, PAUSE_GROWTH, LONGEST_PAUSE = 0.1, 4, 60.0  # seconds before a retry
IDLE_SHARE = 0.02  # of an analysis's time, which a worker may spend waiting for its design
WAKE = 1.0  # seconds between looks at a cluster that may have grown


class Dispatcher:
    """The arguments are those of `minimize`. Nothing runs until `start`."""

    def __init__(
        self,
        problem: Problem,
        directory: str | os.PathLike[str] | None,
        workers: int | None,
        executor: Any,
        isolate: bool,
        timeout: float | None,
        retries: int,
    ) -> None:
        self._retries = whole_number("retries", retries, 0)
        self._needs_folders = hasattr(problem.analysis, "run_in")
        self._directory = directory
        self._root: Path | None = None
        self._flying: dict[Future[Outcome], Job] = {}
        self._paused: list[tuple[float, Job]] = []  # retries, and when each is due
        self._analysis_seconds = 0.0  # a running mean
        self._runner = choose_runner(problem, workers, executor, isolate, timeout)

    @property
    def running(self) -> int:
        return len(self._flying) + len(self._paused)

    def has_room(self) -> bool:
        return self.running < self._runner.capacity()

    def wants_design(self, asking_seconds: float) -> bool:
        """Whether to ask now: a worker is free, or asking is slow enough to do it ahead of need.

        A design that is asked ahead knows one result less, so slow analyses and serial runs do without.
        """
        slow = self.running > 1 and asking_seconds > IDLE_SHARE * self._analysis_seconds > 0
        return slow or self.has_room()

    def start(self, number: int, x: Design) -> None:
        self._submit(Job(number, x, self._folder(number) if self._needs_folders else None))

    def wait(self) -> None:
        """Return when something may have finished, after starting the retries that are due."""
        pause = max(0.0, min([WAKE, *(due - time.monotonic() for due, _ in self._paused)]))
        if self._flying:
            wait(self._flying, pause, FIRST_COMPLETED)
        else:
            time.sleep(pause)
        for entry in [entry for entry in self._paused if entry[0] <= time.monotonic()]:
            self._paused.remove(entry)
            self._submit(entry[1])

    def take(self) -> tuple[Design, Outcome] | None:
        """One design that is finished for good, with its outcome, or None."""
        for future in [future for future in self._flying if future.done()]:
            job = self._flying.pop(future)
            outcome = future.result()
            if seconds := outcome.seconds:
                self._analysis_seconds = 0.8 * (self._analysis_seconds or seconds) + 0.2 * seconds
            if outcome.failure is None or job.attempt >= self._retries:
                return self._finished(job, outcome)
            pause = min(FIRST_PAUSE * PAUSE_GROWTH ** min(job.attempt, 10), LONGEST_PAUSE)
            self._paused.append((time.monotonic() + pause, replace(job, attempt=job.attempt + 1)))
        return None

    def abort(self) -> list[tuple[Design, Outcome]]:
        """Kill what is running, and return the successes. A failure now may be the interruption's doing."""
        self._runner.close()
        flying, self._flying, self._paused = self._flying, {}, []
        done = [f for f in flying if f.done() and not f.cancelled() and f.exception() is None]
        return [self._finished(flying[f], f.result()) for f in done if f.result().failure is None]

    def close(self) -> None:
        self._runner.close()
        if self._directory is None and self._root is not None:
            with suppress(OSError):  # it stays if the analysis kept a folder
                self._root.rmdir()

    def _submit(self, job: Job) -> None:
        self._flying[self._runner.submit(job)] = job

    def _folder(self, number: int) -> Path:
        if self._root is None and self._directory is not None:
            self._root = Path(self._directory).expanduser().absolute() / "analyses"
        elif self._root is None:
            self._root = Path(tempfile.mkdtemp(prefix="voropt-"))
        return self._root / f"{number:04d}"

    def _finished(self, job: Job, outcome: Outcome) -> tuple[Design, Outcome]:
        if job.folder is not None and job.folder.exists():
            folder = str(job.folder) if self._directory is None else f"analyses/{job.folder.name}"
            outcome = replace(outcome, folder=folder)
        return job.x, outcome
