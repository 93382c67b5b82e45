"""What one more noisy analysis is worth."""

import numpy as np
from scipy.special import ndtr, ndtri

from optimizers.adaptive.uncertain.search import Search
from problems.arrays import Array

FANTASIES = 24  # outcomes of an analysis, at even levels of its distribution, which reach two errors out
OPTIMISM = 1.2  # on the errors in the expected improvement, to make up for the tails that those leave out


class NoisyAcquisition:
    """Of an analysis at each of the `points` (M, dimension), which are also the designs to choose among.

    A design's utility is its chance of being feasible, times how far its aim lies below a poor design's.
    """

    def __init__(self, search: Search, points: Array, pending: Array, rng: np.random.Generator) -> None:
        self._search, self._beliefs, self._rng = search, search.beliefs, rng
        self._codes, features = search.space.codes(points), search.beliefs.inputs.features
        self._F, self._pending = features(self._codes), features(search.space.codes(pending))
        names = dict.fromkeys(n for formula in search.goals.formulas for n in self._beliefs.modelled(formula))
        self._posteriors = [p for name in names for p in self._beliefs.posteriors(name)]
        self._quantiles = {n: [p.quantiles(self._F) for p in self._beliefs.posteriors(n)] for n in names}
        errors = [self._beliefs.error(formula, self._codes) for formula, _ in search.goals.limits]
        self._limit_errors = np.hstack([np.empty((len(points), 0)), *errors])
        self._limit_errors += 1e-6 * search.spreads[len(search.goals.objectives) :]
        self._normal = ndtri((np.arange(FANTASIES) + 0.5) / FANTASIES)

    def expected_improvement(self, analysed: Array) -> Array:
        """(M,): the expected improvement on the best estimate among the `analysed` points (M,).

        It is scaled by the share of a point's error that one analysis removes (Huang and others, 2006).
        """
        aims, feasible = self._outcomes(np.zeros((1, len(self._F))), None)
        held = aims[0, analysed & (feasible[0] > 0.5)]
        shares = [np.diag(c.correlation(self._F, self._F, self._pending)) for c in self._posteriors]
        learnt = 1 - np.sqrt(1 - np.max([np.zeros(len(self._F)), *shares], axis=0) ** 2)
        if not np.isfinite(held).any():
            return feasible[0] * learnt
        drawn = self._outcomes(OPTIMISM * np.tile(self._normal[:, None], len(self._F)), None)[0]
        return np.maximum(held.min() - drawn, 0.0).mean(axis=0) * feasible[0] * learnt

    def knowledge_gradient(self, tried: Array) -> Array:
        """For the points `tried`: the expected rise of the best utility (Frazier and others, 2009)."""
        aims, feasible = self._outcomes(np.zeros((1, len(self._F))), None)
        finite = aims[np.isfinite(aims)]
        least = aims[0, np.argmax(np.where(np.isfinite(aims[0]), feasible[0] > 0.5, -1.0) - 1e-9 * aims[0])]
        poor = max(np.quantile(finite, 0.9) if len(finite) else 0.0, least + 0.1)
        moves = [c.correlation(self._F, self._F[tried], self._pending).T for c in self._posteriors]
        normal = np.tile(self._normal, len(tried))[:, None] * np.ones(len(self._F))
        aims, feasible = self._outcomes(normal, [np.repeat(move, FANTASIES, axis=0) for move in moves])
        utility = (feasible * np.maximum(poor - aims, 0.0)).max(axis=1)
        return utility.reshape(len(tried), FANTASIES).mean(axis=1)

    def _outcomes(self, normal: Array, moves: list[Array] | None) -> tuple[Array, Array]:
        """The aim and the chance of being feasible (D, M), with the means moved by `normal` (D, M) errors."""
        given, shares = {}, iter(moves or ())
        for name, own in self._quantiles.items():
            parts = []
            for quantiles in own:
                # Each response has luck of its own, and the same luck for every point that is tried.
                order = self._rng.permutation(min(FANTASIES, len(normal)))
                luck = normal.reshape(-1, len(order), len(self._F))[:, order].reshape(normal.shape)
                parts.append(quantiles((next(shares, 1.0) * luck)[..., None]).ravel())
            given[name] = np.column_stack(parts)
        codes, goals = np.tile(self._codes, (len(normal), 1)), self._search.goals
        rows = np.hstack([self._beliefs.evaluate(formula, codes, given) for formula in goals.formulas])
        f, g = np.split(rows.reshape(*normal.shape, -1), [len(goals.objectives)], axis=2)
        return self._search.aim(f), np.nan_to_num(ndtr(-g / self._limit_errors)).prod(axis=2)
