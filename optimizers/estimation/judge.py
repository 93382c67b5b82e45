"""The judge of a problem with statistics or noise, where no analysis speaks for itself."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from itertools import compress

import numpy as np

from optimizers.estimation.estimated import EstimatedProblem
from optimizers.estimation.estimates import Estimator
from optimizers.numerics import computing
from optimizers.record.analysis import Analysis
from optimizers.record.front import compromise, extent, undominated
from optimizers.record.judge import Judge, Verdict
from problems.arrays import Array
from problems.constraints import Check
from problems.expressions import Expression
from problems.expressions.statistics import lone_statistic
from problems.problem import Problem

CONFIDENCE = 0.8  # with which a design must keep its limits, give or take the slack, to be preferred
# Of the front's extent: a lead that is always a tie, one that may be, and one that is plain to see.
TIE, WIDEST_TIE, CLEAR_LEAD = 1e-3, 0.01, 0.05
CHANCE_SLACK, OTHER_SLACK = 0.25, 0.01  # of the limit: a chance is known far less closely than a mean


class EstimatingJudge(Judge):
    """Each new analysis changes the models, and with them the verdict on every design.

    A design is feasible if its estimates keep the limits. Among many designs on a limit, though, the one that
    seems best is the one that the model flatters most. So where there are statistics, designs that are
    `sure` come first, and rank by a cautious value of the objective.
    """

    @property
    def standing(self) -> "Standing":
        return _standing(self._problem, tuple(self._observations.analyses), tuple(self._usable))

    def verdict(self, analysis: Analysis) -> Verdict | None:
        with computing():
            return self.standing.verdict(analysis)

    def best(self) -> Verdict | None:
        with computing():
            return self.standing.best

    def front(self) -> list[Verdict]:
        with computing():
            return list(self.standing.front)

    def is_beyond_doubt(self, verdict: Verdict) -> bool:
        with computing():
            standing = self.standing
            if not verdict.feasible or not standing.is_sure(verdict) or standing.doubtful_limits(verdict):
                return False
            scrutinies = standing.estimator(verdict.analysis).scrutinies(self._problem.statistics)
            return all(scrutiny.is_tested and not scrutiny.peak for scrutiny in scrutinies)


class Standing:
    """The verdicts on one set of analyses. Each is worked out when it is first needed."""

    def __init__(self, problem: Problem, analyses: Sequence[Analysis], usable: Sequence[Analysis]) -> None:
        self.problem, self._plain = problem, Judge(problem, analyses, usable)
        self.beliefs = EstimatedProblem(self._plain.observations)
        first: dict[tuple[object, ...], Analysis] = {}
        self._twin = {a: first.setdefault(tuple(a.x.values()), a) for a in usable if self._is_design(a)}
        self.designs = list(first.values())
        self._estimators: dict[Analysis, Estimator] = {}
        self._verdicts: dict[Analysis, Verdict] = {}

    def estimator(self, analysis: Analysis) -> Estimator:
        if (first := self._twin[analysis]) not in self._estimators:
            self._estimators[first] = Estimator(self.beliefs, self.problem.encode(first.x), first.responses)
        return self._estimators[first]

    def verdict(self, analysis: Analysis) -> Verdict | None:
        plain = self._plain.as_analysed(analysis)
        if plain is None or analysis not in self._twin or not len(self.beliefs.X):
            return plain
        if analysis not in self._verdicts:
            estimator, funs = self.estimator(analysis), self._objectives(analysis)
            assessment = replace(
                plain.assessment,
                fun=funs[0] if all(map(math.isfinite, funs)) else math.nan,
                funs=funs if self.problem.has_front else (),
                checks=tuple(_estimated(check, estimator) for check in plain.assessment.checks),
            )
            self._verdicts[analysis] = replace(plain, assessment=assessment)
        return self._verdicts[analysis]

    @cached_property
    def front(self) -> list[Verdict]:
        if not self.problem.has_front:
            return []
        feasible = [verdict for verdict in map(self.verdict, self.designs) if verdict and verdict.feasible]
        front = list(compress(feasible, undominated(self.values(feasible))))
        if len(front) < 3:
            return front
        # A lead that is lost in the estimates' errors must not keep a design that is far behind otherwise.
        span = extent(values := self.values(front))[1]
        behind, kept = (values[:, None] - values) / span, np.ones(len(front), bool)
        for i, j in np.argwhere((behind > -WIDEST_TIE).all(axis=2) & (behind > CLEAR_LEAD).any(axis=2)):
            errors = np.hypot(self._errors(front[i]), self._errors(front[j])) / span
            kept[i] &= not (behind[i, j] > -np.fmax(errors, TIE)).all()
        return list(compress(front, kept))

    @cached_property
    def best(self) -> Verdict | None:
        if self.front:
            return self.front[compromise(self.values(self.front))]
        if not len(self.beliefs.X):
            return None
        sign, sure, bar = self.problem.sign, None, math.inf
        values = {a: np.nan_to_num(sign * self._objectives(a)[0], nan=math.inf) for a in self.designs}
        for analysis in sorted(self.designs, key=values.__getitem__):
            if values[analysis] >= bar:
                break
            if (verdict := self.verdict(analysis)) and verdict.feasible and self.is_sure(verdict):
                cautious = values[analysis]
                if self.problem.objective.has_statistics:
                    draws = sign * self.estimator(analysis).draws(self.problem.objective)
                    cautious = np.fmax(np.quantile(draws, CONFIDENCE), cautious)
                if cautious < bar:
                    sure, bar = verdict, cautious
        return sure or min(filter(None, map(self.verdict, self.designs)), key=self._plain.rank, default=None)

    def is_sure(self, verdict: Verdict) -> bool:
        estimator = self.estimator(verdict.analysis)
        for c in (c for c in self.problem.constraints if c.has_statistics):
            statistic, limits = lone_statistic(c.quantity), estimator.draws(c.limit)
            excess = c.excess(estimator.draws(c.quantity), limits)
            slack = OTHER_SLACK * bool(limits.any())
            if statistic is not None and statistic.kind == "chance" and 0 < (limit := limits.max()) < 1:
                slack = CHANCE_SLACK * min(limit, 1 - limit) / limit
            if not np.quantile(np.abs(excess) if c.equality else excess, CONFIDENCE, axis=0).max() <= slack:
                return False
        return True

    def doubtful_limits(self, verdict: Verdict) -> list[Check]:
        """The inequalities that hold by their estimates, but not over the whole of their intervals."""
        estimator, found = self.estimator(verdict.analysis), []
        for check in (check for check in verdict.assessment.checks if check.satisfied):
            c = check.constraint
            if not c.equality and not (estimator.is_exact(c.quantity) and estimator.is_exact(c.limit)):
                excess = c.excess(estimator.draws(c.quantity), estimator.draws(c.limit))
                if not (self.has_errors and np.quantile(excess, 0.975, axis=0).max() <= c.tolerance):
                    found.append(check)
        return found

    @property
    def has_errors(self) -> bool:
        """Whether there are enough analyses to tell noise from the variables' effect."""
        X = self.beliefs.X
        repeats = len(X) - len(np.unique(X, axis=0))
        return (
            not self.problem.noisy or repeats >= 2 or len(X) >= int(np.count_nonzero(np.ptp(X, axis=0))) + 5
        )

    def _is_design(self, analysis: Analysis) -> bool:
        return bool((verdict := self._plain.as_analysed(analysis)) and verdict.allowed)

    def _errors(self, verdict: Verdict) -> Array:
        return np.hstack([self.estimator(verdict.analysis).error(one) for one in self.problem.objectives])

    def _objectives(self, analysis: Analysis) -> tuple[float, ...]:
        pairs = zip(self.problem.objectives, self.problem.signs, strict=True)
        return tuple(float(sign * (sign * _values(self.estimator(analysis), f)).max()) for f, sign in pairs)

    def values(self, verdicts: Sequence[Verdict]) -> Array:
        """Their objectives (N, K), all to be minimised, where there are several."""
        signs = self.problem.signs
        return np.array([verdict.assessment.funs for verdict in verdicts]).reshape(-1, len(signs)) * signs


# A result, its history and its report each make a record of their own from the same analyses.
_standing = lru_cache(maxsize=2)(Standing)


def _values(estimator: Estimator, formula: Expression) -> Array:
    return np.full((2, 1), np.nan) if estimator.obstacle(formula) else estimator.values(formula)


def _estimated(check: Check, estimator: Estimator) -> Check:
    """The check on the estimates, with any failing analyses counted on the worse side."""
    c = check.constraint
    if estimator.is_exact(c.quantity) and estimator.is_exact(c.limit):
        return check
    sides = zip(_values(estimator, c.quantity), _values(estimator, c.limit), strict=True)
    found = min((c.compare(quantity, limit) for quantity, limit in sides), key=lambda one: one.margin)
    if c.equality and math.isfinite(found.margin):  # no estimate is closer to a value than its own error
        low, high = estimator.interval(c.quantity, found.entry or 0)
        return replace(found, tolerance=max(c.tolerance, (high - low) / 2 / (abs(found.limit) or 1.0)))
    return found if c.has_statistics else replace(found, size=check.size, tolerance=check.tolerance)
