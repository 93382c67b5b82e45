"""Everything about a response's regimes that is chosen once, and then held fixed as samples are added."""

from dataclasses import dataclass

import numpy as np

from surrogate.core.arrays import Array, Indices
from surrogate.core.plain_data import PlainData
from surrogate.voronoi.regimes.joins import Join
from surrogate.voronoi.regimes.regime import Regime
from surrogate.voronoi.regimes.sorting import STRAY, cost_of_straying
from surrogate.voronoi.table.settings import Settings

_SORTING_ROUNDS = 2  # for sites that the search did not see: the second has their neighbours to go by


@dataclass(frozen=True, eq=False)
class RegimeSettings(PlainData):
    """`blend` has an output for each of the `regimes`, and the `joins` lie between them.

    `sites` (A, n), `values` (A,) and `labels` (A,) are the rows that the search sorted. They say which regime
    is which, so that any other row can be sorted too. `deciding` lists the inputs on which the regime
    depends, the strongest first.
    """

    regimes: tuple[Regime, ...]
    joins: tuple[Join, ...]
    blend: Settings
    sites: Array
    values: Array
    labels: Indices
    deciding: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        if not len(self.regimes) == len(self.joins) + 1 == len(self.blend.outputs):
            raise ValueError("its regimes do not match their joins")

    def sort(self, X: Array, y: Array) -> Indices:
        """The regime (N,) of each row: the search's if it saw the row, else that which predicts it best."""
        seen = {row.tobytes(): place for place, row in enumerate(np.c_[self.sites, self.values])}
        places = np.array([seen.get(row.tobytes(), -1) for row in np.c_[X, y]])
        new, known = places < 0, len(self.labels)
        places[new] = known + np.arange(new.sum())
        sites, values = np.vstack([self.sites, X[new]]), np.r_[self.values, y[new]]
        labels = np.r_[self.labels, np.full(new.sum(), STRAY)]
        for _ in range(_SORTING_ROUNDS * new.any()):
            opinions = [one.opinion(sites, values, labels == k) for k, one in enumerate(self.regimes)]
            surprise = np.array([opinion.surprise[known:] for opinion in opinions])
            unexplained = surprise.min(axis=0) > cost_of_straying(self.values)
            labels[known:] = np.where(unexplained, STRAY, surprise.argmin(axis=0))
        return labels[places]

    def transformed(self, F: Array) -> Array:
        """Values (Q, K) in the response's units, or (Q, 1) for all regimes, in each regime's own."""
        columns = np.broadcast_to(F, (len(F), len(self.regimes))).T
        return np.column_stack([r.transform.forward(f) for r, f in zip(self.regimes, columns, strict=True)])
