"""What a callback is told, and the rules that end a run before its method does."""

import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from optimizers.arguments import duration, finite_number
from optimizers.findings import Finding
from optimizers.record.analysis import Analysis
from optimizers.record.outcome import cause_of
from optimizers.record.record import Record
from optimizers.record.spending import Source, charges, charges_of
from optimizers.registry import PLANNED
from optimizers.study import Study, most_cost
from problems.errors import ProblemError, shorten
from problems.external.errors import NOT_AWAITED

# Failures in a row that end a run. Space-filling designs find a working region of a fifth of the box
# well within the second count, and these exceptions seldom depend on the design at all.
FAILURES_OF_BROKEN_CODE = 4
FAILURES_BEFORE_A_SUCCESS = 15
FAILURES_AFTER_A_SUCCESS = 40
BROKEN_CODE = ("NameError", "ImportError", "ModuleNotFoundError", "AttributeError", "KeyError", "SyntaxError")
IDENTICAL_ANALYSES = 3  # with the same responses, after which the user is warned
APART = 0.01  # of a variable's range; designs that are nearer may well print the same digits


@dataclass(frozen=True)
class Progress:
    """The state of a run just after an analysis was recorded.

    Attributes
    ----------
    analysis : the new analysis: its `number`, `x`, `responses`, `failure`, `rule` and `seconds`.
    count, failures, budget : analyses paid for and failed, earlier runs' included, and the limit or None.
        A plan's limit is what it needs.
    cost : what the budget limits. It differs from `count` where there are stages or fidelities.
    best, fun, feasible, violation : the best analysis so far and how good it is; None and False before one.
        With several objectives it is the compromise, and `fun` is a tuple.
    front : with several objectives, the feasible analyses that no other dominates.
    running : analyses still in flight.
    finished, elapsed : analyses recorded and seconds passed in this run alone.
    """

    analysis: Analysis
    count: int
    failures: int
    budget: int | None
    best: Analysis | None
    fun: Any
    feasible: bool
    violation: float | None
    running: int
    finished: int
    elapsed: float
    front: tuple[Analysis, ...] = ()
    cost: float = 0.0


class Monitor:
    """Watches a run, calls the callback, and says when no more analyses should start."""

    def __init__(
        self, callback: Callable[[Progress], Any] | None, target: Any, time_limit: Any, cap: int | None
    ) -> None:
        if callback is not None and not callable(callback):
            raise ProblemError(f"callback must be a function of the progress, not {shorten(repr(callback))}.")
        self._callback, self._cap = callback, cap
        self._target = finite_number("target", target)
        self._time_limit = duration("time_limit", time_limit)
        self._start = time.monotonic()
        self._finished = 0
        self._called_off = False
        # Those of this run since its last success: of any analysis (None), and of each true stage or level.
        self._failures: dict[Source | None, list[str]] = {}
        self._varied = False
        self._most: int | None = None  # found once, as a plan may be long
        self.doubt: Finding | None = None  # about whether the analysis sees the design

    def observe(self, study: Study, analysis: Analysis, running: int) -> None:
        self._finished += 1
        outcomes: dict[Source | None, str | None] = {None: study.record.failure(analysis)}
        for charge in charges_of(study.record, analysis) if study.problem.is_costed else ():
            if charge.source.is_true(study.problem):
                outcomes[charge.source] = charge.failure
        for source, failure in outcomes.items():
            self._failures[source] = [] if failure is None else [*self._failures.get(source, ()), failure]
        if not self._varied:
            self._compare_responses(study.record)
        if self._callback is None:
            return
        self._most = self._most or most_cost(study)
        best = study.record.judge.best()
        progress = Progress(
            analysis=analysis,
            count=study.record.spent,
            cost=study.record.cost,
            failures=study.record.failures,
            budget=self._most,
            best=best.analysis if best else None,
            fun=(best.assessment.funs or best.assessment.fun)
            if best and study.problem.has_objective
            else None,
            feasible=best.feasible if best else False,
            violation=best.assessment.violation if best else None,
            running=running,
            finished=self._finished,
            elapsed=time.monotonic() - self._start,
            front=tuple(verdict.analysis for verdict in study.record.judge.front()),
        )
        answer = self._callback(progress)
        # Only True stops, so that a callback may be ``lambda progress: log.write(...)``.
        self._called_off |= isinstance(answer, bool | np.bool_) and bool(answer)

    def reason_to_stop(self, study: Study) -> Finding | None:
        if self._called_off:
            return Finding("called-off")
        best = None if self._target is None else study.record.judge.best()
        if best and best.feasible and study.problem.sign * (best.assessment.fun - (self._target or 0.0)) <= 0:
            return Finding("target-reached", target=self._target)
        if (
            self._time_limit is not None
            and self._finished
            and time.monotonic() - self._start >= self._time_limit
        ):
            return Finding("time-limit-reached", seconds=self._time_limit)
        if failures := self._too_many(study.record):
            return Finding("too-many-failures", count=len(failures), reason=failures[-1])
        if self._cap is not None and study.record.spent >= self._cap:
            return Finding("cap-reached", analyses=self._cap)
        return None

    def too_many_failures(self, study: Study) -> bool:
        return bool(self._too_many(study.record))

    def _too_many(self, record: Record) -> list[str]:
        """The failures in a row that end the run, if any do. Cheap successes do not excuse a dear stage."""
        for source, failures in self._failures.items():
            if failures and len(failures) >= _failures_allowed(failures, _has_worked(record, source)):
                return failures
        return []

    def _compare_responses(self, record: Record) -> None:
        problem, usable = record.problem, record.usable
        if len(usable) < IDENTICAL_ANALYSES or not (names := problem.responses or tuple(usable[0].responses)):
            return
        # Levels differ whether or not the design reaches the solver, so each is compared with its own first.
        level = problem.fidelity or ""
        firsts = {a.x.get(level): a.responses for a in (reversed(usable) if level else usable[:1])}
        fresh = usable[-1:] if self.doubt else usable
        self._varied = any(
            not np.array_equal(a.responses.get(n, np.nan), firsts[a.x.get(level)].get(n, np.nan))
            for a in fresh
            for n in names
        )
        if self._varied:
            self.doubt = None
        elif not self.doubt:
            alike = [a for a in usable if a.x.get(level) == usable[-1].x.get(level)]
            spread = np.ptp([problem.encode(analysis.x) for analysis in alike], axis=0)
            moved = (spread > APART * (problem.upper - problem.lower)) & (len(alike) >= IDENTICAL_ANALYSES)
            if problem.stages:  # a variable that no stage is given cannot show
                given = {name for link in problem.stages.values() for name in link.variables}
                moved &= [name in given for name in problem.variables]
            # A plan may well begin with a variable that does nothing.
            if moved[problem.upper > problem.lower].all() if usable[-1].rule in PLANNED else moved.any():
                self.doubt = Finding("identical-responses", responses=list(names))
                warnings.warn(self.doubt.text, stacklevel=1)


def _has_worked(record: Record, source: Source | None) -> bool:
    if source is None:
        return len(record.usable) > len(record.observations.penalised) or any(
            map(record.is_partial, record.analyses)
        )
    return any(record.problem.is_true(analysis.x) for analysis in record.observations.good) or any(
        charge.source == source and charge.failure is None for charge in charges(record)
    )


def _failures_allowed(failures: list[str], has_worked: bool) -> int:
    if has_worked:
        return FAILURES_AFTER_A_SUCCESS
    causes = set(map(cause_of, failures))
    if NOT_AWAITED in causes:
        return 1
    broken = len(set(failures)) == 1 and causes <= set(BROKEN_CODE)
    return FAILURES_OF_BROKEN_CODE if broken else FAILURES_BEFORE_A_SUCCESS
