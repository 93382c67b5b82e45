"""One regime's kernel fit, which continues it to the sites of the others."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any, Self

import numpy as np
from scipy.spatial import KDTree

from surrogate.core.arrays import Array, Indices, Mask
from surrogate.core.plain_data import PlainData
from surrogate.core.transforms import ResponseTransform
from surrogate.gaussian_process.algebra import UnknownMean, factorise
from surrogate.gaussian_process.kernels import KERNELS
from surrogate.gaussian_process.likelihood import Likelihood, Prior
from surrogate.voronoi.regimes.sorting import Opinion, evidence_cost, predictions
from surrogate.voronoi.table.settings import Metric

# Differences below this share of the response's spread are no evidence. Without such a floor, a few equal
# values would be infinitely likely.
_RESOLUTION = 1e-4
NEGLIGIBLE = 2e-3  # of the response's spread: a regime whose left-out error is less is not split
_LENGTHS, _NUGGETS = (0.03, 1e3), (1e-11, 1.0)
_LENGTH_SPREAD, _POWER_SPREAD = 1.5, 0.5  # scales of the priors: log lengths about their mean, and powers
_MOST_SITES = 400  # in one fit. A regime with more is fitted a patch at a time
_PATCH, _HALO, _SPREAD = 100, 150, 50  # a patch's sites, own sites about it, and own sites from all over


@dataclass(frozen=True, eq=False)
class Regime(PlainData):
    """A Gaussian process for `transform`(y), whose length scales are 1 in the coordinates of `metric`.

    `nugget` is the noise's variance over the signal's. The noise is even in the transformed response, or if
    it is `additive`, in the response itself, as a gauge's is.
    """

    metric: Metric
    transform: ResponseTransform
    kernel: str
    nugget: float
    additive: bool = False

    def __post_init__(self) -> None:
        if self.kernel not in KERNELS:
            raise ValueError(f"unknown kernel {self.kernel!r}")

    def opinion(self, X: Array, y: Array, own: Mask) -> Opinion:
        """Of all the sites X (N, n), y (N,), from the `own` ones."""
        z, stretch = dithered(self.transform.forward(y)), 1 / self.transform.derivative(y)
        mean, std, _, cost = self.continued(X, z, own, y)
        return Opinion(cost + np.log(stretch[own]).sum(), (z - mean) / std, std * stretch)

    def continued(self, X: Array, z: Array, own: Mask, y: Array) -> tuple[Array, Array, Array, float]:
        """At all sites (N,): predictions that leave the site out, their errors, and the fit. And its cost."""
        points, (mean, std, fitted), cost = self.metric.forward(X), np.empty((3, len(X))), 0.0
        noise = self.nugget * self._loudness(y)
        for rows, patch in _patches(points, own):
            known = own[rows]
            cross = KERNELS[self.kernel](points[rows[known]], points[rows])[0]
            fit = UnknownMean(factorise(cross[:, known], noise[rows[known]]), z[rows[known]])
            results = *predictions(fit, cross, 1 + noise[rows], known), fit.mean + fit.weights @ cross
            mean[rows[patch]], std[rows[patch]], fitted[rows[patch]] = (part[patch] for part in results)
            cost += evidence_cost(fit) * known[patch].sum() / known.sum()
        return mean, std, fitted, cost

    def cost(self, X: Array, y: Array, own: Mask) -> float:
        """That of `opinion`, without the predictions."""
        points, z = self.metric.forward(X[own]), dithered(self.transform.forward(y))[own]
        fit = UnknownMean(
            factorise(KERNELS[self.kernel](points, points)[0], self.nugget * self._loudness(y)[own]), z
        )
        return evidence_cost(fit) - np.log(self.transform.derivative(y[own])).sum()

    def tuned(
        self, X: Array, y: Array, own: Mask, usual: Array, bend: Mask, steps: int
    ) -> tuple[Self, float]:
        """After `steps` towards the likeliest settings for the `own` sites, and what the prior charges.

        The powers of the columns marked in `bend` are fitted, and are drawn towards `usual` (n,).
        """
        variables, z = self.metric.variables, dithered(self.transform.forward(y))[own]
        prior = Prior(partial(_prior_cost, usual[bend]), _LENGTHS, _NUGGETS, powers=(-2.0, 2.0))
        counts: Any = 1 / self._loudness(y)[own]
        likelihood = Likelihood(X[own], z, counts, variables, bend, prior, self.kernel, ResponseTransform())
        theta = np.r_[-np.log(self.metric.rates), np.log(self.nugget), variables.power[bend]]
        theta, _ = likelihood.minimise(theta, len(z) / 2, {"maxfun": steps, "maxls": 5, "ftol": 1e-3})
        lengths, nugget, variables = likelihood.unpack(theta)
        charge = prior.cost(theta, X.shape[1])[0]
        return replace(self, metric=Metric(variables, 1 / lengths), nugget=nugget), charge

    def _loudness(self, y: Array) -> Array:
        """The noise's variance (N,) at the values y, over that at the transform's own scale."""
        return (
            (self.transform.derivative(y) * self.transform.scale) ** 2 if self.additive else np.ones(len(y))
        )


def dithered(z: Array) -> Array:
    """z (N,), with a fixed noise of the size of _RESOLUTION."""
    return z + _RESOLUTION * z.std() * _noise(len(z))


@lru_cache(maxsize=4)
def _noise(count: int) -> Array:
    return np.random.default_rng(0).standard_normal(count)


def _prior_cost(usual: Array, theta: Array, n: int) -> tuple[float, Array]:
    """Cauchy in the log lengths about their mean, so that an input can drop out, and normal in the powers."""
    spread, bend = (theta[:n] - theta[:n].mean()) / _LENGTH_SPREAD, (theta[n + 1 :] - usual) / _POWER_SPREAD
    by_spread = 2 * spread / (1 + spread**2) / _LENGTH_SPREAD
    gradient = np.concatenate([by_spread - by_spread.mean(), [0.0], bend / _POWER_SPREAD])
    return np.log1p(spread**2).sum() + bend @ bend / 2, gradient


def _patches(points: Array, own: Mask) -> Iterator[tuple[Indices, Mask]]:
    """The rows of each fit, and which of them it answers for. Every site is answered for once."""
    sites = np.flatnonzero(own)
    if len(sites) <= _MOST_SITES:
        yield np.arange(len(points)), np.ones(len(points), dtype=bool)
        return
    tree, spread = KDTree(points[sites]), sites[:: len(sites) // _SPREAD]
    waiting = [np.arange(len(points))]
    while waiting:
        patch = waiting.pop()
        if len(patch) > _PATCH:
            along = points[patch, np.ptp(points[patch], axis=0).argmax()]
            waiting += np.array_split(patch[np.argsort(along, kind="stable")], 2)
            continue
        near = sites[tree.query(points[patch], 12)[1].T.ravel()]  # every site's nearest first
        near = near[np.sort(np.unique(near, return_index=True)[1])]
        rows = np.unique(np.r_[patch, near[~np.isin(near, patch)][:_HALO], spread])
        yield rows, np.isin(rows, patch)
