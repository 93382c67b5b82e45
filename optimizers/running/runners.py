"""Where analyses run. A runner takes jobs and gives futures of their outcomes."""

import io
import random
import threading
import warnings
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np

from optimizers.arguments import whole_number
from optimizers.record.outcome import Outcome
from optimizers.running.job import Job, Runner, is_resumable, run_job
from problems.errors import ProblemError
from problems.problem import Problem

GENERATORS = (np.random.Generator, np.random.RandomState, np.random.BitGenerator, random.Random)


def choose_runner(
    problem: Problem, workers: Any, executor: Any, isolate: bool, timeout: float | None
) -> Runner:
    workers = None if workers is None else whole_number("workers", workers, 1)
    timeout = None if is_resumable(problem.analysis) else timeout  # its attempts keep their own time
    if problem.analysis is None:
        raise ProblemError("The problem has no analysis to run. Give it one, or use Study.ask and tell.")
    external = hasattr(problem.analysis, "run_in")  # already a process of its own
    isolate = timeout is not None or (isolate and not external)
    if executor is None:
        copied = (workers or 1) > 1
    else:
        copied = isolate or not isinstance(executor, ThreadPoolExecutor)
    if problem.noisy and copied and not external:
        warn_of_copied_generator(problem.analysis)
    if executor is not None:
        from optimizers.running.executors import ExecutorRunner

        return ExecutorRunner(problem, executor, workers, isolate, timeout)
    if external and not isolate:
        return ThreadRunner(problem, workers or 1)
    if isolate or (workers or 1) > 1:
        from optimizers.running.worker import ProcessRunner

        return ProcessRunner(problem, workers or 1, timeout)
    return Runner(problem)


class ThreadRunner(Runner):
    """Waits for an analysis that runs external programs, in a thread for each job."""

    def __init__(self, problem: Problem, workers: int) -> None:
        super().__init__(problem, workers)
        self._futures: set[Future[Outcome]] = set()

    def submit(self, job: Job) -> Future[Outcome]:
        future: Future[Outcome] = Future()
        # Listed before it starts, so that `close` finds it wherever an interruption lands.
        self._futures = {other for other in self._futures if not other.done()} | {future}
        threading.Thread(target=self._run, args=(job, future), name=f"analysis-{job.number}").start()
        return future

    def close(self, spared: Path | None = None) -> None:
        from problems.external.processes import sparing

        for future in self._futures:
            future.cancel()
        # Again and again, since a thread may be just about to start its program.
        while running := [future for future in self._futures if not future.done()]:
            with sparing(spared):
                getattr(self._problem.analysis, "terminate", lambda: None)()
            wait(running, timeout=0.2)

    def _run(self, job: Job, future: Future[Outcome]) -> None:
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(run_job(self._problem, job))
            except BaseException as error:
                future.set_exception(error)


def warn_of_copied_generator(analysis: Any) -> None:
    """Repeated noise passes for part of the mean. It is only a warning, since the generator may be idle."""
    found = False

    class Finder(cloudpickle.Pickler):
        def reducer_override(self, thing: Any) -> Any:
            nonlocal found
            found |= isinstance(thing, GENERATORS)
            return super().reducer_override(thing)

    with suppress(Exception):  # sending it to a worker says why it cannot be pickled
        Finder(io.BytesIO()).dump(analysis)
    if found:
        warnings.warn(
            "The noisy analysis holds a random generator, or a SciPy distribution. Every copy that goes to a "
            "worker would draw the same random numbers from it, and the estimates would then be wrong. Draw "
            "them from a generator that is made inside the function, without a seed.",
            stacklevel=1,
        )
