"""The analyses in flight of a problem in stages: each stage has a dispatcher, and they share the workers."""

import os
from concurrent.futures import FIRST_COMPLETED, wait
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from optimizers.record.folders import STAGE_FOLDERS
from optimizers.record.outcome import OfStage, Outcome
from optimizers.record.record import Record
from optimizers.record.stage_runs import Key, Standing
from optimizers.running.dispatcher import Dispatcher
from problems.errors import about
from problems.problem import Problem
from problems.variables import Design

GLANCE = 0.2  # seconds between looks at the retries of several stages


class StageDispatcher:
    """Runs what the record's pending designs still need, the oldest design and the cheapest stage first.

    It has the methods of a `Dispatcher`. `take` gives each stage's outcome, and then an empty one for a
    design that has nothing left to run.
    """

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
        self._record = Record(problem)
        self._flying: dict[tuple[str, int], Key] = {}  # by the stage, and the number of its design
        self._stages: dict[str, Dispatcher] = {}
        with ExitStack() as opened:
            for name, link in problem.stages.items():
                limit, own = link.given.timeout or timeout, problem.of_stage(name)
                with about(f"Stage {name!r}"):
                    self._stages[name] = Dispatcher(
                        own, directory, workers, executor, isolate, limit, retries, name
                    )
                opened.callback(self._stages[name].close)
            self._opened = opened.pop_all()
        self._directory = Path(directory).expanduser() if isinstance(directory, str | os.PathLike) else None

    @property
    def running(self) -> int:
        return len(self._record.pending)

    def has_room(self) -> bool:
        """Stages that are due go before a new design."""
        return self._has_worker() and self._next() is None and self._finished() is None

    def wants_design(self, asking_seconds: float) -> bool:
        return self.has_room()

    def take_up(self, record: Record, numbered: int) -> list[int]:
        self._record = record
        standings = {number: self._standing(number) for number in record.pending}
        for stage, dispatcher in self._stages.items():
            due = {number: standing for number, standing in standings.items() if stage in standing.due}
            inputs = {
                number: record.runs.inputs(stage, record.pending[number].x, s.runs)
                for number, s in due.items()
            }
            recorded = {
                *(a.number for a in record.analyses),
                *(n for name, n in record.runs.paid if name == stage),
            }
            for number in dispatcher.resume(inputs, recorded, numbered):
                self._flying[stage, number] = due[number].due[stage]
        return list(record.pending)

    def start(self, number: int, x: Design) -> None:
        """Every pending design is under way, so there is nothing to note."""

    def wait(self) -> None:
        if self._has_worker() and (due := self._next()):
            stage, number, standing = due
            self._flying[stage, number] = standing.due[stage]
            x = self._record.runs.inputs(stage, self._record.pending[number].x, standing.runs)
            self._stages[stage].start(number, x)
        elif self._finished() is None:
            futures = [future for dispatcher in self._stages.values() for future in dispatcher.futures]
            wait(futures, GLANCE, FIRST_COMPLETED)
            for dispatcher in self._stages.values():
                if dispatcher.running:
                    dispatcher.wait(0.0 if futures else GLANCE)

    def take(self) -> tuple[Design, Outcome] | None:
        for stage, dispatcher in self._stages.items():
            if finished := dispatcher.take_job():
                return self._told(stage, finished[0].number, finished[1])
        number = self._finished()
        return None if number is None else (self._record.pending[number].x, Outcome())

    def tidy(self, record: Record) -> None:
        for dispatcher in self._stages.values():
            dispatcher.tidy(record)

    def abort(self, spare: bool) -> list[tuple[Design, Outcome]]:
        ended = [(stage, job) for stage, own in self._stages.items() for job in own.abort_jobs(spare)]
        return [self._told(stage, job.number, outcome) for stage, (job, outcome) in ended]

    def close(self) -> None:
        self._opened.close()
        root = self._directory and self._directory / STAGE_FOLDERS
        for folder in (*(root / stage for stage in self._stages), root) if root else ():
            with suppress(OSError):  # it stays if it holds anything
                folder.rmdir()

    def _told(self, stage: str, number: int, outcome: Outcome) -> tuple[Design, Outcome]:
        self._flying.pop((stage, number), None)
        return self._record.pending[number].x, OfStage(**vars(outcome), stage=stage)

    def _standing(self, number: int) -> Standing:
        return self._record.runs.standing(self._record.pending[number].x, number)

    def _has_worker(self) -> bool:
        return len(self._flying) < max(dispatcher.capacity for dispatcher in self._stages.values())

    def _next(self) -> tuple[str, int, Standing] | None:
        """A stage that can start, and that no other design is already running on the same inputs."""
        for number, proposal in self._record.pending.items():
            standing = self._standing(number)
            for stage in self._record.stages_to_run(proposal, number):
                if stage in standing.due and standing.due[stage] not in self._flying.values():
                    return stage, number, standing
        return None

    def _finished(self) -> int | None:
        busy, pending = {number for _, number in self._flying}, self._record.pending
        idle = (number for number in pending if number not in busy)
        return next((n for n in idle if not self._record.stages_to_run(pending[n], n)), None)


def dispatcher_for(problem: Problem, *settings: Any) -> Dispatcher | StageDispatcher:
    """The `settings` are the further arguments of `Dispatcher`."""
    return (StageDispatcher if problem.stages else Dispatcher)(problem, *settings)
