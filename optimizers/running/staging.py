"""The analyses in flight of a problem in stages: each stage has a dispatcher, and they share the workers."""

import os
from collections.abc import Mapping
from concurrent.futures import FIRST_COMPLETED, wait
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from optimizers.errors import ExecutorError
from optimizers.record.folders import STAGE_FOLDERS, forget_attempt
from optimizers.record.outcome import OfStage, Outcome
from optimizers.record.record import Record
from optimizers.record.stage_runs import Key
from optimizers.running.dispatcher import Dispatcher
from optimizers.running.notice import forget_wait
from problems.errors import about
from problems.external.handover import is_sealed, sealed_files
from problems.problem import Problem
from problems.variables import Design

GLANCE = 0.2  # seconds between looks at the retries of several stages


@dataclass(frozen=True)
class Task:
    """A run of a stage for the design with this `number`. One `is_again` if only its files are wanted."""

    stage: str
    number: int
    key: Key
    inputs: Design
    taken: Mapping[str, Path] = field(default_factory=dict)
    is_again: bool = False


class StageDispatcher:
    """Runs what the designs that were started still need, the oldest design and the cheapest stage first.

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
        self._started: set[int] = set()
        self._flying: dict[tuple[str, int], Task] = {}  # by the stage, and the number of its design
        self._repeated: set[tuple[Key, int]] = set()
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
        self._directory = (
            Path(directory).expanduser().absolute() if isinstance(directory, str | os.PathLike) else None
        )

    @property
    def running(self) -> int:
        return len(self._under_way())

    def has_room(self) -> bool:
        """Stages that are due go before a new design."""
        return self._has_worker() and self._next() is None and self._finished() is None

    def wants_design(self, asking_seconds: float) -> bool:
        return self.has_room()

    def take_up(self, record: Record, numbered: int) -> list[int]:
        """A run is taken up even if its ``only_if`` is open again, since a stage in that was edited."""
        self._record = record
        if self._directory:
            forget_wait(self._directory)
        for stage, dispatcher in self._stages.items():
            tasks = {n: task for n in record.pending if (task := self._unfinished(stage, n))}
            paid = (number for name, number in record.runs.paid if name == stage)
            recorded = {*(analysis.number for analysis in record.analyses), *paid} - tasks.keys()
            inputs = {number: task.inputs for number, task in tasks.items()}
            taken = {number: task.taken for number, task in tasks.items()}
            for number in dispatcher.resume(inputs, recorded, numbered, taken):
                self._flying[stage, number] = tasks[number]
                self._started.add(number)
        return self._under_way()

    def start(self, number: int, x: Design) -> None:
        """Its stages start in `wait`, as they fall due."""
        self._started.add(number)

    def wait(self) -> None:
        if self._has_worker() and (task := self._next()):
            if task.is_again:
                self._clear_for(task)
            self._flying[task.stage, task.number] = task
            self._stages[task.stage].start(task.number, task.inputs, task.taken)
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
        task, x = self._flying.pop((stage, number), None), self._record.pending[number].x
        if task and task.is_again and outcome.failure is not None:  # its own result stands
            links, wanted = self._record.problem.stages, self._stages_to_run(number)
            reason = (
                f"It needs the files of stage {stage}, which failed to write them again. {outcome.failure}"
            )
            stage = next((name for name in wanted if stage in links[name].upstream), stage)
            outcome = replace(outcome, failure=reason, responses={})
        return x, OfStage(**vars(outcome), stage=stage)

    def _under_way(self) -> list[int]:
        return [number for number in self._record.pending if number in self._started]

    def _stages_to_run(self, number: int) -> list[str]:
        return self._record.stages_to_run(self._record.pending[number], number)

    def _has_worker(self) -> bool:
        return len(self._flying) < max(dispatcher.capacity for dispatcher in self._stages.values())

    def _next(self) -> Task | None:
        """A stage that can start, and that no other design is already running on the same inputs."""
        flying = {task.key for task in self._flying.values()}
        for number in self._under_way():
            due = self._record.runs.standing(self._record.pending[number].x, number).due
            for stage in self._stages_to_run(number):
                is_free = stage in due and due[stage] not in flying
                if is_free and (task := self._task(stage, number)).key not in flying:
                    return task
        return None

    def _task(self, stage: str, number: int) -> Task:
        """The run of a stage whose feeders have been run; or first, of one whose files it needs and lacks."""
        runs, x = self._record.runs, self._record.pending[number].x
        known, taken = runs.known(x, number), dict[str, Path]()
        for other, names in self._record.problem.stages[stage].given.takes.items():
            folder = known[other].folder
            if not (files := folder and sealed_files((self._directory or Path()) / folder, names)):
                return self._task(other, number)
            taken |= files
        key = runs.key(stage, x, number, known)
        return Task(stage, number, key, runs.inputs(stage, x, known), taken, stage in known)

    def _unfinished(self, stage: str, number: int) -> Task | None:
        """The run of this stage that a pending design may have had under way."""
        runs, x = self._record.runs, self._record.pending[number].x
        known = runs.known(x, number)
        lacking = (name for name in self._stages if name not in known and runs.key(name, x, number, known))
        for name in lacking:
            task = self._task(name, number)
            if task.stage == stage and not (task.is_again and is_sealed(self._folder(task))):
                return task
            if name == stage:  # its files have gone since, but its folder may have its copies
                return Task(stage, number, runs.key(name, x, number, known), runs.inputs(name, x, known))
        return None

    def _clear_for(self, task: Task) -> None:
        """Before a stage is run again for its files."""
        if (task.key, task.number) in self._repeated:
            raise ExecutorError(
                f"The files of stage {task.stage} cannot be found for analysis {task.number}, though it was "
                "run again for them. Give the study a directory that every worker shares, and let no stage "
                "change another's folder. Then run again to resume."
            )
        self._repeated.add((task.key, task.number))
        if is_sealed(folder := self._folder(task)):
            forget_attempt(folder)  # or it would be collected again

    def _folder(self, task: Task) -> Path:
        return self._stages[task.stage].folder(task.number) or Path()

    def _finished(self) -> int | None:
        busy = {number for _, number in self._flying}
        return next((n for n in self._under_way() if n not in busy and not self._stages_to_run(n)), None)


def dispatcher_for(problem: Problem, *settings: Any) -> Dispatcher | StageDispatcher:
    """The `settings` are the further arguments of `Dispatcher`."""
    return (StageDispatcher if problem.stages else Dispatcher)(problem, *settings)
