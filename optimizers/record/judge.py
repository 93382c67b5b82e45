"""The one judge of analyses: which are feasible, which constraints are active, and which is the best."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from optimizers.record.analysis import Analysis
from problems.problem import Assessment, Problem


@dataclass(frozen=True)
class Verdict:
    """An analysis under today's problem. It is `allowed` if today's variables allow its design."""

    analysis: Analysis
    assessment: Assessment
    allowed: bool

    @property
    def feasible(self) -> bool:
        return self.allowed and self.assessment.feasible


class Judge:
    """Follows a growing list of usable analyses, and assesses each once.

    Raises ProblemError if their responses do not suit the problem's formulas.
    """

    def __init__(self, problem: Problem, usable: Sequence[Analysis]) -> None:
        self._problem, self._usable = problem, usable
        self._verdicts: dict[Analysis, Verdict] = {}
        self._best: Verdict | None = None

    def verdict(self, analysis: Analysis) -> Verdict | None:
        """None for an analysis that is not usable."""
        self._catch_up()
        return self._verdicts.get(analysis)

    def best(self) -> Verdict | None:
        """Feasible designs rank by objective, then other allowed ones by violation. Ties go by age."""
        self._catch_up()
        return self._best

    def sized(self, assessment: Assessment) -> Assessment:
        """The assessment, with each limit of 0 given the size that its quantity typically has.

        The first analyses span the box, so they give a size that later clusters do not erode.
        """
        first = self._usable[: max(len(self._problem.variables) + 2, 5)]
        self._catch_up()
        margins = np.abs([[check.margin for check in self._verdicts[a].assessment.checks] for a in first])
        sizes = np.median(np.where(np.isfinite(margins), margins, 0.0), axis=0).tolist()
        checks = zip(assessment.checks, sizes, strict=True)
        return replace(
            assessment, checks=tuple(c if c.limit else replace(c, size=size) for c, size in checks)
        )

    def _catch_up(self) -> None:
        problem = self._problem
        for analysis in self._usable[len(self._verdicts) :]:
            assessment = problem.assess(analysis.x, analysis.responses)
            self._verdicts[analysis] = verdict = Verdict(analysis, assessment, problem.contains(analysis.x))
            if verdict.allowed and (self._best is None or self._rank(verdict) < self._rank(self._best)):
                self._best = verdict

    def _rank(self, verdict: Verdict) -> tuple[float, ...]:
        assessment = verdict.assessment
        undefined = not math.isfinite(assessment.fun)
        return (
            undefined,
            not assessment.feasible,
            0.0 if assessment.feasible else assessment.violation,
            0.0 if undefined else self._problem.sign * assessment.fun,
        )
