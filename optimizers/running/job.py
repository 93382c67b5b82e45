"""One attempt at one analysis, wherever it runs."""

import errno
import time
import traceback
from bdb import BdbQuit
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from optimizers.errors import ExecutorError
from optimizers.record.outcome import Outcome, failed, read_outcome
from problems.errors import AnalysisError
from problems.problem import Problem
from problems.variables import Design


@dataclass(frozen=True)
class Job:
    """A design to analyse. `folder` is given if the analysis has ``run_in``."""

    number: int
    x: Design
    folder: Path | None = None
    attempt: int = 0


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
