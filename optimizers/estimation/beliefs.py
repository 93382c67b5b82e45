"""What the responses are believed to be at any actual inputs, and how wrong that may be."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from optimizers.estimation.clouds import bulk
from optimizers.estimation.columns import Column
from optimizers.estimation.failing import FAILING, Failing
from optimizers.estimation.inputs import Inputs
from optimizers.estimation.noise import fit_noisy
from optimizers.estimation.repeatable import FEW_ROWS, fit_repeatable
from optimizers.findings import Finding
from optimizers.penalties import find_penalties
from problems.arrays import Array
from problems.expressions import Expression
from problems.problem import Problem

MOST_ROWS = 300
NEAR = 7.0  # standard normal units, within which an analysis belongs to a design's own scatter
Values = dict[str, Array]  # (points, entries), by name


class Beliefs:
    """Models of the `responses` at the codes X (N, n). Each is fitted when it is first needed.

    Given a nominal design to be `about`, each response is also fitted to the analyses within that design's
    scatter alone, and the model that is surer there is kept: a kink elsewhere need not blur it.

    `informed` says whether the analyses suffice for any statistic. An analysis that returned a penalty counts
    as failed, and `remarks` then says so.
    """

    def __init__(
        self,
        problem: Problem,
        X: Array,
        responses: Sequence[Mapping[str, Any]],
        failed: Array,
        about: Array | None = None,
    ) -> None:
        self.problem, self.inputs, self._about = problem, Inputs(problem), about
        sound, self.remarks = _find_sound(problem, responses)
        self.X, self.failed = X[sound], np.vstack([failed, X[~sound]])
        self.responses = [one for one, kept in zip(responses, sound, strict=True) if kept]
        self._columns: dict[str, list[Column]] = {}
        self._known = {FAILING: True}
        self._positions = {name: i for i, name in enumerate(problem.variables)}
        self.informed = bool(self._row_sets(np.arange(len(self.X))))
        if len(self.failed) and len(self.X):
            self._columns[FAILING] = [Failing(*map(self.inputs.features, (self.X, self.failed)))]

    @property
    def has_failures(self) -> bool:
        return FAILING in self._columns

    @property
    def enough_rows(self) -> int:
        """The number of analyses below which a repeatable response's error is kept wide."""
        varying = int(np.count_nonzero(np.ptp(self.inputs.features(self.X), axis=0)))
        return math.ceil(FEW_ROWS[1] * (varying + 1))

    def knows(self, name: str) -> bool:
        """Whether enough analyses have returned this response."""
        if name not in self._known:
            self._known[name] = bool(self._row_sets(self._returning(name)))
        return self._known[name]

    def columns(self, name: str) -> list[Column]:
        """A model for each entry of a response."""
        if name not in self._columns:
            rows = self._returning(name)
            fit = fit_noisy if self.problem.is_noisy(name) else fit_repeatable
            rivals = []
            for chosen in self._row_sets(rows) or [rows]:
                Y = np.array([np.atleast_1d(self.responses[row][name]) for row in chosen])
                rivals.append([_fitted(fit, self.inputs.features(self.X[chosen]), y) for y in Y.T])
            self._columns[name] = [self._surest(same) for same in zip(*rivals, strict=True)]
        return self._columns[name]

    def modelled(self, formula: Expression) -> list[str]:
        return [name for name in formula.names if name not in self._positions]

    def predict(self, formula: Expression, codes: Array) -> Array:
        """(P, entries): a formula without statistics, at the actual codes (P, n)."""
        return self.evaluate(formula, codes, self.means(self.modelled(formula), codes))

    def means(self, names: Sequence[str], codes: Array, errors: float = 0.0) -> Values:
        """Each moved by so many standard errors."""
        F = self.inputs.features(codes)

        def moved(column: Column) -> Array:
            return column.values(column.mean(F) + (errors * column.std(F) if errors else 0.0))

        return {name: np.column_stack([moved(column) for column in self.columns(name)]) for name in names}

    def evaluate(self, formula: Expression, codes: Array, responses: Values) -> Array:
        """The responses may hold several blocks of rows, each for all the codes."""
        rows = max([len(codes), *map(len, responses.values())])
        places = {name: self._positions[name] for name in formula.names if name in self._positions}
        given = {name: np.tile(codes[:, [i]], (rows // len(codes), 1)) for name, i in places.items()}
        found = formula.evaluate(responses | given)
        return np.broadcast_to(found, (rows, found.shape[1]))

    def effects(self, formula: Expression, codes: Array) -> Iterator[tuple[Column, Array]]:
        """For each model, how far one standard error of it moves the formula, (P, entries)."""
        F, means = self.inputs.features(codes), self.means(self.modelled(formula), codes)
        for name, central in means.items():
            for entry, column in enumerate(self.columns(name)):
                mean, std = column.mean(F), column.std(F)
                moved = {key: np.tile(value, (2, 1)) for key, value in means.items()}
                moved[name][:, entry] = column.values(np.r_[mean + std, mean - std])
                up, down = np.split(self.evaluate(formula, codes, moved), 2)
                middle = self.evaluate(formula, codes, means | {name: central})
                yield column, np.nan_to_num(np.fmax(np.abs(up - middle), np.abs(down - middle)), posinf=0.0)

    def error(self, formula: Expression, codes: Array) -> Array:
        """The formula's standard error (P, entries), to first order."""
        return np.sqrt(
            sum((effect**2 for _, effect in self.effects(formula, codes)), np.zeros((len(codes), 1)))
        )

    def _returning(self, name: str) -> Array:
        sizes = np.array([np.size(one.get(name, ())) for one in self.responses], int)
        return np.flatnonzero((sizes == np.bincount(sizes[sizes > 0], minlength=1).argmax()) & (sizes > 0))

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

    def _surest(self, rivals: Sequence[Column]) -> Column:
        if len(rivals) == 1 or self._about is None:
            return rivals[0]
        F = self.inputs.features(self.inputs.actual(self._about, 1.5 * bulk(self.inputs.dimension, 256).z))

        def doubt(column: Column) -> float:
            mean, std = column.mean(F), column.std(F)
            return float(np.mean(column.values(mean + std) - column.values(mean - std)))

        return min(rivals, key=doubt)


def _find_sound(problem: Problem, responses: Sequence[Mapping[str, Any]]) -> tuple[Array, list[Finding]]:
    """Which analyses hold no penalty in a used response, or in any if none is used; and a remark."""
    sound, remarks = np.ones(len(responses), bool), []
    for name in (problem.responses or problem.shown(responses[-1])) if responses else ():
        size = np.size(responses[-1][name])
        rows = [row for row, one in enumerate(responses) if np.size(one.get(name, ())) == size]
        values = np.array([np.atleast_1d(responses[row][name]) for row in rows], dtype=float)
        if (found := find_penalties(values)).any():
            sound[rows] &= ~found.any(axis=1)
            count = found.any(axis=1).sum()
            remarks.append(
                Finding("penalty", response=name, value=values[found][0], analysis=None, count=count)
            )
    return sound, remarks[:1]


def _fitted(fit: Callable[[Array, Array], Column], F: Array, y: Array) -> Column:
    """A result, a propagation and a report each ask for models of the same analyses."""
    slot = _slot(fit, F.shape, F.tobytes(), y.tobytes())
    if not slot:
        slot.append(fit(F, y))
    return slot[0]


@lru_cache(maxsize=32)
def _slot(*_key: object) -> list[Column]:
    return []
