"""A study's front, as the figures and the page take it."""

import numpy as np

from optimizers.record.analysis import SCATTER
from optimizers.results.front import labels, ordered_front, roles
from voropt.report.errors import ReportError
from voropt.report.numbers.run import Run


class Front:
    """Raises ReportError unless the study has several objectives and a feasible design.

    Attributes
    ----------
    verdicts, values, roles : the designs in order, with their objectives (N, K) in the user's signs.
    chosen : the compromise's place among them.
    analysed : every analysis's objectives, with NaN where it has none.
    """

    def __init__(self, run: Run) -> None:
        self.run, problem = run, run.problem
        if not problem.has_front:
            raise ReportError("A front needs several objectives. Give minimize or maximize a list.")
        self.verdicts = ordered_front(run.record)
        if not self.verdicts:
            raise ReportError("There is no front yet, because no design is feasible.")
        self.labels, self.signs = labels(problem), problem.signs
        self.units = [problem.units.of(formula) for formula in problem.objectives]
        self.values = np.array([verdict.assessment.funs for verdict in self.verdicts])
        self.roles = roles(problem, self.verdicts, run.best.number)
        numbers = [verdict.analysis.number for verdict in self.verdicts]
        self.chosen = numbers.index(run.best.number)
        self.ends = np.unique((self.signs * self.values).argmin(axis=0))
        judged = [a.rule != SCATTER and run.record.judge.verdict(a) for a in run.record.analyses]
        self.analysed = np.array([v.assessment.funs if v else np.nan * self.signs for v in judged])
        self.analysed[run.standing.cheap] = np.nan
        self.dominated = run.standing.feasible & ~np.isin(run.standing.number, numbers)
