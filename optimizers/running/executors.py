"""Analyses on the user's executor, which may be a Dask cluster."""

import os
import uuid
from collections.abc import Callable, Mapping
from concurrent.futures import CancelledError, Future
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from optimizers.errors import ExecutorError
from optimizers.record.outcome import Outcome
from optimizers.running.job import Job, Loss, Runner, is_resumable, run_job
from optimizers.running.worker import ProcessRunner, pack, unpack
from problems.errors import ProblemError, shorten
from problems.external.processes import sparing
from problems.problem import Problem

CONNECT_SECONDS = 10  # a scheduler that is up answers sooner, and a wrong address should fail soon

_stoppers: dict[tuple[str, int], Callable[[], None]] = {}  # of the tasks in this process, by run and number


class ExecutorRunner(Runner):
    """The executor stays the user's: it is never shut down. A connection made here is closed."""

    def __init__(
        self, problem: Problem, executor: Any, workers: int | None, isolate: bool, timeout: float | None
    ) -> None:
        super().__init__(problem)
        self._resumable = is_resumable(problem.analysis)
        self._own_client = isinstance(executor, str)
        executor = _connect(executor) if self._own_client else executor
        self._client = executor if hasattr(executor, "get_executor") else None
        # Dask would answer a retry from its cache if it took the task to be pure.
        self._executor = executor.get_executor(pure=False) if self._client is not None else executor
        if isinstance(executor, type) or not callable(getattr(self._executor, "submit", None)):
            raise ProblemError(
                "executor must be a concurrent.futures.Executor, a Dask client or a Dask scheduler's "
                f"address, not {shorten(repr(executor))}."
            )
        self._workers = workers or getattr(executor, "_max_workers", None)
        if self._workers is None and self._client is None:
            raise ProblemError("Give workers=N with this executor, to say how many analyses may run at once.")
        limits = own_limits() if self._client is not None and self._resumable else None
        self._task = _Task(problem, uuid.uuid4().hex, isolate, timeout, limits)
        self._flying: set[Future[Outcome]] = set()

    def capacity(self) -> int:
        if self._workers is not None or self._client is None:
            return self._workers or 1
        return max(1, self._threads())

    def obstacle(self) -> str:
        return "The Dask cluster has no workers." if self._client is not None and not self._threads() else ""

    def submit(self, job: Job) -> Future[Outcome]:
        # Dask suspects every task on a worker that dies. In a process of its own, only the culprit crashes.
        task = replace(self._task, isolate=True) if job.losses and not self._resumable else self._task
        try:
            theirs = self._executor.submit(task, job)
        except Exception as error:
            raise _trouble(error) from error
        ours: Future[Outcome] = Future()
        self._flying = {future for future in self._flying if not future.done()} | {theirs}
        theirs.add_done_callback(lambda done: _pass_on(done, ours))
        return ours

    def close(self, spared: Path | None = None) -> None:
        flying, self._flying = [future for future in self._flying if not future.done()], set()
        for future in flying:
            future.cancel()
        if flying:
            _stop_tasks(self._task.run, spared)
        if flying and self._client is not None and self._client.status == "running":
            with suppress(Exception):  # the cluster may be why the run ends
                self._client.run(
                    _stop_tasks, self._task.run, spared, on_error="ignore", callback_timeout=CONNECT_SECONDS
                )
        if self._own_client and self._client is not None:
            self._client.close()

    def _threads(self) -> int:
        assert self._client is not None
        try:
            return sum(self._client.nthreads().values())
        except Exception as error:
            raise _trouble(error) from error


@dataclass(eq=False, repr=False)
class _Task:
    """Runs a job where the executor puts it. It is pickled by value, and only if the executor pickles.

    `limits` are those on threads that a solver on Dask is to inherit.
    """

    problem: Problem | bytes
    run: str
    isolate: bool
    timeout: float | None
    limits: dict[str, str] | None

    def __post_init__(self) -> None:
        self.__name__ = "analysis"

    def __reduce__(self) -> tuple[Any, ...]:
        packed = self.problem if isinstance(self.problem, bytes) else pack(self.problem)
        return _Task, (packed, self.run, self.isolate, self.timeout, self.limits)

    def __call__(self, job: Job) -> Outcome:
        problem = unpack(self.problem) if isinstance(self.problem, bytes) else self.problem
        key = (self.run, job.number)
        if self.limits is not None:
            job = replace(job, inherited=undo_dask_limits(os.environ, self.limits))
        try:
            if self.isolate:
                with closing(ProcessRunner(problem, 1, self.timeout)) as runner:
                    _stoppers[key] = runner.close
                    return runner.submit(job).result()
            _stoppers[key] = getattr(problem.analysis, "terminate", lambda: None)
            return run_job(problem, job)
        except KeyboardInterrupt:  # from `terminate`; it would end a Dask worker
            raise ExecutorError("The analysis was interrupted. Run again to resume.") from None
        finally:
            _stoppers.pop(key, None)


def _stop_tasks(run: str, spared: Path | None) -> None:
    with sparing(spared):
        for (owner, _), stop in list(_stoppers.items()):
            if owner == run:
                stop()


def _pass_on(theirs: Future[Outcome], ours: Future[Outcome]) -> None:
    error = CancelledError("its task was cancelled") if theirs.cancelled() else theirs.exception()
    if error is None:
        ours.set_result(theirs.result())
    elif type(error).__name__ == "KilledWorker":
        ours.set_result(Loss(failure="One Dask worker after another died while running it."))
    else:
        ours.set_exception(error if isinstance(error, ExecutorError) else _trouble(error))


def _trouble(error: BaseException) -> ExecutorError:
    return ExecutorError(
        f"The executor cannot run analyses ({type(error).__name__}: {shorten(str(error), 300)}). "
        "Repair it and run again to resume. If the analysis crashed it, pass isolate=True."
    )


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ProblemError("A Dask scheduler needs the extra: pip install 'voropt[dask]'.") from None
    if not address.strip():
        raise ProblemError("The Dask scheduler's address is empty. Give one such as 'tcp://host:8786'.")
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ExecutorError(
            f"Cannot reach a Dask scheduler at {address!r} ({shorten(str(error), 200)}). Check that it runs, "
            "and that the address has the form 'tcp://host:8786'."
        ) from None


def undo_dask_limits(workers: Mapping[str, str], submitted: Mapping[str, str]) -> dict[str, str | None]:
    """Changes to a worker's environment that put the `submitted` limits, or none, in place of Dask's own.

    Dask limits its workers to one thread of OpenMP and BLAS each, which is not meant for their solvers.
    """
    limits = {name: value for name, value in _imposed().items() if "THREADS" in name}
    return {name: submitted.get(name) for name, value in limits.items() if workers.get(name) == value}


def own_limits() -> dict[str, str]:
    """This process's limits on threads. A local cluster overwrites them, and they then say nothing."""
    imposed = _imposed()
    if all(os.environ.get(name) == value for name, value in imposed.items()):
        return {}
    return {name: os.environ[name] for name in imposed if "THREADS" in name and name in os.environ}


def _imposed() -> dict[str, str]:
    import dask.config

    settings = dask.config.get("distributed.nanny.pre-spawn-environ", {})
    return {name: str(value) for name, value in settings.items() if value is not None}
