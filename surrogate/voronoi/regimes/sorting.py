"""Moving each site to the regime that predicts it best, until none moves.

This knows nothing of how a regime is fitted. It works on plain arrays, and every cost in it is minus a log
probability of the response in its own units, so that fits with different transforms can be compared.
"""

from collections.abc import Callable, Sequence
from math import lgamma, log, pi
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from surrogate.core.arrays import Array, Indices, Mask
from surrogate.gaussian_process.algebra import UnknownMean, factorise, half_log_det, inverse_factor

FEWEST_SITES = 4  # in a regime: of fewer, nothing can be learnt
STRAY = -1  # the label of a site that no regime explains, such as one of a regime with too few sites
_SHARPNESSES = np.array([2.0, 4.0, 8.0, 16.0])  # tried on the votes, from a vague boundary to a clear one
_VOTE_RIDGE = 0.1  # labels are steps, which a smooth fit must not follow closely


class Opinion(NamedTuple):
    """What one regime's fit says of all N sites. Each of its own sites is left out in turn.

    `cost` is minus the log evidence of its own sites. `excess` (N,) is each value less its prediction, in
    standard errors, and `std` (N,) is that standard error in the response's units.
    """

    cost: float
    excess: Array
    std: Array

    @property
    def surprise(self) -> Array:
        """Minus the log density (N,) of Student's t with 4 degrees of freedom, whose tails forgive."""
        return np.log(self.std) + 2.5 * np.log1p(self.excess**2 / 4)

    def miss(self, own: Mask) -> float:
        """The RMSE at the sites marked."""
        return float(np.sqrt(np.mean((self.excess * self.std)[own] ** 2)))

    def cost_of_lying(self, side: int) -> Array:
        """Minus the log chance (N,) that the regime lies below each value (`side` 1), or above it (-1)."""
        s = side * self.excess / np.sqrt(4 + self.excess**2)
        return -np.log((1 + s) ** 2 * (2 - s) / 4 + 1e-12)


class Sorting(NamedTuple):
    """Each site's regime (N,), counted from 0; the regimes' opinions; and the cost of values and labels."""

    labels: Indices
    opinions: Sequence[Opinion]
    cost: float


Judge = Callable[[int, Mask], Opinion]  # fits a regime, by its number at the start, to the sites marked


class Votes:
    """Which regime the other sites suggest for each of `points` (N, n), by a ridge fit to their labels."""

    def __init__(self, points: Array) -> None:
        points = points - points.mean(axis=0)
        points /= np.sqrt((points**2).sum(axis=1).mean()) or 1.0
        gram = 1 + points @ points.T + np.exp(-cdist(points, points, "sqeuclidean"))
        inverse = inverse_factor(factorise(gram, _VOTE_RIDGE))
        precision = inverse.T @ inverse
        self._left_out = np.eye(len(points)) - precision / precision.diagonal()[:, None]

    def scores(self, own: Mask) -> Array:
        """About 1 (K, N) where the others suggest a regime, and 0 where not, given its `own` sites (K, N)."""
        return own @ self._left_out.T

    def costs(self, own: Mask) -> Array:
        """Minus the log chance (K, N) of each regime at each site, given which sites are its `own` (K, N)."""
        scores = _SHARPNESSES[:, None, None] * self.scores(own)
        costs = np.log(np.exp(scores).sum(axis=1, keepdims=True)) - scores
        return costs[(costs * own).sum(axis=(1, 2)).argmin()]


def settle(
    labels: Indices, judge: Judge, votes: Votes, stray_cost: float, rounds: int, seen: set[bytes]
) -> Sorting | None:
    """The cheapest sorting on the way from `labels` (N,); None if no two regimes last.

    This is classification EM (Celeux and Govaert, 1992) with leave-one-out densities. A label costs what the
    likeliest join says: under a maximum the other regimes must lie below the site's value, under a minimum
    above it, and with a boundary the other sites vote. A site is a STRAY if every regime costs it more than
    `stray_cost`. The moves stop at labels that are in `seen`, to which they add.
    """
    best = None
    for _ in range(rounds):
        names = np.flatnonzero(np.bincount(labels[labels != STRAY]) >= FEWEST_SITES)
        own = labels == names[:, None]
        if len(names) < 2 or (key := own[np.argsort(own.argmax(axis=1))].tobytes()) in seen:
            break
        seen.add(key)
        opinions = [judge(int(name), sites) for name, sites in zip(names, own, strict=True)]
        joins = [votes.costs(own)]
        for side in (1, -1):
            lying = np.array([opinion.cost_of_lying(side) for opinion in opinions])
            joins.append(lying.sum(axis=0) - lying)
        strays = ~own.any(axis=0)
        cost = sum(opinion.cost for opinion in opinions) + min(join[own].sum() for join in joins)
        cost += sum([stray_cost] * strays.sum())
        if cost < (best.cost if best else np.inf):
            best = Sorting(np.where(strays, STRAY, own.argmax(axis=0)), opinions, cost)
        surprise = np.array([opinion.surprise for opinion in opinions])
        totals = min((surprise + join for join in joins), key=lambda total: total.min(axis=0).sum())
        labels = np.where(totals.min(axis=0) > stray_cost, STRAY, names[totals.argmin(axis=0)])
    return best


def cost_of_straying(y: Array) -> float:
    """Of a site that is one in N and may have any value in the range of y (N,), with a margin for luck."""
    return float(np.log(len(y) * np.ptp(y))) + 2


def evidence_cost(fit: UnknownMean) -> float:
    """Minus the log density of a process's values, with its mean and its scale integrated out.

        (v / 2) log(pi z' P z) - log Gamma(v / 2) + (1 / 2) log det K + (1 / 2) log(1' K^-1 1),   v = N - 1

    Unlike a likelihood that only tunes a kernel, it keeps the terms in N, since regimes differ in size.
    """
    half = (len(fit.z) - 1) / 2
    volume = half_log_det(fit.factor) + log(fit.total) / 2
    return half * log(pi * max(fit.squares, 1e-200)) - lgamma(half) + volume


def predictions(fit: UnknownMean, cross: Array, prior: Array | float, own: Mask) -> tuple[Array, Array]:
    """The mean and the standard error (N,) of an observation at each site, with the `own` ones left out.

    `cross` (own, N) holds the covariances with the fit's sites, and `prior` each observation's variance.
    """
    inverse = inverse_factor(fit.factor)
    white = inverse @ cross
    variance = prior - np.einsum("ij,ij->j", white, white) + (1 - fit.ones @ cross) ** 2 / fit.total
    mean = fit.mean + fit.weights @ cross
    precision = np.maximum(np.einsum("ij,ij->j", inverse, inverse) - fit.ones**2 / fit.total, 1e-300)
    mean[own], variance[own] = fit.z - fit.weights / precision, 1 / precision
    return mean, np.sqrt(np.maximum(variance, 1e-14) * max(fit.squares, 1e-200) / (len(fit.z) - 1))
