"""Python analyses in worker processes, so that a crash or a time-out fails one analysis only."""

import os
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from queue import LifoQueue

from loky import cpu_count

from optimizers.record.outcome import Outcome
from optimizers.running.guard import Guard
from optimizers.running.job import Job, Runner
from optimizers.running.worker import Worker, pack
from problems.problem import Problem

THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


class ProcessRunner(Runner):
    """Each job in flight has a worker process, and a thread that waits for it."""

    def __init__(self, problem: Problem, workers: int, timeout: float | None) -> None:
        super().__init__(problem, workers)
        packed = pack(problem)
        # Workers share the cores, unless the user has set a limit.
        share = workers > 1 and not any(name in os.environ for name in THREAD_LIMITS)
        environment = dict.fromkeys(THREAD_LIMITS, str(max(1, cpu_count() // workers))) if share else {}
        self._timeout = timeout
        self._guard = Guard()
        self._workers = [Worker(packed, self._guard, environment) for _ in range(workers)]
        self._idle: LifoQueue[Worker] = LifoQueue()  # last in, so that few jobs start few processes
        for worker in self._workers:
            self._idle.put(worker)
        self._threads = ThreadPoolExecutor(workers, thread_name_prefix="analysis")

    def submit(self, job: Job) -> Future[Outcome]:
        return self._threads.submit(self._run, job)

    def close(self, spared: Path | None = None) -> None:
        for worker in self._workers:
            worker.stop()
        self._threads.shutdown(cancel_futures=True)
        for worker in self._workers:
            worker.close()
        self._guard.close()

    def _run(self, job: Job) -> Outcome:
        worker = self._idle.get()
        try:
            return worker.run(job, self._timeout)
        finally:
            self._idle.put(worker)
