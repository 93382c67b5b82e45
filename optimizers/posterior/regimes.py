"""A response that is the largest or the least of several smooth ones, its *regimes*."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from optimizers.posterior.base import Branches, Posterior, Quantiles
from problems.arrays import Array


@dataclass(frozen=True, eq=False)
class Regimes(Posterior):
    """One response: the largest of its `pieces` if `side` is 1, and the least if it is -1.

    `strays` holds the samples that none of them explains, each with how far it lies beyond them all.
    """

    pieces: Sequence[Posterior]
    side: int
    strays: dict[int, float]

    def mean(self, X: Array) -> Array:
        return self._winner([regime.mean(X) for regime in self.pieces])

    def quantiles(self, X: Array) -> Quantiles:
        each = [regime.quantiles(X) for regime in self.pieces]
        return lambda deviates: self._winner([own(deviates) for own in each])

    def linearize(self, x: Array) -> tuple[Array, Array]:
        (found,) = self.branches(x)
        return found.values[[found.winner]], found.slopes[[found.winner]]

    def branches(self, x: Array) -> list[Branches]:
        values, slopes = zip(*(regime.linearize(x) for regime in self.pieces), strict=True)
        return [Branches(0, self.side, np.concatenate(values), np.vstack(slopes), self.strays)]

    def regimes(self, X: Array) -> dict[int, Array]:
        return {0: self.side * np.array([regime.mean(X)[:, 0] for regime in self.pieces])}

    def with_site(self, x: Array) -> Posterior:
        return replace(self, pieces=[regime.with_site(x) for regime in self.pieces])

    def _winner(self, values: list[Array]) -> Array:
        return self.side * np.max(self.side * np.array(values), axis=0)
