"""Finding the regimes of one response: split a regime, let the sites settle, and keep what is likelier."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from surrogate.core.arrays import Array, Indices, Mask
from surrogate.voronoi.regimes.regime import NEGLIGIBLE, Regime
from surrogate.voronoi.regimes.scouting import Scales, Scout, evened
from surrogate.voronoi.regimes.sorting import (
    FEWEST_SITES,
    STRAY,
    Opinion,
    Sorting,
    Votes,
    cost_of_straying,
    settle,
)
from surrogate.voronoi.table.settings import Metric

_EVIDENCE = 10.0  # the log likelihood that each further regime must gain, beyond the price of its settings
_FINALISTS = 3  # of the scouts' sortings, which get careful fits
_KERNELS = ("gaussian", "matern52")
_STARTS = ((0.3, 1e-6), (1.0, 1e-4), (1.0, 1e-8), (3.0, 1e-6), (10.0, 1e-9), (1.0, 1e-2))  # length, nugget
_FIRST_STEPS, _LATER_STEPS, _ROUNDS = 15, 6, 6  # of a regime's likelihood, and of the careful settling


class Split(NamedTuple):
    """The regime of each site (N,), and each regime's fit."""

    labels: Indices
    regimes: tuple[Regime, ...]


def find_regimes(
    X: Array, y: Array, scales: list[Scales], rates: Array, bend: Mask, most: int
) -> Split | None:
    """The regimes of y (N,) at the distinct sites X (N, n), or None without clear evidence of two.

    `rates` (n,) are the inverse length scales of a fit to all the sites. The powers of the inputs marked in
    `bend` are fitted. The cost grows as N^3, so give a few hundred sites at most.
    """
    search = _Search(X, y, scales, rates, bend)
    best = search.single()
    while len(best.opinions) < most:
        found = search.split(best, most)
        if found is None or found.cost >= best.cost:
            break
        best = search.pruned(found)
    if len(best.opinions) == 1:
        return None
    return search.finished(best)


class _Search:
    def __init__(self, X: Array, y: Array, scales: list[Scales], rates: Array, bend: Mask) -> None:
        self._X, self._y, self._scales, self._bend = X, y, scales, bend
        self._rates = evened(rates)
        self._votes = Votes(scales[0].variables.forward(X) * self._rates)
        self._fits: dict[bytes, tuple[Regime, Scales, Opinion]] = {}  # by which sites were their own
        self._seen: set[bytes] = set()

    def single(self) -> Sorting:
        """One regime, with a few outliers as strays, since they are no evidence of a second."""
        own = np.ones(len(self._y), dtype=bool)
        opinion = self._fitted(own)[2]
        best = Sorting(np.zeros(len(own), np.intp), [opinion], opinion.cost)
        for strays in range(1, FEWEST_SITES):
            own = own & (np.arange(len(own)) != np.argmax(abs(opinion.excess) * own))
            opinion = self._fitted(own)[2]
            if (cost := opinion.cost + strays * cost_of_straying(self._y)) < best.cost:
                best = Sorting(np.where(own, 0, STRAY), [opinion], cost)
        return best

    def split(self, sorting: Sorting, most: int) -> Sorting | None:
        """The best sorting that comes of splitting one regime."""
        scouted = sorted(self._scouted(sorting), key=lambda pair: -pair[0])
        distinct = {labels.tobytes(): labels for gain, labels in scouted if labels.max() < most and gain > 0}
        return self._cheapest(list(islice(distinct.values(), _FINALISTS)))

    def pruned(self, sorting: Sorting) -> Sorting:
        """Without any regime whose sites the others explain as well."""
        while len(sorting.opinions) > 2:
            surprise = np.array([opinion.surprise for opinion in sorting.opinions])
            starts = []
            for k in range(len(surprise)):
                others = np.where(np.arange(len(surprise))[:, None] == k, np.inf, surprise)
                starts.append(np.where(sorting.labels == k, others.argmin(axis=0), sorting.labels))
            placed = np.flatnonzero(sorting.labels != STRAY)
            start = min(starts, key=lambda labels: surprise[labels[placed], placed].sum())
            found = self._cheapest([start])
            if found is None or found.cost > sorting.cost:
                break
            sorting = found
        return sorting

    def finished(self, sorting: Sorting) -> Split:
        owns = [sorting.labels == k for k in range(len(sorting.opinions))]
        return Split(sorting.labels, tuple(self._fitted(own, thorough=True)[0] for own in owns))

    def _scouted(self, sorting: Sorting) -> Iterator[tuple[float, Indices]]:
        """Labels for all sites in which one regime is split, each with the gain that its scout saw."""
        for k, opinion in enumerate(sorting.opinions):
            own = sorting.labels == k
            if own.sum() < 3 * FEWEST_SITES or opinion.miss(own) < NEGLIGIBLE * self._y.std():
                continue
            rates = self._fitted(own)[0].metric.rates
            scouts = [Scout(self._X, self._y, own, one, rates) for one in self._scales]
            whole = min(one.cost for one in scouts)
            for one in scouts:
                for found in filter(None, map(one.sort, one.starts())):
                    labels = sorting.labels.copy()
                    labels[own] = np.where(found.labels, found.labels + len(sorting.opinions) - 1, k)
                    yield whole - found.cost - _EVIDENCE / 2 * (len(found.opinions) - 2), labels

    def _cheapest(self, starts: list[Indices]) -> Sorting | None:
        found = filter(None, map(self._settled, starts))
        return min(found, key=lambda sorting: sorting.cost, default=None)

    def _settled(self, labels: Indices) -> Sorting | None:
        latest: dict[int, tuple[Regime, Scales]] = {}

        def judge(k: int, own: Mask) -> Opinion:
            regime, scales, opinion = self._fitted(own, latest.get(k))
            latest[k] = regime, scales
            return opinion

        return settle(labels, judge, self._votes, cost_of_straying(self._y), _ROUNDS, self._seen)

    def _fitted(
        self, own: Mask, start: tuple[Regime, Scales] | None = None, thorough: bool = False
    ) -> tuple[Regime, Scales, Opinion]:
        """The likeliest fit to the `own` sites, from `start` or else from the best of a few first guesses."""
        key = own.tobytes()
        if key in self._fits and not thorough:
            return self._fits[key]
        fits, starts = [], [start] if start else self._guesses(own)[: 3 if thorough else 1]
        if thorough:
            starts.append(self._fits[key][:2])
        for regime, scales in starts:
            steps = _LATER_STEPS if start else _FIRST_STEPS * (1 + thorough)
            regime, charge = regime.tuned(self._X, self._y, own, scales.variables.power, self._bend, steps)
            opinion = regime.opinion(self._X, self._y, own)
            price = charge + _EVIDENCE + self._X.shape[1]
            fits.append((regime, scales, opinion._replace(cost=opinion.cost + price)))
        self._fits[key] = min(fits, key=lambda fit: fit[2].cost)
        return self._fits[key]

    def _guesses(self, own: Mask) -> list[tuple[Regime, Scales]]:
        """The best of `_STARTS` for each kernel and each of the scales, the likeliest first."""
        guesses = []
        for scales, kernel in product(self._scales, _KERNELS):
            rates = self._rates / np.linalg.norm(self._rates)
            tries = [
                Regime(Metric(scales.variables, rates / length), scales.transform, kernel, nugget)
                for length, nugget in _STARTS
            ]
            tries += [
                replace(regime, additive=True)
                for regime in tries
                if regime.nugget > 1e-7 and scales.transform.kind != "none"
            ]
            costs = [regime.cost(self._X, self._y, own) for regime in tries]
            guesses.append((min(costs), tries[int(np.argmin(costs))], scales))
        return [(regime, scales) for _, regime, scales in sorted(guesses, key=lambda guess: guess[0])]
