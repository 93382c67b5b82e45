"""Responses that are cut off at a ceiling or a floor, and so say only that they are at least that far out."""

from collections.abc import Callable

import numpy as np

from optimizers.posterior.base import Posterior, Quantiles
from problems.arrays import Array

FEWEST_FREE = 2  # samples off the plateau: one alone shows no slope


def find_caps(x: Array, y: Array) -> Array:
    """Each response's floor and ceiling (2, R), for x (N, n) and y (N, R), or infinities where it has none.

    An extreme value is a cap if two designs that differ in every input gave exactly that value.
    """
    caps = np.array([[-np.inf], [np.inf]]) * np.ones(y.shape[1])
    x = x[:, np.ptp(x, axis=0) > 0]
    for side, extreme in enumerate((y.min(axis=0), y.max(axis=0))):
        on = y == extreme
        for column in np.flatnonzero((on.sum(axis=0) > 1) & ((~on).sum(axis=0) >= FEWEST_FREE)):
            designs = x[on[:, column]][:50]
            if (designs[:, None] != designs).all(axis=2).any():
                caps[side, column] = extreme[column]
    caps[:, ((y > caps[0]) & (y < caps[1])).sum(axis=0) < FEWEST_FREE] = [[-np.inf], [np.inf]]
    return caps


class Capped(Posterior):
    """One response that is `free` between its `caps` (2,), and cut off there.

    `linearize` ignores the caps, to give a search the slopes that lead off a plateau.
    """

    def __init__(self, free: Posterior, caps: Array) -> None:
        self._free, self._caps, self.valley = free, caps, free.valley

    @classmethod
    def fit(cls, x: Array, y: Array, caps: Array, fit: Callable[[Array], Posterior]) -> "Capped":
        """For the response y (N,). `fit(rows)` fits those rows.

        The samples on a plateau are left out, but for those where the others' fit falls short of it.
        """
        off = (y > caps[0]) & (y < caps[1])
        free = fit(np.flatnonzero(off))
        predicted = free.mean(x)[:, 0]
        short = ~off & np.where(y == caps[0], predicted > y, predicted < y)
        return cls(fit(np.flatnonzero(off | short)) if short.any() else free, caps)

    def mean(self, X: Array) -> Array:
        return self._free.mean(X).clip(*self._caps)

    def quantiles(self, X: Array) -> Quantiles:
        free = self._free.quantiles(X)
        return lambda deviates: free(deviates).clip(*self._caps)

    def linearize(self, x: Array) -> tuple[Array, Array]:
        return self._free.linearize(x)

    def with_site(self, x: Array) -> Posterior:
        return Capped(self._free.with_site(x), self._caps)
