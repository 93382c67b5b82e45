"""Quick, stiff fits that try many ways to split a set of sites, so that only the best need careful ones."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from surrogate.core.arrays import Array, Indices, Mask
from surrogate.core.transforms import InterveningVariables, ResponseTransform
from surrogate.gaussian_process.algebra import UnknownMean, cholesky
from surrogate.gaussian_process.kernels import matern, matern_derivatives
from surrogate.voronoi.regimes.mixtures import settle_polynomials
from surrogate.voronoi.regimes.regime import dithered
from surrogate.voronoi.regimes.sorting import (
    FEWEST_SITES,
    Opinion,
    Sorting,
    Votes,
    evidence_cost,
    predictions,
    settle,
)

# The weight of the curved part beside the plane, and its rate over the sites' spread: from flat to wiggly.
_BENDS = ((1e-5, 0.5), (1e-3, 0.5), (0.03, 0.5), (1.0, 0.5), (30.0, 0.5), (30.0, 1.2), (30.0, 3.0))
_NUGGETS = (1e-8, 1e-6, 1e-4, 1e-3, 1e-2, 0.1, 1.0)
_ROUNDS = 10  # a start that is going to find the regimes has mostly done so by then
_MEANS_ROUNDS = 5  # of k-means, whose clusters are only a start
_SEEDS = 4  # neighbourhoods from which a regime is grown
_TRIPLES = 6  # of sites, whose slopes start three regimes

Rung = tuple[int, int]  # places in _BENDS and _NUGGETS


class Scales(NamedTuple):
    """Variables and a transform in which regimes may be simple, such as the logarithms of all."""

    variables: InterveningVariables
    transform: ResponseTransform


class Scout:
    """Fits to parts of the `own` rows of X and y, on given `scales`: a plane, a Matern term and noise.

    `rates` (n,) say how far each input bends the response. The Matern term and the noise each climb a short
    ladder of sizes, so a fit costs a few small factorisations. `cost` is that of one fit to all those rows.
    A `smooth` scout has a Gaussian term instead.
    """

    def __init__(
        self, X: Array, y: Array, own: Mask, scales: Scales, rates: Array, smooth: bool = False
    ) -> None:
        self._kernel = (lambda r: np.exp(-(r**2) / 2)) if smooth else matern
        U, z = scales.variables.forward(X[own]), dithered(scales.transform.forward(y))[own]
        stretch, rates = 1 / scales.transform.derivative(y[own]), evened(rates)
        self._U, self._z, self._stretch = U - U.mean(axis=0), z, stretch
        self._rates = rates / (np.sqrt(((self._U * rates) ** 2).sum(axis=1).mean()) or 1.0)
        self._points = self._U * self._rates
        self._distances = cdist(self._points, self._points)
        self._plane = self._U @ self._U.T
        self._curves: dict[float, Array] = {}
        self._grams: dict[int, Array] = {}
        self._seen: set[bytes] = set()
        self._rung, self._fit = self._climb(np.ones(len(z), dtype=bool), (4, 2))
        self.cost = evidence_cost(self._fit) + np.log(stretch).sum()

    def sort(self, labels: Indices, rounds: int = _ROUNDS) -> Sorting | None:
        """Where the sites settle from `labels` (N,). None if that leads where an earlier start has been."""
        rungs: dict[int, Rung] = {}

        def judge(regime: int, own: Mask) -> Opinion:
            rungs[regime], fit = self._climb(own, rungs.get(regime, (3, 2)))
            gram, nugget = self._gram(rungs[regime][0]), _NUGGETS[rungs[regime][1]]
            mean, std = predictions(fit, gram[own], gram.diagonal() + nugget, own)
            cost = evidence_cost(fit) + np.log(self._stretch[own]).sum()
            return Opinion(cost, (self._z - mean) / std, std * self._stretch)

        return settle(labels, judge, self.votes, np.inf, rounds, self._seen)

    def guess(self, votes: Votes) -> tuple[Indices, float]:
        """The labels (N,) of the best mixture of polynomials, and its cost. The sites must be shuffled."""
        z, slopes = self._z, self._slopes()
        ranks = np.argsort(np.argsort(z)) / len(z)
        starts = [_clusters(slopes, 2), _clusters(slopes, 3), np.digitize(ranks, [0.25, 0.75])]
        starts += [np.digitize(ranks, [share]) for share in (0.2, 0.5, 0.8)]
        triples = slopes[: 3 * min(_TRIPLES, len(z) // 3)].reshape(-1, 3, slopes.shape[1])
        starts += [cdist(triple, slopes).argmin(axis=0) for triple in triples]
        labels, cost = settle_polynomials(self._U, z, self._rates, np.array(starts), votes)
        return labels, cost + np.log(self._stretch).sum()

    def starts(self) -> Iterator[Indices]:
        """First guesses at the labels (N,), those that most often succeed first."""
        z, slopes = self._z, self._slopes()
        yield self.guess(self.votes)[0]
        yield _clusters(slopes, 2)
        yield _clusters(z[:, None], 2)
        yield self._best_cut()
        yield _clusters(slopes, 3)
        for share in (0.2, 0.8):
            yield (z > np.quantile(z, share)).astype(np.intp)
        terms = np.column_stack([np.ones(len(z)), self._U])
        residuals = z - terms @ np.linalg.lstsq(terms, z, rcond=None)[0]
        yield _clusters(residuals[:, None], 2)
        yield from self._neighbourhoods()
        yield _clusters(slopes, 4)

    def _slopes(self) -> Array:
        """(N, n): of the curved part of the fit to all sites. The plane's are the same everywhere."""
        pull = matern_derivatives(_BENDS[self._rung[0]][1] * self._distances)[0] * self._fit.weights
        return (pull @ self._points - pull.sum(axis=1)[:, None] * self._points) * self._rates

    def _best_cut(self) -> Indices:
        """The cut across one input, or across the plane of all, that lets two planes fit best."""
        terms = np.column_stack([np.ones(len(self._z)), self._U])
        trend = terms @ np.linalg.lstsq(terms, self._z, rcond=None)[0]
        along = np.column_stack([self._U, trend])
        edges = np.quantile(along, np.linspace(0.15, 0.85, 7), axis=0)
        cuts = (edges[:, :, None] < along.T).reshape(-1, len(terms))
        weighted = np.stack([cuts, ~cuts])[:, :, None, :] * terms.T
        moments = weighted @ self._z
        normal = weighted @ terms + 1e-6 * np.eye(terms.shape[1])
        explained = (np.linalg.solve(normal, moments[..., None])[..., 0] * moments).sum(axis=(0, 2))
        return cuts[explained.argmax()].astype(np.intp)

    def _neighbourhoods(self) -> Iterator[Indices]:
        """The sites about each of a few that lie far apart, against all the rest."""
        size = min(2 * self._U.shape[1] + FEWEST_SITES, len(self._z) // 3)
        gaps = self._distances.mean(axis=0)
        for count in range(_SEEDS):
            distances = self._distances[gaps.argmax()]
            gaps = np.minimum(gaps, distances) if count else distances
            yield (distances <= np.partition(distances, size)[size]).astype(np.intp)

    @cached_property
    def votes(self) -> Votes:
        return Votes(self._points)

    def _gram(self, bend: int) -> Array:
        if bend not in self._grams:
            weight, rate = _BENDS[bend]
            if rate not in self._curves:
                self._curves[rate] = self._kernel(rate * self._distances)
            self._grams[bend] = self._plane + weight * self._curves[rate]
        return self._grams[bend]

    def _climb(self, own: Mask, rung: Rung) -> tuple[Rung, UnknownMean]:
        """The likeliest rung that steps from `rung` lead to, and the fit there to the `own` sites."""
        rows, z = np.flatnonzero(own), self._z[own]
        blocks: dict[int, Array] = {}
        tried: dict[Rung, tuple[float, UnknownMean]] = {}

        def cost(at: Rung) -> float:
            if not (0 <= at[0] < len(_BENDS) and 0 <= at[1] < len(_NUGGETS)):
                return np.inf
            if at not in tried:
                if at[0] not in blocks:
                    blocks[at[0]] = self._gram(at[0]).take(rows, axis=0).take(rows, axis=1)
                matrix = blocks[at[0]].copy()
                matrix.flat[:: len(rows) + 1] += _NUGGETS[at[1]]
                fit = UnknownMean(cholesky(matrix), z)
                tried[at] = evidence_cost(fit), fit
            return tried[at][0]

        start = None
        while rung != start:
            start = rung
            for bend, noise in ((0, -1), (-1, 0), (1, 0), (0, 1)):
                while cost(step := (rung[0] + bend, rung[1] + noise)) < cost(rung):
                    rung = step
        return rung, tried[rung][1]


def evened(rates: Array) -> Array:
    """Rates that were fitted across a kink overstate the inputs that cross it."""
    return np.sqrt(rates / rates.max())


def _clusters(features: Array, count: int) -> Indices:
    """k-means on `features` (N, d), from equal slices along their principal axis, which needs no seed."""
    centred = features - features.mean(axis=0)
    along = centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1]
    labels = np.argsort(np.argsort(along)) * count // len(along)
    for _ in range(_MEANS_ROUNDS):
        own = labels == np.unique(labels)[:, None]
        labels = cdist(centred, own @ centred / own.sum(axis=1)[:, None]).argmin(axis=1)
    return labels
