"""`propagate`: analyses about one design, added to a study's record."""

import os
import zlib
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from typing import Any

from optimizers.arguments import check_problem, whole_number
from optimizers.errors import JournalError
from optimizers.loop import drive, import_earlier
from optimizers.method import Context, Proposal, Stop
from optimizers.progress import Monitor, Progress
from optimizers.propagation.events import breaches, read_statistic, require_names
from optimizers.propagation.result import Propagation
from optimizers.record.analysis import ABOUT
from optimizers.record.journal.events import write_problem
from optimizers.results.result import Result, why_nothing
from optimizers.results.snapshot import Snapshot, snapshot
from optimizers.running.dispatcher import Dispatcher
from optimizers.running.interrupts import Interrupts
from optimizers.study import Study
from problems.errors import AnalysisError, ProblemError
from problems.expressions.statistics import Statistic, split_statistics
from problems.problem import Problem
from problems.variables import Design

MOST_INPUTS = 40
AT_BEST = "at_best"  # the note of an analysis about the best design, which holds the problem's checksum


def propagate(
    problem: Problem | Result,
    x: Any = None,
    budget: int = 40,
    *,
    statistics: str | Sequence[str] = (),
    seed: int = 0,
    directory: str | os.PathLike[str] | None = None,
    on_change: str | Mapping[str, Any] | None = None,
    earlier: Any = None,
    workers: int | None = None,
    executor: Any = None,
    isolate: bool = False,
    timeout: float | None = None,
    retries: int = 0,
    callback: Callable[[Progress], Any] | None = None,
) -> Propagation:
    """At one design: each response's spread, the chance of breaking each limit, and which inputs cause it.

    Parameters
    ----------
    problem
        One whose inputs scatter; or a `Result`, which brings its analyses and its design.
    x
        The nominal design. By default the best of the earlier analyses, or else the starting design.
    budget
        The most analyses for this design, those of earlier calls with the same `directory` included. It
        stops sooner if the intervals become narrow. With 0, the earlier analyses alone are used.
    statistics
        Formulas such as ``"quantile(sag, 0.99)"`` for the analyses to sharpen, beside the problem's limits.
    directory, earlier, on_change, seed, workers, executor, isolate, timeout, retries, callback
        As for `minimize`. The new analyses join the study in `directory`, and count as paid for there.

    If the problem has no analysis, the next `workers` designs are left pending in `directory`: by default 5
    more than the inputs that scatter. Get them with `Study.ask`, `tell` their results, and call this again.
    """
    if isinstance(problem, Result):
        x, earlier = problem.x if x is None else x, problem if earlier is None else earlier
        problem = problem.problem
    check_problem(problem)
    if not 0 < len(problem.scatters) <= MOST_INPUTS:
        raise ProblemError(
            f"To propagate, 1 to {MOST_INPUTS} inputs must scatter, and {len(problem.scatters)} do. "
            "A variable scatters if it has scatter=..., or is a distribution."
        )
    budget, named = (
        whole_number("budget", budget, 0),
        [statistics] if isinstance(statistics, str) else statistics,
    )
    formulas = [read_statistic(problem, text) for text in named]
    given = None if x is None else problem.snap(problem.design(x))
    targets = [*breaches(problem).values(), *(s for f in formulas for s in split_statistics(f)[1])]
    targets += [s for s in problem.statistics if s.kind != "chance" or problem.objective.has_statistics]
    method, monitor = _Method(given, targets, budget, formulas), Monitor(callback, None, None, None)
    problem = problem if problem.constraints else problem.without_default_objective()
    with (
        Interrupts(outlast_terminal=directory is not None) as interrupts,
        ExitStack() as stack,
    ):
        if by_hand := problem.analysis is None:
            if budget and directory is None:
                raise ProblemError("The problem has no analysis. Give a directory, for designs to wait in.")
        else:
            dispatcher = Dispatcher(problem, directory, workers, executor, isolate, timeout, retries)
            stack.enter_context(closing(dispatcher))
        study = stack.enter_context(_Aside(problem, method, seed, directory, on_change))
        import_earlier(study, earlier)
        design = method.design()
        if by_hand:
            study.ask(whole_number("workers", workers or len(problem.scatters) + 5, 1))
        else:
            drive(study, dispatcher, monitor, interrupts)
            if not study.record.usable and budget:
                raise AnalysisError(why_nothing(study.record))
        return Propagation(study.record, design, study.message, named)


class _Method:
    """Its own factory. The design is settled only once the earlier analyses are in the record."""

    __name__ = "propagate"

    def __init__(self, x: Design | None, targets: list[Statistic], budget: int, named: list[Any]) -> None:
        self._x, self._targets, self._budget, self._named = x, targets, budget, named
        self._at_best = x is None

    def __call__(self, context: Context) -> "_Method":
        self._context = context
        return self

    def design(self) -> Design:
        if self._x is None:
            self._x = default_design(self._context)
        return self._x

    def propose(self) -> Proposal | Stop:
        from optimizers.adaptive.uncertain.propagating import Propagating

        record = self._context.record
        for formula in self._named if record.usable else ():
            require_names(formula, [*record.usable[-1].responses, *record.problem.variables])
        found = Propagating(self._context, self.design(), self._targets, self._budget).propose()
        if isinstance(found, Stop) or not self._at_best:
            return found
        return replace(found, notes={**found.notes, AT_BEST: checksum(record.problem)})


def default_design(context: Context) -> Design:
    problem, record = context.problem, context.record
    # Analyses about one design shift every estimate a little, which must not move the design under them.
    for notes in [p.notes for p in record.pending.values()] + [a.notes for a in record.analyses[-1:]]:
        if notes.get(AT_BEST) == checksum(problem):
            return problem.decode(notes[ABOUT])
    if problem.has_best and (best := record.judge.best()):
        return dict(best.analysis.x)
    if context.x0 is None and (problem.lower < problem.upper).any():
        raise ProblemError("Say at which design to propagate: give one, or run the study first.")
    return context.x0 or problem.decode(problem.lower)


class _Aside(Study):
    """Adds analyses to a study, and leaves its settings and its last word as they were."""

    def __init__(self, problem: Problem, method: _Method, seed: int, directory: Any, on_change: Any) -> None:
        self._before: Snapshot | None = None
        with suppress(JournalError, TypeError):
            self._before = snapshot(directory)
        super().__init__(problem, method=method, seed=seed, directory=directory, on_change=on_change)

    def _run_settings(self, context: Context, method: str) -> dict[str, Any]:
        before = self._before.settings if self._before else {}
        kept = {key: before[key] for key in ("method", "options", "surrogate", "seed", "budget") if before}
        return super()._run_settings(context, method) | kept

    def _has_found_feasible(self) -> bool:
        return False

    def _standing(self, message: str) -> tuple[str, bool]:
        before = self._before
        if before is None or before.settings["method"] == _Method.__name__:
            return message, False
        if checksum(before.problem) != checksum(self.problem):
            return "The problem has changed since the last search. Run the study again.", False
        return before.message, before.converged


def checksum(problem: Problem) -> int:
    """Of all that the best design depends on."""
    data = write_problem(problem, None)
    bounds = [list(problem.variables), problem.lower.tolist(), problem.upper.tolist()]
    data |= {"name": "", "variables": data["variables"] if problem.statistics else bounds}
    return zlib.crc32(repr(data).encode())
