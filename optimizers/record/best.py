"""Which analysis is the best so far."""

import math

from optimizers.record.analysis import Analysis
from optimizers.record.record import Record
from problems.problem import Assessment


class Best:
    """Follows a growing record, and judges each analysis once.

    Only designs within today's bounds compete. Feasible ones rank by objective, and the others after
    them by violation. The earlier analysis wins a tie.
    """

    def __init__(self, record: Record) -> None:
        self._record = record
        self._judged = 0
        self._rank: tuple[float, ...] = (math.inf,)
        self._best: tuple[Analysis, Assessment] | None = None

    def find(self) -> tuple[Analysis, Assessment] | None:
        problem = self._record.problem
        for analysis in self._record.usable[self._judged :]:
            if problem.contains(analysis.x):
                assessment = problem.assess(analysis.x, analysis.responses)
                undefined = not math.isfinite(assessment.fun)
                rank = (
                    undefined,
                    not assessment.feasible,
                    0.0 if assessment.feasible else assessment.violation,
                    0.0 if undefined else problem.sign * assessment.fun,
                )
                if rank < self._rank:
                    self._rank, self._best = rank, (analysis, assessment)
            self._judged += 1
        return self._best
