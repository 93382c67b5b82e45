"""The estimated problem: the user's formulas on top of posteriors, at any actual inputs."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, lru_cache

import numpy as np

from optimizers.estimation.clouds import bulk
from optimizers.estimation.inputs import Inputs
from optimizers.findings import Finding
from optimizers.posterior.base import Posterior
from optimizers.posterior.failing import FAILING, REJECTED, Failing
from optimizers.posterior.outliers import outlier
from optimizers.record.analysis import Analysis
from optimizers.record.observations import FAILURES, Observations, Status
from optimizers.record.pass_fail import is_flag, limits_on_flags
from problems.arrays import Array
from problems.constraints import Comparison
from problems.expressions import Expression
from problems.variables import is_named

MOST_ROWS = 300  # of a fit, whose cost grows as their cube
NEAR = 7.0  # standard normal units, within which an analysis belongs to a design's own scatter
CLOSE = 0.1  # of each variable's range, within which one design's trials serve another
BAND = 3.0  # standard errors either side of a forecast
Values = dict[str, Array]  # (points, entries), by name


class EstimatedProblem:
    """Each entry of each response has a posterior of its own, which is fitted when it is first needed.

    Given a nominal design to be `about`, each is also fitted to the analyses within that design's scatter
    alone, and the one that is surer there is kept: a kink elsewhere need not blur it.

    Attributes
    ----------
    analyses, X, failed : the good analyses, their codes, and the codes of those that failed.
    informed : whether the analyses suffice for any statistic.
    """

    def __init__(self, observations: Observations, about: Array | None = None) -> None:
        self.problem = problem = observations.problem
        self.observations, self.inputs, self._about = observations, Inputs(problem), about
        x, status = observations.x, observations.status(observations.modelled)
        placed = observations.placed(scattered=True)
        self._rows = np.flatnonzero(placed & (status == Status.GOOD))
        self.X, self.failed = x[self._rows], x[placed & np.isin(status, FAILURES)]
        self.analyses = [observations.analyses[row] for row in self._rows.tolist()]
        self._posteriors: dict[str, list[Posterior]] = {}
        self._known = {FAILING: True, REJECTED: True}
        self._positions = {name: i for i, name in enumerate(problem.variables)}
        self.informed = bool(self._row_sets(np.arange(len(self.X))))
        if len(self.failed) and len(self.X):
            self._posteriors[FAILING] = [Failing(*map(self.inputs.features, (self.X, self.failed)))]

    @property
    def has_failures(self) -> bool:
        return FAILING in self._posteriors

    @cached_property
    def edged(self) -> list[Comparison]:
        """The nominal limits that are pass or fail, once both have been seen. `REJECTED` is their edge."""
        limits = [one for one in limits_on_flags(self.observations) if not one.has_statistics]
        passed = np.array([all(one.check(a.responses).satisfied for one in limits) for a in self.analyses])
        if passed.all() or not passed.any():
            return []
        self._posteriors[REJECTED] = [Failing(*map(self.inputs.features, (self.X[passed], self.X[~passed])))]
        return limits

    @property
    def enough_rows(self) -> int:
        """The number of analyses below which a repeatable response's error is kept wide."""
        from optimizers.posterior.repeatable import FEW_ROWS

        tables = [self.inputs.features_of(name, self.X) for name in self.problem.responses]
        varying = max(
            int(np.count_nonzero(np.ptp(F, axis=0))) for F in tables or [self.inputs.features(self.X)]
        )
        return math.ceil(FEW_ROWS[1] * (varying + 1))

    def analysed(self, name: str) -> Array:
        """A response (N, entries) at X, with NaN where it is missing or is an outlier."""
        values = self.observations.values(name)[self._rows]
        if self.problem.is_noisy(name):
            for analysis, finding in self.outliers:
                if finding.figures["response"] == name:
                    values[self.analyses.index(analysis)] = np.nan
        return values

    @cached_property
    def outliers(self) -> list[tuple[Analysis, Finding]]:
        """Of each noisy response, any analysis that the others contradict. It would pass for loud noise."""
        found = []
        for name in filter(self.problem.is_noisy, self.observations.modelled):
            rows = _whole(Y := self.observations.values(name)[self._rows])[-MOST_ROWS:]
            if odd := outlier(self.inputs.features(self.X[rows]), Y[rows]):
                analysis, value = self.analyses[rows[odd[0]]], Y[rows[odd[0]], odd[1]]
                said = Finding("outlier", analysis=analysis.number, response=name, value=value, usual=odd[2])
                found.append((analysis, said))
        return found

    def knows(self, name: str) -> bool:
        """Whether enough analyses have returned this response."""
        if name not in self._known:
            self._known[name] = bool(self._row_sets(_whole(self.analysed(name))))
        return self._known[name]

    def flips(self, name: str) -> bool:
        """Whether a response is a pass or fail, and has been both. No model says where between it flips."""
        if name not in self.observations.lengths or not is_flag(self.observations, name):
            return False
        seen = self.analysed(name)
        return bool(((seen == 0).any(axis=0) & (seen == 1).any(axis=0)).any())

    def hides_penalties(self, name: str) -> bool:
        """Whether a response has penalties in analyses that count as good, since no formula uses it."""
        return not self.observations.penalties([name]).keys().isdisjoint(self.analyses)

    def posteriors(self, name: str) -> list[Posterior]:
        """One for each entry of a response, of the inputs' features."""
        if name not in self._posteriors:
            # These load scikit-learn, which a study without statistics or noise should not wait for.
            from optimizers.posterior.noisy import fit_noisy
            from optimizers.posterior.repeatable import fit_repeatable

            fit, Y = fit_noisy if self.problem.is_noisy(name) else fit_repeatable, self.analysed(name)
            rivals = [
                [_fitted(fit, *self._table(name, rows, y)) for y in Y[rows].T]
                for rows in self._row_sets(_whole(Y)) or [_whole(Y)]
            ]
            self._posteriors[name] = [self._surest(same) for same in zip(*rivals, strict=True)]
        return self._posteriors[name]

    def modelled(self, formula: Expression) -> list[str]:
        return [name for name in formula.names if name not in self._positions]

    def predict(self, formula: Expression, codes: Array, errors: float = 0.0) -> Array:
        """(P, entries): a formula without statistics, at the actual codes (P, n)."""
        return self.evaluate(formula, codes, self.means(self.modelled(formula), codes, errors))

    def means(self, names: Sequence[str], codes: Array, errors: float = 0.0) -> Values:
        """Each moved by so many standard errors."""
        F, deviates = self.inputs.features(codes), np.array([[errors]])
        return {
            name: np.hstack([p.draw(F, deviates)[0] if errors else p.mean(F) for p in self.posteriors(name)])
            for name in names
        }

    def evaluate(self, formula: Expression, codes: Array, responses: Values) -> Array:
        """The responses may hold several blocks of rows, each for all the codes."""
        rows = max([len(codes), *map(len, responses.values())])
        places = {name: self._positions[name] for name in formula.names if name in self._positions}
        given = {name: np.tile(codes[:, [i]], (rows // len(codes), 1)) for name, i in places.items()}
        found = formula.evaluate(responses | given)
        return np.broadcast_to(found, (rows, found.shape[1]))

    def effects(self, formula: Expression, codes: Array) -> Iterator[tuple[Posterior, Array]]:
        """For each posterior, how far one standard error of it moves the formula, (P, entries)."""
        F, means = self.inputs.features(codes), self.means(self.modelled(formula), codes)
        middle = self.evaluate(formula, codes, means)
        for name in means:
            for entry, posterior in enumerate(self.posteriors(name)):
                moved = {key: np.tile(value, (2, 1)) for key, value in means.items()}
                moved[name][:, entry] = posterior.draw(F, np.array([[1.0], [-1.0]])).ravel()
                up, down = np.split(self.evaluate(formula, codes, moved) - np.tile(middle, (2, 1)), 2)
                yield posterior, np.nan_to_num(np.fmax(np.abs(up), np.abs(down)), posinf=0.0)

    def error(self, formula: Expression, codes: Array) -> Array:
        """The formula's standard error (P, entries), to first order."""
        squares = (effect**2 for _, effect in self.effects(formula, codes))
        return np.sqrt(sum(squares, np.zeros((len(codes), 1))))

    def forecast(self, names: Iterable[str], codes: Array) -> dict[str, list[list[float]]]:
        """What an analysis at the codes (n,) will give of each response: least, likeliest and most."""
        F, found = self.inputs.features(codes[None]), {}
        for name in names:
            bands = [
                posterior.outcomes(F, np.array([-BAND, 0.0, BAND])) for posterior in self.posteriors(name)
            ]
            found[name] = np.hstack([band[:, 0] for band in bands]).tolist()
        return found

    def nearby(self, x: Array, X: Array) -> tuple[Array, Array]:
        """The rows of the codes X that can test a claim about the design x, and their z about it."""
        problem, z = self.problem, self.inputs.normal(x, X)
        spans = np.array([(v.upper - v.lower) * (not is_named(v)) for v in problem.variables.values()])
        close = np.abs(X - x) <= CLOSE * spans
        close[:, self.inputs.places] |= (np.abs(z) < NEAR) | (spans == 0)[self.inputs.places]
        # No budget would stretch to trials for each design of a front.
        rows = np.flatnonzero(close.all(axis=1) | (problem.has_front and self._about is None))
        return rows, np.clip(z[rows], -NEAR, NEAR)

    def _table(self, name: str, rows: Array, y: Array) -> tuple[Array, Array]:
        """The features and values to fit. Designs that share one run of a stage count as one."""
        F = self.inputs.features_of(name, self.X[rows])
        if not self.problem.stages or self.problem.is_noisy(name):
            return F, y
        first = np.sort(np.unique(np.c_[F, y], axis=0, return_index=True)[1])
        return F[first], y[first]

    def _row_sets(self, rows: Array) -> list[Array]:
        """Those of the sets of rows that span the scatter: all, and the design's own."""
        X, about, sets = self.X[rows], self._about, [rows]
        if len(rows) > MOST_ROWS:  # the first span the box, and the latest are where the search is
            sets = [np.r_[rows[: MOST_ROWS // 3], rows[-2 * MOST_ROWS // 3 :]]]
        if about is not None and len(rows):
            others = np.delete(about == X, self.inputs.places, axis=1).all(axis=1)
            inside = np.abs((X - about)[:, self.inputs.places] / self.inputs.stds) < NEAR
            inside |= np.abs(self.inputs.normal(about, X)) < NEAR
            own = rows[others & inside.all(axis=1)][-MOST_ROWS:]
            sets += [own] * (len(own) < len(rows))
        return [chosen for chosen in sets if self.inputs.are_spanned_by(self.X[chosen])]

    def _surest(self, rivals: Sequence[Posterior]) -> Posterior:
        if len(rivals) == 1 or self._about is None:
            return rivals[0]
        F = self.inputs.features(self.inputs.actual(self._about, 1.5 * bulk(self.inputs.dimension, 256).z))
        return min(rivals, key=lambda posterior: posterior.std(F).mean())


def _whole(Y: Array) -> Array:
    """The rows that have every entry."""
    return np.flatnonzero(np.isfinite(Y).all(axis=1) & bool(Y.size))


def _fitted(fit: Callable[[Array, Array], Posterior], F: Array, y: Array) -> Posterior:
    """A result, a propagation and a report each ask for posteriors of the same analyses."""
    slot = _slot(fit, F.shape, F.tobytes(), y.tobytes())
    if not slot:
        slot.append(fit(F, y))
    return slot[0]


@lru_cache(maxsize=32)
def _slot(*_key: object) -> list[Posterior]:
    return []
