"""One attempt at one analysis, wherever it runs."""

import errno
import time
import traceback
from bdb import BdbQuit
from collections.abc import Mapping
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from optimizers.errors import ExecutorError
from optimizers.record.folders import forget_attempt
from optimizers.record.outcome import Outcome, failed, read_outcome
from optimizers.running.interrupts import mute_closed_terminal
from optimizers.running.leftovers import write_receipt
from problems.errors import AnalysisError, shorten
from problems.external.errors import SYSTEM_ERRORS, Lost, Obstacle, Signalled
from problems.problem import Problem
from problems.system import could_not_load, describe_exit, was_asked_to_end
from problems.variables import Design


@dataclass(frozen=True)
class Job:
    """A design to analyse.

    `folder` is given if the analysis has ``run_in``, and `receipt` if nothing else would keep its result
    through a kill. `timeout` and `inherited`, changes to the environment, are for one that is resumable.
    `taken` are the files that a stage's folder gets from other stages', by their names in it.
    """

    number: int
    x: Design
    folder: Path | None = None
    receipt: Path | None = None
    timeout: float | None = None
    inherited: Mapping[str, str | None] = field(default_factory=dict)
    retries: int = 0
    losses: int = 0
    suspected: bool = False
    taken: Mapping[str, Path] = field(default_factory=dict)


@dataclass(frozen=True)
class Loss(Outcome):
    """An attempt that came to nothing from outside. If it is `suspect`, a second one fails the design."""

    suspect: bool = False


def is_resumable(analysis: Any) -> bool:
    """Whether its attempts outlive the run, as those of a `Program` and a study file's function do."""
    overridden = next((kind for kind in type(analysis).__mro__ if "run_in" in vars(kind)), object)
    return "_resume_in" in vars(overridden)  # a subclass's own ``run_in`` must still be called


def run_job(problem: Problem, job: Job) -> Outcome:
    """Call the analysis. What goes wrong in it becomes a failure, unless the design is not to blame."""
    analysis: Any = problem.analysis
    analysis = analysis.taking(job.taken) if job.taken else analysis
    start = time.perf_counter()
    try:
        if job.folder is not None and is_resumable(analysis):
            output = analysis._resume_in(dict(job.x), job.folder, job.number, job.timeout, job.inherited)
            outcome = _with_complaint(problem, read_outcome(problem, output), job.folder)
        else:
            x = problem.gathered(job.x)  # a copy, which the analysis may change
            output = analysis(x) if job.folder is None else analysis.run_in(x, job.folder, job.number)
            outcome = read_outcome(problem, output)
    except BdbQuit:
        raise
    except Obstacle as error:
        raise no_blame(job, str(error)) from None
    except Lost as error:
        outcome = Loss(failure=failed(str(error)).failure, suspect=isinstance(error, Signalled))
    except AnalysisError as error:
        outcome = failed(str(error))
    except (Exception, SystemExit) as error:
        outcome = _explain(error, job)
    outcome = replace(outcome, seconds=time.perf_counter() - start)
    if job.receipt is not None and outcome.failure is None:
        write_receipt(job.receipt, job.number, job.x, outcome)
    return outcome


class Runner:
    """Takes jobs, and gives futures of their outcomes.

    This one calls the analysis on the spot, so that closures and debuggers work. Subclasses run it elsewhere.
    """

    def __init__(self, problem: Problem, workers: int = 1) -> None:
        self._problem, self._capacity = problem, workers

    def capacity(self) -> int:
        """How many jobs may be in flight."""
        return self._capacity

    def submit(self, job: Job) -> Future[Outcome]:
        """Start the job. The future raises only for trouble that is not the design's."""
        future: Future[Outcome] = Future()
        future.set_result(run_job(self._problem, job))
        return future

    def obstacle(self) -> str:
        """What keeps every job from starting, or ""."""
        return ""

    def close(self, spared: Path | None = None) -> None:
        """Kill what is running, but for attempts under `spared`, and release the workers. May be repeated."""


def no_blame(job: Job, reason: str) -> ExecutorError:
    return ExecutorError(
        f"Analysis {job.number} could not be done, and its design is not to blame. {reason}\n"
        "The analyses recorded so far are safe. Mend the cause, then run again to resume."
    )


def _explain(error: BaseException, job: Job) -> Outcome:
    for cause in (error, error.__cause__, error.__context__):
        if not isinstance(cause, OSError):
            continue
        if cause.errno in (errno.ENOSPC, errno.EDQUOT):
            raise ExecutorError(
                f"The disk is full, so analysis {job.number} could not finish ({cause}). The analyses "
                "recorded so far are safe. Free some disk space, then run again to resume."
            ) from None
        if cause.errno == errno.EIO and mute_closed_terminal():
            return Loss(failure="It printed to a terminal that was closed.")
        if cause.errno in SYSTEM_ERRORS:
            raise no_blame(job, f"{cause}.") from None
    status: Any = getattr(error, "returncode", None)  # of a solver that the function ran
    if could_not_load(status):
        raise no_blame(job, f"A program that it ran {describe_exit(status)}.") from None
    if was_asked_to_end(status):
        return Loss(failure=failed(f"{type(error).__name__}: {error}").failure, suspect=True)
    frames = error.__traceback__.tb_next if error.__traceback__ else None
    trace = "".join(traceback.format_exception(type(error), error, frames))
    return failed(f"{type(error).__name__}: {error}".removesuffix(": "), trace)


def _with_complaint(problem: Problem, outcome: Outcome, folder: Path) -> Outcome:
    """Many solvers exit with 0 and only leave a response out. Their own error then says why."""
    wanted = (problem if outcome.failure else problem.as_shown_by(outcome.responses)).responses
    lacking = [name for name in wanted if name not in outcome.responses]
    if not lacking:
        return outcome
    from problems.external.attempts.attempt import Attempt
    from problems.external.attempts.verdict import excuse
    from problems.external.complaints import find_complaint, quoting

    if (attempt := Attempt(folder)).last_step is not None:
        forget_attempt(folder)
        raise Lost(f"Its output lacks {lacking[0]!r}, so it may have been cut short.")
    try:
        excuse(attempt)
    except (Obstacle, OSError):
        forget_attempt(folder)  # or the next run would collect it again
        raise
    if not (complaint := find_complaint(attempt.outputs())):
        return outcome
    others = f"\nIt returned: {shorten(', '.join(outcome.responses), 400)}." if outcome.responses else ""
    reason = outcome.failure or f"The analysis did not return {lacking[0]!r}.{others}"
    return replace(failed(quoting(reason, complaint)), responses=outcome.responses)
