"""Worker processes. Each runs analyses one after another, and can be killed without harming any other."""

import faulthandler
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from multiprocessing.connection import wait
from pathlib import Path
from queue import LifoQueue
from typing import Any

import cloudpickle
import psutil
from loky import cpu_count
from loky.backend import get_context

from optimizers.errors import ExecutorError
from optimizers.record.outcome import Outcome
from optimizers.running.guard import Guard
from optimizers.running.interrupts import mute_closed_terminal
from optimizers.running.job import Job, Loss, Runner, run_job
from problems import system
from problems.problem import Problem
from problems.process_tree import kill_tree
from problems.stopwatch import Stopwatch

GRACE = 1.0  # seconds for an idle worker to leave by itself, so that the user's exit handlers run
POLL = 0.5  # seconds between checks that a busy worker is alive; an answer wakes us at once

_starting = threading.Lock()  # multiprocessing's list of children is not safe among threads

THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def pack(problem: Problem) -> bytes:
    """The problem as bytes for another process, lambdas and notebook functions included."""
    try:
        return cloudpickle.dumps(problem)
    except Exception as error:
        raise ExecutorError(
            f"The analysis cannot be sent to another process ({error}). Open files, locks and connections "
            "inside the function, or pass executor=ThreadPoolExecutor(n)."
        ) from None


def unpack(packed: bytes) -> Problem:
    try:
        return pickle.loads(packed)  # noqa: S301  (our own bytes, never a file)
    except Exception as error:
        raise ExecutorError(
            f"A worker cannot load the analysis ({type(error).__name__}: {error}). "
            "Make its module importable where the workers run."
        ) from None


class _Ended(Exception):
    """The worker's process died, or was killed for taking too long."""

    def __init__(self, how: str, code: int = 0) -> None:
        self.how, self.code = how, code


class Worker:
    """A loky process on a pipe. A pool will not do: one death breaks it, with every task in it.

    `run` is for one thread at a time, and `stop` for any. The process starts when it is needed.
    """

    def __init__(self, packed: bytes, guard: Guard, environment: dict[str, str]) -> None:
        self._packed, self._guard, self._environment = packed, guard, environment
        self._process: Any = None
        self._root: Any = None  # the same process, as psutil knows it
        self._pipe: Any = None
        self._lock = threading.Lock()
        self._stopped = False
        self._busy = False

    def run(self, job: Job, timeout: float | None) -> Outcome:
        self._busy = True
        try:
            if self._process is None or not self._is_alive():
                self._start()
            start = time.perf_counter()
            try:
                return self._exchange(job, timeout)
            except _Ended as end:
                reason, seconds = f"The analysis {end.how}.", time.perf_counter() - start
                if system.was_killed(end.code) and system.was_asked_to_end(end.code):
                    return Loss(failure=reason, seconds=seconds, suspect=True)
                return Outcome(failure=reason, seconds=seconds)
        finally:
            self._busy = False

    def stop(self) -> None:
        """Kill the process if it is busy, or else ask it to leave. No later job runs."""
        with self._lock:
            self._stopped = True
            if self._process is not None and self._busy:
                kill_tree(self._root)
            elif self._process is not None:
                with suppress(OSError):
                    self._pipe.send(None)

    def close(self) -> None:
        """After `stop`, and after `run` has returned."""
        if self._process is not None:
            wait([self._process.sentinel], GRACE)
            self._bury()

    def _start(self) -> None:
        self._bury()
        with self._lock, _starting:
            if self._stopped:
                raise ExecutorError("The run has ended.")
            context = get_context("loky")
            self._pipe, far_end = context.Pipe()
            process = context.Process(target=_serve, args=(far_end,), env=self._environment)
            # Dask's workers are daemons, which may have no children lest those be orphaned. Ours are guarded.
            this = multiprocessing.current_process()
            was_daemon, this.daemon = this.daemon, False
            try:
                process.start()
            except OSError as error:
                raise ExecutorError(f"Cannot start a worker: {error.strerror}. Use fewer workers.") from None
            finally:
                this.daemon = was_daemon
                far_end.close()
            self._process, self._root = process, psutil.Process(process.pid)
            self._guard.watch(process.pid)
        try:
            self._exchange(self._packed, None)
        except _Ended as end:
            raise ExecutorError(
                f"A worker {end.how} while loading the analysis. See its output above."
            ) from None

    def _exchange(self, message: Job | bytes, timeout: float | None) -> Any:
        """The worker's answer, which is raised if it is an error."""
        stopwatch, allowed = Stopwatch(), float("inf") if timeout is None else timeout
        with suppress(EOFError, OSError):
            self._pipe.send(message)
            # A child of the analysis may hold the pipe open after the worker's death.
            while self._is_alive() or self._pipe.poll():
                if self._pipe.poll(max(0.0, min(POLL, allowed - stopwatch.read()))):
                    if isinstance(answer := self._pipe.recv(), ExecutorError):
                        raise answer
                    return answer
                if stopwatch.read() >= allowed:
                    self._bury()
                    raise _Ended(f"timed out after {timeout:g} s")
        wait([self._process.sentinel], GRACE)
        code = self._bury() or 0
        with suppress(ValueError):
            raise _Ended(f"crashed with signal {signal.Signals(-code).name}", code)
        raise _Ended(f"ended its process with exit status {code}", code)

    def _is_alive(self) -> bool:
        with _starting:
            return bool(self._process.is_alive())

    def _bury(self) -> int | None:
        with self._lock:
            process, self._process = self._process, None
            if process is None:
                return None
            kill_tree(self._root)
            self._guard.forget(process.pid)
            with _starting:
                process.join()
            self._pipe.close()
            return process.exitcode


def _serve(pipe: Any) -> None:
    system.lead_tree()  # Ctrl-C is the run's to handle, and the tree holds on to our children
    with suppress(RuntimeError, ValueError, OSError):
        faulthandler.enable()
    with suppress(EOFError, OSError):  # the run has gone
        try:
            problem = unpack(pipe.recv())
        except ExecutorError as error:
            pipe.send(error)
            return
        pipe.send(None)
        while (job := pipe.recv()) is not None:
            mute_closed_terminal()
            try:
                outcome: Outcome | ExecutorError = run_job(problem, job)
            except ExecutorError as error:
                outcome = error
            for stream in (sys.stdout, sys.stderr):
                with suppress(OSError, ValueError, AttributeError):
                    stream.flush()
            pipe.send(outcome)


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
