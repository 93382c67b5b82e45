"""One attempt at one analysis, wherever it runs."""

import errno
import time
import traceback
from bdb import BdbQuit
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from optimizers.errors import ExecutorError
from problems.errors import AnalysisError
from problems.problem import Problem
from problems.responses import Gradients, Responses, read_responses
from problems.variables import Design

MAX_TEXT = 8000  # characters kept of a reason or a traceback


@dataclass(frozen=True)
class Job:
    """A design to analyse. `folder` is given if the analysis has ``run_in``."""

    number: int
    x: Design
    folder: Path | None = None
    attempt: int = 0


@dataclass(frozen=True)
class Outcome:
    """What an attempt gave. The fields are those of `Analysis`."""

    responses: Responses = field(default_factory=dict)
    gradients: Gradients = field(default_factory=dict)
    failure: str | None = None
    traceback: str | None = None
    seconds: float | None = None
    folder: str | None = None


def run_job(problem: Problem, job: Job) -> Outcome:
    """Call the analysis. What goes wrong in it becomes a failure, but for an interruption or a full disk."""
    analysis: Any = problem.analysis
    start = time.perf_counter()
    try:
        x = dict(job.x)  # the analysis may change its argument
        output = analysis(x) if job.folder is None else analysis.run_in(x, job.folder, job.number)
        outcome = read_outcome(problem, output)
    except BdbQuit:
        raise
    except AnalysisError as error:
        outcome = failed(str(error))
    except (Exception, SystemExit) as error:
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise ExecutorError(
                f"The disk is full, so analysis {job.number} could not finish ({error}). The analyses "
                "recorded so far are safe. Free some disk space, then run again to resume."
            ) from None
        frames = error.__traceback__.tb_next if error.__traceback__ else None
        trace = "".join(traceback.format_exception(type(error), error, frames))
        outcome = failed(f"{type(error).__name__}: {error}".removesuffix(": "), trace)
    return replace(outcome, seconds=time.perf_counter() - start)


def read_outcome(problem: Problem, output: Any) -> Outcome:
    """Read what an analysis returned. A response that is used and not finite makes it a failure."""
    try:
        return Outcome(*read_responses(problem, output))
    except AnalysisError as error:
        return failed(str(error))


def failed(reason: str, trace: str | None = None) -> Outcome:
    return Outcome(failure=_clip(reason) or "No reason was given.", traceback=trace and _clip(trace))


def _clip(text: str) -> str:
    text = text.encode(errors="backslashreplace").decode().strip()  # undecodable bytes cannot be printed
    half = MAX_TEXT // 2
    return text if len(text) <= MAX_TEXT else f"{text[:half]}\n...\n{text[-half:]}"
