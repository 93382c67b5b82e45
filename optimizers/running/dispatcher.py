"""The analyses in flight: their folders, their retries, and their outcomes as they finish."""

import os
import shutil
import tempfile
import time
import warnings
from collections.abc import Collection, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from optimizers.arguments import duration, whole_number
from optimizers.record.folders import (
    ANALYSES,
    STAGE_FOLDERS,
    UNRECORDED,
    analysis_folder,
    forget_attempt,
    receipt_path,
)
from optimizers.record.outcome import Outcome
from optimizers.record.record import Record
from optimizers.running.job import Job, Loss, Runner, is_resumable, no_blame
from optimizers.running.leftovers import Leftovers, describe_attempt
from optimizers.running.notice import Notice
from optimizers.running.runners import choose_runner
from problems.errors import ProblemError
from problems.problem import Problem
from problems.variables import Design

# Seconds before a retry: a glitch costs little, and a licence gets time to come free.
FIRST_PAUSE, PAUSE_GROWTH, LONGEST_PAUSE = 0.1, 4, 60.0
IDLE_SHARE = 0.02  # of an analysis's time that a worker may wait for its design, which then knows more
WAKE = 1.0  # seconds between looks at a cluster that may have grown
LOSS_PAUSE = 2.0  # seconds before a lost attempt starts again, in which a shutdown reaches this process too
MOST_LOSSES = 3  # of one analysis in one run: by then it is no passing shutdown


class Dispatcher:
    """The arguments are those of `minimize`, and any `stage` that it serves. Nothing runs until `start`."""

    def __init__(
        self,
        problem: Problem,
        directory: str | os.PathLike[str] | None,
        workers: int | None,
        executor: Any,
        isolate: bool,
        timeout: float | None,
        retries: int,
        stage: str = "",
    ) -> None:
        self._retries = whole_number("retries", retries, 0)
        self._needs_folders = hasattr(problem.analysis, "run_in")
        self._resumable = is_resumable(problem.analysis)
        self._timeout = duration("timeout", timeout)
        is_path = isinstance(directory, str | os.PathLike)  # the study refuses anything else
        self._stage, self._place = stage, f"{STAGE_FOLDERS}/{stage}/" if stage else ""
        study = Path(directory or "").expanduser().absolute() if is_path else None
        self._directory = study and study / self._place
        if directory is None and self._resumable and getattr(problem.analysis.settings, "queue", None):  # type: ignore[union-attr]
            raise ProblemError(
                "Jobs in a queue need a directory, on a file system that the nodes share. Give one."
            )
        self._root = self._directory and self._directory / ANALYSES
        self._leftovers = Leftovers(self._directory) if self._directory else None
        self._disposable: dict[int, Path] = {}  # by the number of the analysis
        self._notice = Notice(study)
        self._flying: dict[Future[Outcome], Job] = {}
        self._paused: list[tuple[float, Job]] = []  # retries, and when each is due
        self._analysis_seconds = 0.0  # a running mean
        self._runner = choose_runner(problem, workers, executor, isolate, self._timeout)

    @property
    def running(self) -> int:
        return len(self._flying) + len(self._paused)

    @property
    def capacity(self) -> int:
        return self._runner.capacity()

    @property
    def futures(self) -> list[Future[Outcome]]:
        return list(self._flying)

    def has_room(self) -> bool:
        return self.running < self.capacity

    def wants_design(self, asking_seconds: float) -> bool:
        """Whether to ask now: a worker is free, or asking is slow enough to do it ahead of need.

        A design that is asked ahead knows one result less, so slow analyses and serial runs do without.
        """
        slow = self.running > 1 and asking_seconds > IDLE_SHARE * self._analysis_seconds > 0
        return slow or self.has_room()

    def take_up(self, record: Record, numbered: int) -> list[int]:
        """Collect or wait for all that earlier runs paid for, whatever the room, and give its numbers."""
        pending = {number: proposal.x for number, proposal in record.pending.items()}
        return self.resume(pending, {analysis.number for analysis in record.analyses}, numbered)

    def resume(
        self,
        pending: Mapping[int, Design],
        recorded: Collection[int],
        numbered: int,
        taken: Mapping[int, Mapping[str, Path]] | None = None,
    ) -> list[int]:
        """`take_up`, given what each pending analysis is to be given: its values, and any files."""
        if self._directory and self._place:
            self._directory.mkdir(parents=True, exist_ok=True)
        found = (
            self._leftovers.sort_out(pending, recorded, numbered, self._resumable) if self._leftovers else {}
        )
        for number, outcome in found.items():
            job = replace(self._job(number, pending[number]), taken=(taken or {}).get(number, {}))
            if outcome is None:
                self._submit(job)
            else:
                self._flying[future := Future[Outcome]()] = job
                future.set_result(outcome)
        return list(found)

    def start(self, number: int, x: Design, taken: Mapping[str, Path] | None = None) -> None:
        self._submit(replace(self._job(number, x), taken=taken or {}))

    def wait(self, longest: float = WAKE) -> None:
        """Return when something may have finished, after starting the retries that are due."""
        pause = max(0.0, min([longest, *(due - time.monotonic() for due, _ in self._paused)]))
        if self._flying:
            wait(self._flying, pause, FIRST_COMPLETED)
        else:
            time.sleep(pause)
        for entry in [entry for entry in self._paused if entry[0] <= time.monotonic()]:
            self._paused.remove(entry)
            self._submit(entry[1])
        self._notice.update(self._runner.obstacle)

    def take(self) -> tuple[Design, Outcome] | None:
        """A design that is finished for good, with its outcome, or None. Once it is recorded, `tidy`."""
        finished = self.take_job()
        return finished and (finished[0].x, finished[1])

    def take_job(self) -> tuple[Job, Outcome] | None:
        for future in [future for future in self._flying if future.done()]:
            job = self._flying.pop(future)
            outcome = future.result()
            if isinstance(outcome, Loss):
                if not (outcome.suspect and job.suspected):
                    self._start_again(job, outcome)
                    continue
                outcome = Outcome(failure=outcome.failure, seconds=outcome.seconds)
            if seconds := outcome.seconds:
                self._analysis_seconds = 0.8 * (self._analysis_seconds or seconds) + 0.2 * seconds
            if outcome.failure is None or job.retries >= self._retries:
                return self._finished(job, outcome)
            pause = min(FIRST_PAUSE * PAUSE_GROWTH ** min(job.retries, 10), LONGEST_PAUSE)
            if self._resumable and job.folder is not None:
                forget_attempt(job.folder)
            self._paused.append((time.monotonic() + pause, replace(job, retries=job.retries + 1)))
        return None

    def tidy(self, record: Record) -> None:
        """Remove what was kept only until the journal had it."""
        for number, path in list(self._disposable.items()):
            if number not in record.pending or (self._stage, number) in record.runs.paid:
                del self._disposable[number]
                with suppress(OSError):
                    shutil.rmtree(path) if path.is_dir() else path.unlink()

    def abort(self, spare: bool) -> list[tuple[Design, Outcome]]:
        """Kill what is running, and return the successes. A failure now may be the interruption's doing.

        With `spare`, attempts that a later run can take up are left running.
        """
        return [(job.x, outcome) for job, outcome in self.abort_jobs(spare)]

    def abort_jobs(self, spare: bool) -> list[tuple[Job, Outcome]]:
        self._runner.close(self._root if spare and self._directory else None)
        flying, self._flying, self._paused = self._flying, {}, []
        done = [f for f in flying if f.done() and not f.cancelled() and f.exception() is None]
        return [self._finished(flying[f], f.result()) for f in done if f.result().failure is None]

    def close(self) -> None:
        self._runner.close()
        self._notice.clear()
        empty = self._directory / UNRECORDED if self._directory else self._root
        if empty is not None:
            with suppress(OSError):  # it stays if it holds anything
                empty.rmdir()

    def folder(self, number: int) -> Path | None:
        """Where the analysis runs, if it needs a folder."""
        if self._needs_folders and self._root is None:
            self._root = Path(tempfile.mkdtemp(prefix="voropt-"))
        return analysis_folder(self._root, number) if self._root and self._needs_folders else None

    def _job(self, number: int, x: Design) -> Job:
        kept = self._resumable or type(self._runner) is Runner
        receipt = receipt_path(self._directory, number) if self._directory and not kept else None
        return Job(number, x, self.folder(number), receipt, self._timeout)

    def _submit(self, job: Job) -> None:
        self._flying[self._runner.submit(job)] = job

    def _start_again(self, job: Job, loss: Loss) -> None:
        reason = str(loss.failure)
        if job.losses + 1 >= MOST_LOSSES:
            raise no_blame(job, f"It was lost {MOST_LOSSES} times. {reason}")
        warnings.warn(f"Analysis {job.number} starts again. {reason.splitlines()[0]}", stacklevel=1)
        again = replace(job, losses=job.losses + 1, suspected=job.suspected or loss.suspect)
        self._paused.append((time.monotonic() + LOSS_PAUSE, again))

    def _finished(self, job: Job, outcome: Outcome) -> tuple[Job, Outcome]:
        if self._directory is not None and not self._resumable:
            self._disposable[job.number] = receipt_path(self._directory, job.number)
        if job.folder is None or not job.folder.exists():
            return job, outcome
        if self._resumable:
            seconds, disposable = describe_attempt(job.folder)
            outcome = replace(outcome, seconds=seconds or outcome.seconds)  # without the wait in a queue
            if disposable and outcome.failure is None:
                self._disposable[job.number] = job.folder
                return job, outcome
        folder = str(job.folder) if self._directory is None else f"{self._place}{ANALYSES}/{job.folder.name}"
        return job, replace(outcome, folder=folder)
