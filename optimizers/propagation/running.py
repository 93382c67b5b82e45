"""`propagate`: analyses about one design, added to a study's record."""

import os
import zlib
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from typing import Any

from optimizers.arguments import check_problem, whole_number
from optimizers.errors import JournalError
from optimizers.findings import Finding
from optimizers.loop import drive, import_earlier
from optimizers.method import Context, Proposal, Stop
from optimizers.progress import Monitor, Progress
from optimizers.propagation.events import breaches, read_statistic, require_one_number
from optimizers.propagation.result import Propagation
from optimizers.record.analysis import ABOUT
from optimizers.record.journal.events import write_problem
from optimizers.record.record import Record
from optimizers.results.nothing import why_nothing
from optimizers.results.result import Result
from optimizers.results.snapshot import Snapshot, snapshot
from optimizers.running.interrupts import Interrupts
from optimizers.running.staging import dispatcher_for
from optimizers.study import Study
from problems.errors import AnalysisError, ProblemError
from problems.expressions.statistics import Statistic, split_statistics
from problems.problem import Problem
from problems.stages import guesses, is_by_hand, refuse_conditions, refuse_scattered_loops
from problems.variables import Design

MOST_INPUTS = 40  # the first model alone takes more analyses than there are inputs
AT_BEST = "at_best"  # the note of an analysis about the best design, which holds the problem's checksum


class Changes(dict[str, Any]):
    """As `x`: the default design, but for these values. That design is known only once the study is open."""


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

    Returns
    -------
    spreads : for each response, its ``mean``, ``std``, and the quantiles ``1 %`` and ``99 %``.
        Like every figure, each has a `value`, a 95 % interval from `low` to `high`, and a `note`.
    chances : for each way of breaking a limit, such as ``stress > 250``, and for ``any limit``.
    statistics : those of the problem, and those that were named. ``estimate(formula)`` gives any other.
    causes : for each key of `spreads` and `chances`, each input's share, the largest first.
    x, nfev, waiting : the design, the analyses made for it, and those that wait to be run by hand.
    message, findings, analyses, history, to_dict : as for a `Result`.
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
    refuse_conditions(problem.stages, "Propagating")
    refuse_scattered_loops(problem.stages, problem.scatters, guesses(problem.stages))
    budget, named = (
        whole_number("budget", budget, 0),
        [statistics] if isinstance(statistics, str) else statistics,
    )
    formulas = [read_statistic(problem, text) for text in named]
    x = Changes() if x is None else x
    given = x if isinstance(x, Changes) else problem.snap(problem.design(x))
    targets = [*breaches(problem).values(), *(s for f in formulas for s in split_statistics(f)[1])]
    targets += [s for s in problem.statistics if s.kind != "chance" or problem.objective.has_statistics]
    method, monitor = _Method(given, targets, budget, formulas), Monitor(callback, None, None, None)
    problem = problem if problem.constraints else problem.until_objective_shows()
    with (
        Interrupts(outlast_terminal=directory is not None) as interrupts,
        ExitStack() as stack,
    ):
        if by_hand := is_by_hand(problem.analysis):
            if budget and directory is None:
                raise ProblemError("The problem has no analysis. Give a directory, for designs to wait in.")
        else:
            dispatcher = dispatcher_for(problem, directory, workers, executor, isolate, timeout, retries)
            stack.enter_context(closing(dispatcher))
        study = stack.enter_context(_Aside(problem, method, seed, directory, on_change))
        import_earlier(study, earlier)
        if not problem.is_true(design := method.design()):
            raise ProblemError(
                f"Scatter is estimated at the true level alone. Leave {problem.fidelity!r} out of the design."
            )
        if not budget:  # not even what an earlier run left unfinished is analysed
            study.findings = [Finding("no-new-analysis")]
        elif by_hand:
            study.ask(whole_number("workers", workers or len(problem.scatters) + 5, 1))
        else:
            drive(study, dispatcher, monitor, interrupts)
            if not study.record.observations.good:
                raise AnalysisError(why_nothing(study.record))
        return Propagation(study.record, design, study.findings, named)


class _Method:
    """Its own factory. The design is settled only once the earlier analyses are in the record."""

    __name__ = "propagate"

    def __init__(self, x: Design, targets: list[Statistic], budget: int, named: list[Any]) -> None:
        self._targets, self._budget, self._named = targets, budget, named
        self._changes = x if isinstance(x, Changes) else None
        self._x = None if isinstance(x, Changes) else x

    def __call__(self, context: Context) -> "_Method":
        self._context = context
        return self

    def design(self) -> Design:
        if self._x is None:
            self._x = default_design(self._context, self._changes or {})
        return self._x

    def propose(self) -> Proposal | Stop | None:
        from optimizers.adaptive.loop import AdaptiveMethod
        from optimizers.adaptive.recipes import PROPAGATE
        from optimizers.adaptive.uncertain.propagating import Target

        record = self._context.record
        for formula in self._named if record.usable else ():
            require_one_number(formula, record.problem, record.observations.lengths)
        target = Target(self.design(), self._targets, self._budget)
        found = AdaptiveMethod(PROPAGATE, self._context, target).propose()
        if not isinstance(found, Proposal) or self._changes is None:
            return found
        return replace(found, notes={**found.notes, AT_BEST: checksum(record.problem, self._changes)})


def default_design(context: Context, changes: Design) -> Design:
    problem, record = context.problem, context.record
    # Analyses about one design shift every estimate a little, which must not move the design under them.
    for notes in [p.notes for p in record.pending.values()] + [a.notes for a in record.analyses[-1:]]:
        if notes.get(AT_BEST) == checksum(problem, changes):
            return problem.decode(notes[ABOUT])
    best = record.judge.best() if problem.has_best else None
    base = best.analysis.x if best else context.x0 or {}
    if not (base or changes) and (problem.lower < problem.upper).any():
        raise ProblemError("Say at which design to propagate: give one, or run the study first.")
    return dict(base) if base and not changes else problem.snap(problem.design(base | changes))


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

    def _standing(self, findings: Sequence[Finding]) -> tuple[Sequence[Finding], bool]:
        before = self._before
        if before is None or before.settings["method"] == _Method.__name__:
            return findings, False
        if checksum(before.problem) != checksum(self.problem):
            return [Finding("problem-changed")], False
        if before.converged and _best_number(before.record) != _best_number(self.record):
            return [Finding("best-changed")], False
        return before.findings, before.converged


def _best_number(record: Record) -> int | None:
    with suppress(ProblemError):  # `tell` has reported responses that do not suit the formulas
        if best := record.judge.best():
            return best.analysis.number
    return None


def checksum(problem: Problem, changes: Design | None = None) -> int:
    """Of all that the best design depends on, and of any changes to that design."""
    data = write_problem(problem, None)
    bounds = [list(problem.variables), problem.lower.tolist(), problem.upper.tolist()]
    data |= {"name": "", "variables": data["variables"] if problem.statistics else bounds}
    data |= {"changes": sorted(changes.items())} if changes else {}
    return zlib.crc32(repr(data).encode())
