"""A problem as formulas to minimise and formulas to keep at or below 0, all smooth enough to search."""

from dataclasses import replace

import numpy as np

from optimizers.estimation.estimated import EstimatedProblem
from optimizers.posterior.failing import FAILURE_MARGIN, REJECTION_MARGIN
from optimizers.record.front import extent
from problems.arrays import Array
from problems.constraints import Comparison
from problems.expressions import Expression
from problems.expressions.statistics import Statistic, combined, lone_statistic

AIM = 0.95  # of the chance that is allowed, so that the design stays feasible as the model changes
MOST_FAILING, FAILING_SHARE = 0.003, 0.03  # the chance of a failed analysis: at most, and of the rarest tail
IGNORED = 1e3  # spans of an objective that an end of the front pays no heed to
TIE_BREAK = 0.05  # of the objectives' mean, so that a design which is better in any of them wins
ROUNDED = 0.01  # of a span: the corner of the maximum is rounded off by this, so that SQP has slopes there


class Goals:
    """`limits` pairs each formula with whether it is an inequality, which may be kept with a margin.

    A chance is flat far from its limit, so ``chance(m > 0) <= p`` becomes ``quantile(m, 1 - p) <= 0``.
    A model of a step is no guide, so limits that are pass or fail give way to a model of their edge.
    """

    def __init__(self, beliefs: EstimatedProblem) -> None:
        problem, has_failures = beliefs.problem, beliefs.has_failures
        constraints = [c for c in problem.constraints if c not in beliefs.edged]
        pairs = zip(problem.objectives, problem.signs, strict=True)
        self.objectives = [formula if sign > 0 else combined("negate", formula) for formula, sign in pairs]
        self.limits = [(formula, not c.equality) for c in constraints for formula in _excesses(c)]
        self.limits += [(REJECTION_MARGIN, True)] * bool(beliefs.edged)
        if has_failures and problem.statistics:
            levels = [s.level for formula, _ in self.limits if (s := lone_statistic(formula)) and s.level]
            allowed = min([MOST_FAILING, *(FAILING_SHARE * min(level, 1 - level) for level in levels)])
            self.limits.append((Statistic("quantile", FAILURE_MARGIN.steps, 1 - allowed).as_formula(), True))
        elif has_failures:
            self.limits.append((FAILURE_MARGIN, True))
        self.formulas = [*self.objectives, *(formula for formula, _ in self.limits)]


def _excesses(c: Comparison) -> list[Expression]:
    statistic = lone_statistic(c.quantity)
    limit = None if c.limit.names else c.limit({})
    if statistic and statistic.kind == "chance" and isinstance(limit, float) and not c.equality:
        margin = statistic.formula if c.sign > 0 else combined("negate", statistic.formula)
        allowed = max(limit if c.sign > 0 else 1 - limit, 1e-12)
        return [replace(statistic, kind="quantile", steps=margin.steps, level=1 - AIM * allowed).as_formula()]
    over, under = combined("-", c.quantity, c.limit), combined("-", c.limit, c.quantity)
    return [over, under] if c.equality else [over if c.sign > 0 else under]


class Aim:
    """One number to minimise: max_k((f_k - best_k) / span_k - r_k), for the objectives f (..., K).

    The scales come from the rows of `reference`. As `turn` counts up, r picks out each end of a front, and
    then points that fill it evenly, as in Das and Dennis's normal-boundary intersection.
    """

    def __init__(self, reference: Array, turn: int) -> None:
        count = reference.shape[1]
        finite = reference[np.isfinite(reference).all(axis=1)]
        self.best, self.span = extent(finite if len(finite) else np.zeros((1, count)))
        block, place = divmod(turn, 3 * count)  # each begins with the ends, which move as the model learns
        if count == 1 or place < count:
            self.offsets = IGNORED * (np.arange(count) != place % count)
        else:
            from scipy.stats import qmc  # it takes half a second to load

            inner = 2 * count * block + place - count
            cuts = np.sort(qmc.Halton(count - 1, scramble=False).random(inner + 2)[-1])
            self.offsets = 1 - np.diff(np.r_[0.0, cuts, 1.0])
            self.offsets -= self.offsets.min()

    def __call__(self, f: Array) -> Array:
        scaled = (f - self.best) / self.span
        terms = scaled - self.offsets + TIE_BREAK * scaled.mean(axis=-1, keepdims=True)
        return np.nan_to_num(
            ROUNDED * np.logaddexp.reduce(terms / ROUNDED, axis=-1), nan=np.inf, posinf=np.inf
        )
