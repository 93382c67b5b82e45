"""The one record of analyses, which every method reads."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from optimizers.record.analysis import ASSUMED, LISTED, REPEAT, STAGES, Analysis, Proposal
from optimizers.record.judge import Judge
from optimizers.record.observations import Observations
from optimizers.record.pending import Pending, design_key
from optimizers.record.rounding import ASKED, resolutions, to_resolution
from optimizers.record.stage_runs import StageRuns
from problems.errors import ProblemError
from problems.problem import Problem
from problems.variables import Design, Real

COST_DIGITS = 9  # so that shares which add up to a whole analysis do not exceed it by rounding


class Record:
    """Analyses in the order of their arrival, and the designs that are still pending.

    Methods only read it. The lists only grow, so a method may cache what it derives from them.

    Attributes
    ----------
    analyses : every analysis, failed and imported ones too. Some may lie outside today's bounds.
    usable : those that have every response that the problem uses, at the same length, and a design that
        `Problem.encode` takes. Some may be penalties: to learn from analyses, read `observations`.
    pending : proposals that were handed out and not yet answered, by number.
    spent : how many designs were analysed here, at any level or in any stages.
    sized_by : for a view whose first rows do not span the box, one whose rows do.
    is_corrected : whether it is a view of a cheap level, whose responses a model has corrected.
    runs : the runs of each stage, those for pending designs too.
    revised : the latest `Analysis.revised`. What a method found before it is no longer to be believed.
    judge : says which analyses are feasible, and which is the best. Where there are statistics or noise
        that takes another kind of judge, which `judged_record` supplies.

    An analysis that neither failed nor is usable (it predates a response that is used now) does not
    take its design, which may be analysed again. One that is withdrawn does: a solver would only give the
    same bad result again. So does one that skipped stages, but it may be proposed again to run those.
    """

    def __init__(
        self, problem: Problem, analyses: Iterable[Analysis] = (), judge: type[Judge] = Judge
    ) -> None:
        self.pending = Pending(problem)
        self._make_judge = judge
        self.sized_by: Record | None = None
        self.is_corrected = False
        self._begin(problem, analyses)

    @property
    def observations(self) -> Observations:
        return self.judge.observations

    def failure(self, analysis: Analysis) -> str | None:
        """Why the analysis counts as failed, which a penalty does too; or None."""
        return self.observations.failure(analysis)

    @property
    def failures(self) -> int:
        """How many of the analyses that count against the budget failed."""
        return self._failed + sum(not analysis.imported for analysis in self.observations.penalised)

    @property
    def cost(self) -> float:
        """What counts against the budget, in whole analyses at the true fidelity."""
        return round(self._cost + sum(self.runs.paid.values()), COST_DIGITS)

    def cost_of(self, proposal: Proposal, number: int = 0) -> float:
        """What is still to be paid for it."""
        return self.problem.cost_of(proposal.x, self.stages_to_run(proposal, number))

    @property
    def committed(self) -> float:
        """The `cost` once the pending designs have been analysed."""
        if not self.problem.is_costed:
            return self.spent + len(self.pending)
        return round(self.cost + sum(self.cost_of(p, n) for n, p in self.pending.items()), COST_DIGITS)

    def stages_to_run(self, proposal: Proposal, number: int = 0) -> list[str]:
        """Those that it asks for and lacks, with any that they wait for. After a failure there are none."""
        standing, links = self.runs.standing(proposal.x, number), self.problem.stages
        wanted = [name for name in proposal.notes.get(STAGES, links) if name in standing.missing]
        needed = {*wanted, *(other for name in wanted for other in links[name].after)}
        return [] if standing.failed else [name for name in standing.missing if name in needed]

    def view(
        self, analyses: Iterable[Analysis], pending: Mapping[int, Proposal], problem: Problem | None = None
    ) -> "Record":
        """Other rows for a search to go by, such as those of one level, judged with the same tolerances."""
        view = Record(problem or self.problem, analyses, self._make_judge)
        view.pending = Pending(view.problem, pending)
        view.revised, view.sized_by, view.is_corrected = self.revised, self.sized_by, self.is_corrected
        if view.problem.constraints == self.problem.constraints:
            view.judge.take_sizes(self.judge)
        return view

    def restate(self, problem: Problem) -> None:
        """Judge the same analyses under another problem with the same variables. Methods must start anew."""
        self._begin_again(problem, self.analyses)

    def revise(self, revisions: Iterable[Analysis]) -> None:
        """Put each in the place of the analysis with its number. Methods must start anew."""
        new = {analysis.number: analysis for analysis in revisions}
        self._begin_again(self.problem, [new.get(analysis.number, analysis) for analysis in self.analyses])

    def _begin_again(self, problem: Problem, analyses: Iterable[Analysis]) -> None:
        runs = [(stage, run) for stage in problem.stages for run in self.runs.of_stage(stage)]
        paid = self.runs.paid
        self._begin(problem, analyses)
        rows = {analysis.number: analysis for analysis in self.analyses}
        for stage, run in runs:  # those that no row holds
            row = rows.get(run.number)
            if row is None or row.stages and stage not in row.stages and (stage, run.number) in paid:
                self.runs.add(stage, run)

    def _begin(self, problem: Problem, analyses: Iterable[Analysis]) -> None:
        self.problem = problem
        self.analyses: list[Analysis] = []
        self.usable: list[Analysis] = []
        self.spent = self.revised = 0
        self._failed, self._cost = 0, 0.0
        self.runs = StageRuns(problem)
        self.judge = self._make_judge(problem, self.analyses, self.usable)
        self._answers: list[Analysis] = []  # to proposals
        self._resolutions: dict[str, float] | None = {}
        self._by_design: dict[tuple[Any, ...], Analysis] = {}
        self._withdrawn: dict[tuple[Any, ...], Analysis] = {}
        self._logarithmic = [name for name, v in problem.variables.items() if isinstance(v, Real) and v.log]
        for analysis in analyses:
            self.add(analysis)

    def find(self, x: Mapping[str, Any]) -> Analysis | None:
        """The analysis of exactly this design, or the one that answered it. It may have failed."""
        return self._by_design.get(self.key(x))

    def withdrawn_at(self, x: Mapping[str, Any]) -> Analysis | None:
        """The latest withdrawn analysis of this design, whatever other repeats it has."""
        return self._withdrawn.get(self.key(x))

    def pending_number(self, x: Mapping[str, Any]) -> int | None:
        """The number under which exactly this design is pending, if it is."""
        return self.pending.number_of(x)

    def is_taken(self, x: Mapping[str, Any]) -> bool:
        """Whether the design was analysed, failed, was imported or is pending."""
        return self.find(x) is not None or self.pending_number(x) is not None

    def may_propose(self, proposal: Proposal) -> bool:
        """Whether its design is new, or is not pending and may be repeated: for noise, or by request."""
        again = proposal.rule == LISTED and (known := self.find(proposal.x)) and known.withdrawn
        if again or proposal.rule in (REPEAT, LISTED) and self.problem.noisy:
            return self.pending_number(proposal.x) is None
        if self.problem.stages and (known := self.find(proposal.x)) and self.is_partial(known):
            gained = self.runs.standing(proposal.x).runs.keys() - known.stages.keys()
            return bool(gained or self.stages_to_run(proposal)) and self.pending_number(proposal.x) is None
        return not self.is_taken(proposal.x)

    def is_partial(self, analysis: Analysis) -> bool:
        """Whether it has not failed, and has not had every stage run."""
        return (
            bool(analysis.stages)
            and ASSUMED not in analysis.notes
            and not analysis.failure
            and not analysis.stages.keys() >= self.problem.stages.keys()
        )

    def as_told(self, x: Design) -> Design:
        """The design as it will come back, if the caller has been rounding those that it was asked for."""
        if self._resolutions is None:
            self._resolutions = resolutions(self.problem, self._answers)
        return to_resolution(x, self._resolutions)

    def add(self, analysis: Analysis) -> None:
        self.pending.pop(analysis.number, None)
        self.analyses.append(analysis)
        failed = analysis.failure is not None
        again = self.find(analysis.x) if analysis.stages else None
        self.spent += not analysis.imported and not (again and self.is_partial(again))
        if not (analysis.imported or (analysis.withdrawn or analysis).stages and self.problem.stages):
            self._cost += self.problem.cost_of(analysis.x)
        self.runs.add_from(analysis)
        self._failed += failed and not analysis.imported
        self.revised = max(self.revised, analysis.revised)
        designs = [analysis.x]
        if isinstance(asked := analysis.notes.get(ASKED), dict) and asked.keys() == analysis.x.keys():
            designs.append(asked)
        if len(designs) > 1 or (self._answers and analysis.rule != "user" and not analysis.imported):
            self._answers.append(analysis)
            self._resolutions = None
        if analysis.withdrawn:
            self._withdrawn[self.key(analysis.x)] = analysis
        if failed or analysis.withdrawn or self.is_partial(analysis):
            for key in map(self.key, designs):
                if (old := self._by_design.get(key)) is None or old.withdrawn or self.is_partial(old):
                    self._by_design[key] = analysis
        elif self.mismatch(analysis.responses) is None and self.can_encode(analysis.x):
            self._by_design |= {self.key(x): analysis for x in designs}
            self.usable.append(analysis)

    def mismatch(self, responses: Mapping[str, Any]) -> str | None:
        """Why these responses cannot stand beside the usable ones, or None if they can."""
        for name in self.problem.responses:
            if name not in responses:
                return f"The analysis did not return {name!r}."
            size = np.size(responses[name])
            if self.usable and size != (expected := np.size(self.usable[0].responses[name])):
                return f"Response {name!r} has {size} entries, but had {expected} before."
        return None

    def can_encode(self, x: Mapping[str, Any]) -> bool:
        """Whether the design has a place in a model, which one outside the bounds may well have."""
        try:
            self.problem.encode(x)
        except ProblemError:
            return False
        return all(x[name] > 0 for name in self._logarithmic)

    def key(self, x: Mapping[str, Any]) -> tuple[Any, ...]:
        return design_key(self.problem, x)
