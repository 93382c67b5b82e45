"""The engine: a method proposes designs, and the record and journal keep what became of them."""

import math
import os
import sys
import warnings
from collections import OrderedDict
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from optimizers.arguments import whole_number
from optimizers.findings import Finding, as_finding, in_words
from optimizers.method import Context, Method, Proposal, Stop
from optimizers.opening import check_resuming, make_context
from optimizers.record.analysis import ABOUT, SCATTER, STAGES, Analysis
from optimizers.record.answering import answered_number
from optimizers.record.importing import new_analyses
from optimizers.record.journal.journal import Journal
from optimizers.record.json_data import to_json_data
from optimizers.record.outcome import OfStage, Outcome, failed, read_outcome
from optimizers.record.record import COST_DIGITS, Record
from optimizers.record.revising import revision, withdrawals
from optimizers.record.rounding import ASKED
from optimizers.record.stage_outcomes import (
    StagedDesign,
    as_run,
    by_stage,
    check_told,
    correction,
    lacking,
    with_silent_stages,
)
from optimizers.record.units import require_same_units
from optimizers.registry import Factory, find_method, method_for, method_name
from optimizers.results.failing import failing_penalty, overruled_remarks
from optimizers.results.pickling import pack, unpack
from optimizers.results.result import Result, summarize
from optimizers.results.spent import budget_used
from optimizers.settings import run_settings
from problems.errors import ProblemError, suggestion
from problems.problem import Problem
from problems.slips import slips
from problems.variables import Design

MAX_FREE = 200  # designs in a row that earlier runs of their stages answer, which no budget would end
MAX_REPEATS = 20  # proposals of taken designs in a row, before the method counts as finished


class Study:
    """An optimisation that the caller drives: `ask` for designs, analyse them, and `tell`.

    Parameters
    ----------
    problem
        Its analysis is never called here, and may be None.
    method, options
        A method's name and its options, or a factory that builds a method from a `Context`.
    budget
        The most analyses in all, earlier runs' and failed ones included, imported ones not.
        With stages or fidelities it limits their cost, in whole analyses at the true fidelity.
    seed
        The same seed gives the same serial run.
    surrogate
        A scikit-learn regressor, or the name of one of ours, for the adaptive methods to use.
    x0
        A starting design, in place of the problem's.
    designs
        A table of designs to analyse, in place of a method: a DataFrame, a dict of columns, a list of dicts
        or an array. A variable without a column takes the starting design's value.
    directory
        A folder for the journal. If it holds one, the study resumes. Use ``with``, or call `close`.
    on_change
        Whether the old analyses still hold if the variables' names or the analysis changed since the
        last run: "keep", "discard", or a dict that keeps them with these values for added variables.
    rerun_failed
        Take earlier runs' failures out of the record and the budget, and ask for their designs again.
    reread
        First read a program's responses again from the folders that are kept, as its readers now stand.

    Attributes
    ----------
    problem : as given, or without its default objective once the analysis has returned none.
    record : every analysis so far, and the pending designs.
    settings : as `Result.settings`.
    message, findings : why the last `ask` came short, in words and as data. Both are empty if it did not.
    """

    def __init__(
        self,
        problem: Problem,
        *,
        method: str | Factory = "voronoi",
        budget: int | None = None,
        seed: int = 0,
        surrogate: Any = None,
        x0: Any = None,
        options: Mapping[str, Any] | None = None,
        directory: str | os.PathLike[str] | None = None,
        on_change: str | Mapping[str, Any] | None = None,
        rerun_failed: bool = False,
        designs: Any = None,
        reread: bool = False,
    ) -> None:
        method = method_for(method, designs)
        context = make_context(problem, method, budget, seed, surrogate, x0, options, designs)
        check_resuming(problem, directory, on_change, rerun_failed, reread)
        self.budget, self.record = context.budget, context.record
        self.directory = None if directory is None else Path(directory).expanduser().absolute()
        self.findings: Sequence[Finding] = ()
        self._verdict: Stop | None = None  # the method's last word on the record as it stands
        self._numbered, self._has_warned = 0, False
        self._ends_if_feasible = isinstance(method, str) and not context.plan  # others decide for themselves
        self._lost = OrderedDict[int, None]()  # pending when an earlier run ended
        self._journal: Journal | None = None
        self._method: Method | None = None
        self._recipe = find_method(method), context
        self.settings = self._run_settings(context, method_name(method))
        try:
            if self.directory is not None:
                self._journal = Journal(self.directory)
                self._numbered = self._journal.restore(self.record, on_change, rerun_failed, reread)
                self._lost = OrderedDict.fromkeys(self.record.pending)
            self._start_method()
            if context.plan:
                context.plan.check(self.record, self.budget)
            if self._journal is not None:
                self._journal.start(self.problem, context.x0, self.settings)
        except BaseException:
            self.close()
            raise

    @property
    def problem(self) -> Problem:
        return self.record.problem

    @property
    def message(self) -> str:
        return in_words(self.findings)

    @message.setter
    def message(self, text: str) -> None:
        self.findings = [as_finding(text)] if text else []

    def ask(self, n: int = 1) -> list[Design]:
        """Up to `n` new designs, starting with any that an earlier run left unanswered.

        The list is shorter when the budget is used, when the method has finished, or when it must
        first hear about pending designs. `message` says which. With stages, each design has the attribute
        ``stages``, which names those to run.
        """
        designs: list[Design] = []
        n = whole_number("The number of designs", n, 0)
        self.findings = ()
        while len(designs) < n and (x := self._next()) is not None:
            designs.append(self._as_asked(x))
        return designs

    def tell(self, x: Any, responses: Any, *, asked: Any = None) -> Analysis:
        """Record what the analysis of `x` returned. A NaN response records a failure, and the other values.

        `x` holds the values that were really used, and need not come from `ask`. A rounded copy of a pending
        design answers it. If it was changed more than that, give the original as `asked`. To correct a
        result, `drop` its analysis and tell it again, which costs no budget.

        If the study's first responses do not suit the problem's formulas, they are recorded, and then
        ProblemError is raised.

        With stages, tell the outputs of any of them, together or one stage at a time. The design stays
        pending until those that were asked for are told, or one fails, or its ``only_if`` rules it out.
        """
        self._open_method()
        if self.problem.stages:
            return self._tell_stages(self.problem.design(x, within_bounds=False), responses, asked)
        outcome = responses if isinstance(responses, Outcome) else read_outcome(self.problem, responses)
        design = self.problem.design(x, within_bounds=False)
        number = answered_number(self.record, design, asked)
        known = self.record.withdrawn_at(design) if self.problem.noisy else self.record.find(design)
        if number is None and known and not known.withdrawn and not self.record.failure(known):
            raise ProblemError(
                f"This design is already recorded, as analysis {known.number}. Tell it once; or, if repeats "
                f"differ by chance, make the problem with noisy=True. To correct it, call "
                f"drop({known.number}) and tell it again."
            )
        require_same_units(self.record, outcome.units)
        first, reason = not self.record.usable, None
        if not first and outcome.failure is None and (reason := self.record.mismatch(outcome.responses)):
            outcome = replace(outcome, failure=reason, gradients={}, units={})
        if number is None and known and known.withdrawn:
            return revise(self, [(known, replace(known.withdrawn, x=design, **vars(outcome)))])[0]
        proposal = Proposal(design, "user") if number is None else self.record.pending[number]
        number = number or self._numbered + 1
        notes = proposal.notes if proposal.x == design else {**proposal.notes, ASKED: proposal.x}
        analysis = Analysis(number, design, rule=proposal.rule, notes=notes, **vars(outcome))
        self._keep([analysis])
        if (
            reason
            and (name := self.problem.fidelity)
            and all(a.x[name] != design[name] for a in self.record.usable)
        ):
            raise ProblemError(
                f"At {name} = {design[name]}: {reason} Every level must give the same responses at the same "
                "lengths. Reduce an array that follows the mesh, such as to its largest value."
            )
        if first and analysis.failure is None:
            self.problem.assess(design, analysis.responses)
            for slip in set(slips(self.problem, analysis.responses)) - set(slips(self.problem)):
                warnings.warn(slip, stacklevel=2)
        return analysis

    def fail(self, x: Any, reason: object = "", *, asked: Any = None, stage: str | None = None) -> Analysis:
        """Record that the analysis of `x` failed. The design is not proposed again.

        With stages, the failure is that of `stage`, or else of the first that was still to be run.
        """
        if stage is not None and stage not in self.problem.stages:
            raise ProblemError(f"The problem has no stage {stage!r}.{suggestion(stage, self.problem.stages)}")
        outcome = failed(str(reason))
        analysis = self.tell(x, OfStage(**vars(outcome), stage=stage) if stage else outcome, asked=asked)
        return self.tell(x, Outcome(), asked=asked) if analysis.number in self.record.pending else analysis

    def drop(self, numbers: int | Iterable[int], *, undo: bool = False) -> None:
        """Withdraw analyses by their numbers, or with `undo` bring them back.

        No result or model uses a withdrawn analysis, and no method proposes its design again. It still
        counts against the budget, and the journal keeps it.
        """
        self._open_method()
        numbers = numbers if isinstance(numbers, Iterable) else [numbers]
        self._replace(withdrawals(self.record, numbers, undo, self._numbered))

    def import_analyses(self, data: Any, responses: Any = None) -> int:
        """Add analyses that were made elsewhere, and return how many were new. They cost no budget.

        `data` is a DataFrame or a dict of columns, with a column for each variable and each response
        that the problem uses (``name[0]``, ``name[1]``, ... for an array), or an earlier `Result`.
        Or `data` is an (N, n) array of designs, and `responses` a dict of columns or an array with
        one column for each of ``problem.responses``. A row with a NaN response is a failure.
        Designs that are already recorded are skipped, unless the problem is noisy and they are new repeats.
        """
        self._open_method()
        if isinstance(data, Result) and "predicted" in data.settings:
            raise ProblemError(
                "That result holds a model's predictions, not analyses. Give its design as x0."
            )
        data = Record(data.problem, data.analyses) if isinstance(data, Result) else data
        analyses = new_analyses(self.record, data, responses, self._numbered + 1)
        self._keep(analyses)
        return len(analyses)

    def result(self) -> Result:
        """The best design so far. Raises AnalysisError while there is none."""
        findings, converged = self._standing(self.findings or [Finding("so-far")])
        is_said = any(finding.kind.startswith("level") for finding in findings) or self._recipe[1].plan
        if (
            self.problem.fidelity
            and not is_said
            and all(self.problem.is_true(a.x) for a in self.record.analyses)
        ):
            findings = [*findings, Finding("levels-unused", name=self.problem.fidelity)]
        return summarize(self.record, findings, self.settings, converged)

    def close(self) -> None:
        """End the method and release the folder. `result` still works."""
        method, journal, ending = self._method, self._journal, (self.findings, False)
        try:
            ending = self._standing(self.findings)
            getattr(method, "close", lambda: None)()
        finally:
            self._method = self._journal = None
            if journal is not None:
                journal.close(*ending)

    def __reduce__(self) -> tuple[Any, ...]:
        """A method depends only on the record and the seed, so a copy builds its own."""
        if self._journal is not None:
            raise ProblemError(
                "A study with a directory has one writer, and cannot be copied. Its journal holds all of it: "
                "make a new Study with the same directory, once this one is closed."
            )
        return _reopen, (pack(vars(self) | {"_method": self._method is not None}, self.problem),)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return (
            f"<Study of {self.problem!r}: {self.record.spent} analyses, {len(self.record.pending)} pending>"
        )

    def _run_settings(self, context: Context, method: str) -> dict[str, Any]:
        return run_settings(context, method)

    def _standing(self, findings: Sequence[Finding]) -> tuple[Sequence[Finding], bool]:
        """The findings, with what the method has verified of the best design, and whether it converged."""
        best = None
        with suppress(ProblemError):  # `tell` has reported responses that do not suit the formulas
            best = self.record.judge.best()
        if best is None or not best.feasible:
            return findings, False
        if self._has_found_feasible() and not self._recipe[1].plan:
            return [Finding("feasible-found")], True
        if self._verdict is None and (convergence := getattr(self._method, "convergence", None)):
            self._verdict = convergence()
        if self._verdict is None:
            return findings, False
        if self._verdict.converged and any(overruled_remarks(self.record)):
            return [
                *(f for f in findings if f not in self._verdict.findings),
                Finding("unverified-penalty"),
            ], False
        return list(dict.fromkeys([*findings, *self._verdict.findings])), self._verdict.converged

    def _has_found_feasible(self) -> bool:
        """Whether any feasible design will do, and one is known."""
        judge = self.record.judge
        return bool(self.problem.seeks_feasibility and (best := judge.best()) and judge.is_beyond_doubt(best))

    def _next(self) -> Design | None:
        method, pending = self._open_method(), self.record.pending
        for number in [
            n for n in self._lost if self.problem.stages and not self.record.cost_of(pending[n], n)
        ]:
            self._keep([self.record.runs.analysis(number, pending[number])])
        if self._lost and ABOUT in pending[next(iter(self._lost))].notes:  # `propagate` has its own budget
            return pending[self._lost.popitem(last=False)[0]].x
        if self._ends_if_feasible and self._has_found_feasible():
            self.findings = [Finding("feasible-found")]
            return None
        lost = (
            sum(self.record.cost_of(pending[n], n) for n in self._lost)
            if self.problem.is_costed
            else len(self._lost)
        )
        left = (
            math.inf
            if self.budget is None
            else round(self.budget - self.record.committed + lost, COST_DIGITS)
        )
        first = next(iter(self._lost), 0)
        is_spent = (
            left <= 0 or bool(first) and round(self.record.cost_of(pending[first], first), COST_DIGITS) > left
        )
        plan = self._recipe[1].plan  # one that just fits the budget ends in its own words
        if is_spent and (self._lost or not plan or plan.remaining(self.record)):
            self.findings = [budget_used(self.record, self.budget)]
            return None
        if self._lost:
            return pending[self._lost.popitem(last=False)[0]].x
        repeats = free = 0
        while repeats < MAX_REPEATS and free < MAX_FREE:
            proposal = (self._method or method).propose()
            if proposal is None or isinstance(proposal, Stop):
                self.findings = proposal.findings if proposal else [Finding("method-waits")]
                self._verdict = proposal or self._verdict
                return None
            bounded = proposal.rule != SCATTER
            x = self.problem.snap(
                self.problem.design(proposal.x, "The proposed design", within_bounds=bounded)
            )
            if not self.record.may_propose(replace(proposal, x=x)):
                repeats += 1
                continue
            proposal = Proposal(x, proposal.rule, to_json_data(proposal.notes) if proposal.notes else {})
            cost = self.record.cost_of(proposal, self._numbered + 1)
            if self.budget is not None and round(self.record.committed + cost, COST_DIGITS) > self.budget:
                self.findings = [budget_used(self.record, self.budget)]
                return None
            self._issue(proposal)
            if cost:
                return x
            self._keep([self.record.runs.analysis(self._numbered, proposal)])  # earlier runs answer it
            repeats, free = 0, free + 1
        self.findings = [Finding("method-repeats")]
        return None

    def _as_asked(self, x: Design) -> Design:
        if not self.problem.stages:
            return self.problem.gathered(x)
        number, design = self.record.pending_number(x) or 0, StagedDesign(self.problem.gathered(x))
        design.stages = tuple(self.record.stages_to_run(self.record.pending[number], number))
        return design

    def _tell_stages(self, design: Design, told: Any, asked: Any) -> Analysis:
        """Record each stage's run, and the design once it needs no more. `OfStage` leaves that for later."""
        record, outcomes = self.record, by_stage(self.problem, told)
        number = answered_number(record, design, asked)
        standing = record.runs.standing(design, number or 0)
        if not isinstance(told, OfStage):
            check_told(record, outcomes, standing, number)
        if number is None and (pair := correction(record, design, outcomes)):
            return revise(self, [pair])[0]
        if number is None:
            self._issue(Proposal(design, "user", {STAGES: []}))
        proposal = record.pending[number := number or self._numbered]
        if proposal.x != design:
            proposal = Proposal(design, proposal.rule, {ASKED: proposal.x, **proposal.notes})
            record.pending[number] = proposal
            if self._journal is not None:
                self._journal.add_proposal(number, proposal)
        if isinstance(told, Outcome) and told.failure is not None and not outcomes:
            first = (record.stages_to_run(proposal, number) or standing.missing)[:1]
            outcomes = [OfStage(**vars(told), stage=stage) for stage in first]
        for outcome in with_silent_stages(self.problem, outcomes, record.runs.known(design, number)):
            has_worked = any(not run.failure for run in record.runs.of_stage(outcome.stage))
            run = as_run(record, number, design, outcome)
            if self._journal is not None:
                self._journal.add_stage_run(outcome.stage, run)
            record.runs.add(outcome.stage, run)
            if not has_worked and lacking(self.problem, outcome):
                raise ProblemError(f"Stage {outcome.stage!r}: {run.failure} Correct it, or its outputs.")
        analysis = record.runs.analysis(number, proposal)
        if not isinstance(told, OfStage) and not record.stages_to_run(proposal, number):
            self._keep([analysis])
        return analysis

    def _issue(self, proposal: Proposal) -> None:
        self._numbered += 1
        if self._journal is not None:
            self._journal.add_proposal(self._numbered, proposal)
        self.record.pending[self._numbered] = proposal

    def _keep(self, analyses: list[Analysis]) -> None:
        if self._journal is not None:
            self._journal.add_analyses(analyses)
        # Any analysis can show that there is an objective, but only the first that there is none.
        undecided = not self.record.usable or self.problem.seeks_feasibility
        shown = {name: v for a in analyses if undecided and not a.failure for name, v in a.responses.items()}
        for analysis in analyses:
            self._numbered = max(self._numbered, analysis.number)
            number = (
                self.record.pending_number(analysis.x) if analysis.imported and not analysis.stages else None
            )
            if number is not None and number in self._lost:
                del self.record.pending[number], self._lost[number]
            self._lost.pop(analysis.number, None)
            self.record.add(analysis)
            self._verdict = None
        if shown and (problem := self.problem.as_shown_by(shown)) is not self.problem:
            self.record.restate(problem)
            if self._journal is not None:
                self._journal.restate(problem, self._recipe[1].x0, self.settings)
            self._start_method()
        if not self._has_warned and (penalty := failing_penalty(self.record, self.settings)):
            self._has_warned = True
            warnings.warn(penalty.plain, stacklevel=3)

    def _replace(self, revisions: list[Analysis]) -> None:
        if revisions:
            if self._journal is not None:
                self._journal.add_revisions(revisions)
            self.record.revise(revisions)
            self._verdict, self.findings = None, ()
            self._start_method()

    def _start_method(self) -> None:
        getattr(self._method, "close", lambda: None)()
        factory, context = self._recipe
        self._recipe = factory, replace(context, problem=self.problem)
        self._method = factory(self._recipe[1])

    def _open_method(self) -> Method:
        if self._method is None:
            raise ProblemError("The study is closed. Make a new Study, with the same directory to resume.")
        return self._method


def take_up_pending(study: Study, take_up: Callable[[Record, int], list[int]]) -> None:
    """Keep `ask` from handing out the pending designs that turn out not to be lost.

    `take_up` gives their numbers, from the record and the highest number that was ever given.
    """
    for number in take_up(study.record, study._numbered):
        study._lost.pop(number, None)


def revise(study: Study, pairs: Iterable[tuple[Analysis, Analysis]]) -> list[Analysis]:
    """Put the second analysis of each pair in the place of the first, and return them as recorded."""
    revisions = [revision(old, new, study.problem, study._numbered) for old, new in pairs]
    study._replace(revisions)
    return revisions


def most_cost(study: Study) -> int | None:
    """What the study may come to: its budget, or what its plan needs."""
    plan = study._recipe[1].plan
    return min(plan.budget_needed(study.record), study.budget or sys.maxsize) if plan else study.budget


def batched(study: Study) -> AbstractContextManager[None]:
    """See `Journal.batch`."""
    return nullcontext() if study._journal is None else study._journal.batch()


def _reopen(packed: bytes) -> Study:
    study = unpack(Study, packed)
    factory, context = study._recipe
    study._method = factory(context) if study._method else None
    return study
