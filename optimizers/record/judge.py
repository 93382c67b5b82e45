"""The one judge of analyses: which are feasible, which constraints are active, and which is the best."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from optimizers.record.analysis import AXIS, COMPLETE, DIFFERENCE, MARGINS, SCATTER, Analysis
from optimizers.record.front import compromise
from optimizers.record.observations import Observations
from problems.assessment import Assessment
from problems.problem import Problem

HARDLY_VARIES = 1e-3  # of its limit: the usual tolerance would then swallow much of a quantity's range
ROUNDING = 1e-14  # no tolerance is less, since a margin is computed to about this
MANY_VARIABLES = 30  # a run in more opens with probes, so n + 2 designs that span the box may never come
NEEDS_ESTIMATES = "With statistics or noise, make the record with judged_record."


@dataclass(frozen=True)
class Verdict:
    """An analysis under today's problem. It is `allowed` if today's variables allow its design.

    One that only samples the scatter about a design is not allowed either.
    """

    analysis: Analysis
    assessment: Assessment
    allowed: bool

    @property
    def feasible(self) -> bool:
        return self.allowed and self.assessment.feasible


class Judge:
    """Follows a growing list of analyses, and assesses each good one once.

    Raises ProblemError if their responses do not suit the problem's formulas.
    """

    def __init__(self, problem: Problem, analyses: Sequence[Analysis], usable: Sequence[Analysis]) -> None:
        self._problem, self._usable = problem, usable
        self._observations = Observations(problem, analyses, usable)
        self._given_sizes: dict[int, tuple[float, float]] | None = None
        self._assessed: dict[Analysis, Assessment] = {}  # kept for when it starts over
        self._start_over()

    def _start_over(self) -> None:
        self._read, self._revision = 0, self._observations.revision
        self._verdicts: dict[Analysis, Verdict] = {}
        self._best: Verdict | None = None
        self._front: list[Verdict] = []
        self._front_values = np.empty((0, len(self._problem.objectives)))
        self._margins: list[list[float]] = []
        self._needed: Mapping[str, float] = {}
        self._sizes = dict(self._given_sizes or {})  # with the tolerance, by the constraint's place

    def take_sizes(self, other: "Judge") -> None:
        """Go by the sizes of limits that the judge of the whole record has learnt, and learn none."""
        other._catch_up()
        self._given_sizes = other._sizes
        self._start_over()

    @property
    def observations(self) -> Observations:
        self._observations.refresh()
        return self._observations

    def verdict(self, analysis: Analysis) -> Verdict | None:
        """None for an analysis that is not good."""
        assert not self._problem.is_estimated, NEEDS_ESTIMATES
        return self.as_analysed(analysis)

    def as_analysed(self, analysis: Analysis) -> Verdict | None:
        """The verdict on its own responses alone, even where there are statistics or noise."""
        self._catch_up()
        return self._verdicts.get(analysis)

    def best(self) -> Verdict | None:
        """Feasible designs rank by objective, then other allowed ones by violation. Ties go by age.

        One that `is_clear` of the limits goes before one that is not.
        With several objectives, the best feasible design is the front's compromise.
        """
        front = self.front()
        return front[compromise(self._front_values)] if front else self._best

    def is_beyond_doubt(self, verdict: Verdict) -> bool:
        """Whether the design is feasible, and no further analysis is likely to change that."""
        return verdict.feasible

    def front(self) -> list[Verdict]:
        """With several objectives, the feasible designs that no other dominates, oldest first."""
        assert not self._problem.is_estimated, NEEDS_ESTIMATES
        self._catch_up()
        return list(self._front)

    def _catch_up(self) -> None:
        if self._read == len(self._usable):
            return
        problem, observations = self._problem, self.observations
        if observations.revision != self._revision:
            self._start_over()
        for analysis in self._usable[self._read :]:
            if analysis in observations.penalised:
                self._read += 1
                continue
            if (assessment := self._assessed.get(analysis)) is None:
                assessment = self._assessed[analysis] = problem.assess(analysis.x, analysis.responses)
            allowed = problem.contains(analysis.x) and analysis.rule != SCATTER
            waiting = [Verdict(analysis, assessment, allowed)]
            if self._learn_sizes(analysis, assessment) | self._learn_needs(analysis):
                waiting, self._best = [*self._verdicts.values(), *waiting], None
                self._front, self._front_values = [], self._front_values[:0]
            for verdict in waiting:
                self._verdicts[verdict.analysis] = verdict = self._sized(verdict)
                if verdict.allowed and (self._best is None or self.rank(verdict) < self.rank(self._best)):
                    self._best = verdict
                if problem.has_front and verdict.feasible:
                    self._admit(verdict)
            self._read += 1

    def _admit(self, verdict: Verdict) -> None:
        new, old = self._problem.signs * verdict.assessment.funs, self._front_values
        no_worse, no_better = (new <= old).all(axis=1), (new >= old).all(axis=1)
        if not (no_better & ~no_worse).any():
            kept = np.asarray(~no_worse | no_better)
            self._front = [*compress(self._front, kept), verdict]
            self._front_values = np.vstack([old[kept], new])

    def _learn_sizes(self, analysis: Analysis, assessment: Assessment) -> bool:
        """A limit of 0 says nothing of its quantity's units, nor does one that dwarfs how much that varies.

        So the first analyses must. They span the box, and give a size that later clusters do not erode.
        Probes along one variable do not count. Returns whether a size changed.
        """
        count = len(self._problem.variables)
        enough = max(count + 2, 5) if count <= MANY_VARIABLES else 8
        if len(self._margins) >= enough or analysis.rule == DIFFERENCE or AXIS in analysis.notes:
            return False
        if self._given_sizes is not None or analysis.rule == COMPLETE and self._margins:
            return False
        self._margins.append([check.margin for check in assessment.checks])
        for place, (check, margins) in enumerate(
            zip(assessment.checks, np.transpose(self._margins), strict=True)
        ):
            if not check.limit:
                size = float(np.median(np.nan_to_num(np.abs(margins), posinf=0.0)))
                self._sizes[place] = size, float(check.constraint.tolerance_at_zero(np.abs(margins)))
            elif check.constraint.unsized and len(margins) == enough and np.isfinite(margins).all():
                size = float(np.ptp(margins))
                if 0 < size < HARDLY_VARIES:
                    self._sizes[place] = size, max(10 * size * check.constraint.tolerance, ROUNDING)
        return bool(self._sizes)

    def _learn_needs(self, analysis: Analysis) -> bool:
        """The margins hold while the method that measured them goes on. Returns whether they changed."""
        old = self._needed
        is_own = not analysis.imported and self._problem.is_true(analysis.x)
        if is_own and not (self._problem.has_front or self._problem.is_estimated):
            self._needed = analysis.notes.get(MARGINS, {})
        return self._needed != old

    def needed_margins(self) -> Mapping[str, float]:
        """By a limit's text: a design with less margin than this may meet it only by a lucky mesh."""
        self._catch_up()
        return self._needed

    def is_clear(self, verdict: Verdict) -> bool:
        """Whether it has the `needed_margins`."""
        checks = verdict.assessment.checks if self._needed else ()
        return all(check.margin >= self._needed.get(check.constraint.text, -np.inf) for check in checks)

    def _sized(self, verdict: Verdict) -> Verdict:
        checks = list(verdict.assessment.checks)
        for place, (size, tolerance) in self._sizes.items():
            if checks[place].constraint.unsized or not checks[place].limit:
                checks[place] = replace(checks[place], size=size, tolerance=tolerance)
        return (
            replace(verdict, assessment=replace(verdict.assessment, checks=tuple(checks)))
            if self._sizes
            else verdict
        )

    def rank(self, verdict: Verdict) -> tuple[float, ...]:
        assessment = verdict.assessment
        undefined = not math.isfinite(assessment.fun)
        return (
            undefined,
            not assessment.feasible,
            0.0 if assessment.feasible else assessment.violation,
            assessment.feasible and not self.is_clear(verdict),
            0.0 if undefined else self._problem.sign * assessment.fun,
        )
