"""Which level to analyse at: search on a cheap one, correct it by true analyses, and check on the truth.

Each level is searched by the usual method, which is shown a view of the record. A true analysis is made
where the corrected cheap search ends, and corrects it further. When that promises no more, the true level
goes on alone, so every claim rests on true analyses. Analyses that were made with other constants serve as
a cheap level too, of which no more can be bought.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from optimizers.adaptive.iteration import goal_checksum
from optimizers.adaptive.thrift.assisting import LEVELS, Assistance
from optimizers.findings import Finding
from optimizers.method import Context, Proposal, Searching, Stop
from optimizers.modelling.levels import Levels
from optimizers.modelling.richardson import spacings
from optimizers.modelling.space import DesignSpace
from optimizers.numerics import computing
from optimizers.posterior.base import Posterior
from optimizers.record.analysis import Analysis
from optimizers.record.record import Record
from problems.problem import Problem
from problems.variables import Design

DEAREST = 0.35  # of a true analysis: a search on a dearer level costs about as much as it saves
REACH = 0.03  # of the local length: once a cheap level has helped, the true search looks only this far
RICHARDSON = 3  # levels, from which the order of convergence can be told

# Why the true level goes on alone, as the note `LEVELS` says beside any level that helped.
HELPED, DROPPED, TOO_DEAR, UNNEEDED = "helped", "dropped", "too-dear", "unneeded"


class Ladder:
    """Wraps the method that `build` makes, which must be a function of its record and the seed."""

    def __init__(self, build: Callable[..., Searching], context: Context) -> None:
        self._build, self._context = build, context
        self._record, self._problem = context.record, context.problem
        self._space = DesignSpace(context.problem, start=context.x0)
        self._models: dict[Any, Posterior] = {}
        build(context)  # it refuses what does not suit it

    def propose(self) -> Proposal | Stop | None:
        with computing():
            if (offer := self._choose()) is None or not (lower := self._lower_levels()):
                return offer
        needed = sum(self._record.cost_of(proposal) for proposal in lower)
        left = (self._context.budget or np.inf) - self._record.committed
        return lower[0] if needed <= left and (isinstance(offer, Stop) or left < needed + 1) else offer

    def convergence(self) -> Stop | None:
        true = self._view({})
        if (outcome := self._outcome(true)) is None:
            return None if self._problem.has_front else Stop(Finding("unchecked"))
        with computing():
            verdict = self._alone(true, outcome).convergence()
        return self._with_remarks(verdict or Stop([]), outcome)

    def _choose(self) -> Proposal | Stop | None:
        true = self._view({})
        outcome = self._outcome(true) or self._assisted(true)
        if not isinstance(outcome, dict):
            return outcome
        offer = self._alone(true, outcome).propose()
        if isinstance(offer, Stop):
            return self._with_remarks(offer, outcome)
        return offer and replace(offer, notes={**offer.notes, LEVELS: outcome})

    def _assisted(self, true: Record) -> Proposal | dict[str, Any] | None:
        """The next design while a cheap level helps; or else why the true level goes on alone."""
        if sum(LEVELS not in analysis.notes for analysis in true.usable) >= self._space.unknowns + 2:
            return {"why": UNNEEDED}
        why, since, true = TOO_DEAR, self._since(true), _finished(true)
        for constants, share in self._cheap_levels():
            cheap = _finished(self._view(constants)) if share else self._view(constants)
            levels = Levels(self._space, cheap, true, self._models)
            assistance = Assistance(self._build, self._context, levels, cheap, true, share, since)
            if assistance.is_useless:
                why = DROPPED
                continue
            offer = assistance.propose()
            if offer is None:
                helped = {"why": HELPED, "by": constants, "goal": assistance.goal_searched}
                return helped if cheap.analyses else {"why": UNNEEDED}
            if not isinstance(offer, Proposal):
                return None
            return offer if LEVELS in offer.notes else replace(offer, x=offer.x | constants)
        return {"why": why}

    def _cheap_levels(self) -> Iterator[tuple[Design, float | None]]:
        """Each one's constants, cheapest first, and its cost if more of it can be bought."""
        levels, name = self._problem.levels, self._problem.fidelity or ""
        for level in levels.levels[:-1] if levels else ():
            if (share := self._problem.cost_of({name: level})) <= DEAREST:
                yield {name: level}, share
        if not levels and (constants := earlier_constants(self._record)):
            yield constants, None

    def _alone(self, true: Record, outcome: dict[str, Any]) -> Searching:
        context = replace(self._context, record=true)
        if outcome["why"] != HELPED:
            return self._build(context)
        true.sized_by = self._view(outcome["by"])
        if self._is_outdated(outcome):
            return self._build(context)
        has_looked = self._problem.fidelity and context.options.get("patience") == "auto"
        options = (
            {**context.options, "patience": 1}
            if has_looked and not self._problem.has_front
            else context.options
        )
        best = true.judge.best()
        return self._build(replace(context, options=options, near=(best.analysis.x, REACH) if best else None))

    def _outcome(self, true: Record) -> dict[str, Any] | None:
        """Why the true level has gone on alone, if it has."""
        since = self._since(true)
        return next((outcome for number, outcome in _outcomes(true) if number > since), None)

    def _since(self, true: Record) -> int:
        """The number after which the ladder starts again, because the goal or a stage has changed; or 0."""
        if not self._problem.fidelity:
            return 0
        helped = [(number, outcome) for number, outcome in _outcomes(true) if outcome["why"] == HELPED]
        whole_from = self._whole_from(helped[-1][1]["by"]) if helped else 0
        return max((n for n, outcome in helped if n < whole_from or self._is_outdated(outcome)), default=0)

    def _whole_from(self, constants: Design) -> float:
        """The number of the level's first analysis that is still whole, if a stage was set aside; or 0."""
        record = self._record
        rows = [a for a in record.analyses if constants.items() <= a.x.items() and not a.failure]
        if not any(a.withdrawn or _lacks_a_run(record, a) for a in rows):
            return 0
        return min((a.number for a in rows if not (a.withdrawn or record.is_partial(a))), default=np.inf)

    def _is_outdated(self, outcome: dict[str, Any]) -> bool:
        """Whether the cheap level was searched for another goal, such as before a limit was changed."""
        return outcome["why"] == HELPED and outcome.get("goal") != goal_checksum(self._problem, ())

    def _view(self, constants: Design) -> Record:
        """The analyses that have these constants in place of today's, stated as if they had today's."""
        record, today = self._record, _constants(self._problem, self._problem.decode(self._problem.lower))

        def is_of_level(x: Design) -> bool:
            return _constants(self._problem, x) == today | constants

        rows = [replace(a, x=a.x | today) if constants else a for a in record.analyses if is_of_level(a.x)]
        pending = {n: replace(p, x=p.x | today) for n, p in record.pending.items() if is_of_level(p.x)}
        return record.view(rows, pending)

    def _lower_levels(self) -> list[Proposal]:
        """The best design at the levels that it lacks for telling whether the mesh has converged."""
        levels, best = self._problem.levels, self._record.judge.best()
        if not (best and levels and spacings(levels.levels) is not None and len(levels.levels) >= RICHARDSON):
            return []
        designs = (best.analysis.x | {str(self._problem.fidelity): k} for k in levels.levels[-RICHARDSON:-1])
        return [Proposal(x, "level") for x in designs if not self._record.is_taken(x)]

    def _with_remarks(self, stop: Stop, outcome: dict[str, Any]) -> Stop:
        """Where a cheap level has looked for other optima, the true one's own count says little."""
        remarks = [] if self._is_outdated(outcome) else self._remarks(outcome)
        has_looked = any(finding.kind == "level-helped" for finding in remarks)
        kept = (f for f in stop.findings if not (has_looked and f.kind == "looked-elsewhere"))
        return Stop([*kept, *remarks], stop.converged)

    def _remarks(self, outcome: dict[str, Any]) -> list[Finding]:
        why, by = outcome["why"], [f"{name} = {value}" for name, value in outcome.get("by", {}).items()]
        if not self._problem.fidelity:
            return [Finding("earlier-helped", constants=by)] * (why == HELPED)
        if why == HELPED:
            return [Finding("level-helped", level=by[0])]
        return [Finding(f"levels-{why}", name=self._problem.fidelity)] * (why != UNNEEDED)


def earlier_constants(record: Record) -> Design:
    """Those of the latest analyses that had others than today's, if they are enough to model."""
    problem, others = record.problem, list[Analysis]()
    if (problem.lower == problem.upper).any():
        today = _constants(problem, problem.decode(problem.lower))
        others = [analysis for analysis in record.usable if _constants(problem, analysis.x) != today]
    for analysis in reversed(others):
        constants = _constants(problem, analysis.x)
        if (
            sum(_constants(problem, a.x) == constants for a in others)
            >= np.sum(problem.lower < problem.upper) + 2
        ):
            return {name: value for name, value in constants.items() if value != today[name]}
    return {}


def needs_ladder(record: Record) -> bool:
    """Not if a search has already begun on today's constants by itself: its notes go by the whole record."""
    if record.problem.fidelity or not earlier_constants(record):
        return bool(record.problem.fidelity)
    own = [a for a, is_placed in zip(record.analyses, record.observations.placed(), strict=True) if is_placed]
    return all(LEVELS in analysis.notes for analysis in own if "descent" in analysis.notes)


def _finished(record: Record) -> Record:
    """The analyses that lack no stage which could be run. Asking for another again costs what it lacks."""
    rows = [a for a in record.analyses if not _lacks_a_run(record, a)]
    return record if len(rows) == len(record.analyses) else record.view(rows, record.pending)


def _lacks_a_run(record: Record, analysis: Analysis) -> bool:
    if not record.is_partial(analysis):
        return False
    return not {*analysis.stages, *record.runs.standing(analysis.x).barred} >= record.problem.stages.keys()


def _constants(problem: Problem, x: Design) -> Design:
    return {name: x[name] for name, v in problem.variables.items() if v.lower == v.upper}


def _outcomes(true: Record) -> list[tuple[int, dict[str, Any]]]:
    notes = {a.number: a.notes for a in true.analyses} | {n: p.notes for n, p in true.pending.items()}
    return [(number, own[LEVELS]) for number, own in notes.items() if own.get(LEVELS)]
