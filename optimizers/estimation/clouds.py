"""Weighted points that stand for the inputs' scatter, in standard normal coordinates z.

A rare event is sampled by importance: about each of its design points, which are the likeliest places where
it happens. Points are also spread widely, which bounds the weights and finds what the search has missed.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import log_ndtr, logsumexp, ndtri

from problems.arrays import Array

REPLICATES = 8  # independent scramblings, dealt out in turn, whose scatter gives the sampling error
FARTHEST = 7.0  # beyond this lies a chance of 1e-12
BULK_SHARE, WIDE_SHARE = 0.2, 0.15  # of the points; the first bounds every weight by 5
# The search for design points need only land within the unit spread of the points that are drawn about them.
STARTS, STEPS, LONGEST_STEP, ARRIVED = 8, 8, 2.5, 0.1
DIFFERENCE = 0.02  # of a standard deviation, which is long enough to step over a posterior's round-off

Margin = Callable[[Array], Array]  # (P,) at z (P, d), positive where the event happens


@dataclass(frozen=True)
class Cloud:
    """Points z (P, d) whose `weights` sum to 1. Its first points are a smaller cloud of the same kind."""

    z: Array
    weights: Array

    def part(self, rows: slice) -> "Cloud":
        return Cloud(self.z[rows], self.weights[rows] / self.weights[rows].sum())


@lru_cache(maxsize=16)
def _sobol(dimension: int, count: int) -> tuple[Array, Array]:
    """A uniform column (P,), and standard normal ones (P, d)."""
    from scipy.stats import qmc  # it takes half a second to load

    blocks = [qmc.Sobol(dimension + 1, rng=seed).random(count // REPLICATES) for seed in range(REPLICATES)]
    points = np.stack(blocks, axis=1).reshape(count, -1)
    return points[:, 0], ndtri(np.clip(points[:, 1:], 1e-12, 1 - 1e-12))


def bulk(dimension: int, count: int) -> Cloud:
    """For means and standard deviations. It is a little too wide, which tames a response's long tail."""
    scale = 1 + 0.6 / max(dimension, 1) ** 0.75
    z = scale * _sobol(dimension, count)[1]
    return _weighted(z, -(z**2).sum(axis=1) / (2 * scale**2))


def wide_scale(dimension: int) -> float:
    """The standard deviation at which points reach the tails, without all of them lying there."""
    return 1 + 2.4 / np.sqrt(max(dimension, 1))


def about(centres: Array, count: int) -> Cloud:
    """For an event whose design points are `centres` (K, d), of which there may be none."""
    dimension = centres.shape[1]
    # The root of each chance, so that a lesser way of failing is not starved of points.
    likely = np.exp(log_ndtr(-np.linalg.norm(centres, axis=1)) / 2)
    shares = np.r_[BULK_SHARE, WIDE_SHARE, (1 - BULK_SHARE - WIDE_SHARE) * likely / (likely.sum() or 1.0)]
    shares /= shares.sum()
    means = np.vstack([np.zeros((2, dimension)), centres])
    scales = np.r_[1.0, wide_scale(dimension), np.ones(len(centres))]
    pick, normal = _sobol(dimension, count)
    part = np.minimum(np.searchsorted(np.cumsum(shares), pick), len(shares) - 1)
    z = means[part] + scales[part, None] * normal
    densities = np.log(shares) - dimension * np.log(scales) - cdist(z, means, "sqeuclidean") / (2 * scales**2)
    return _weighted(z, logsumexp(densities, axis=1))


def _weighted(z: Array, log_density: Array) -> Cloud:
    logs = -(z**2).sum(axis=1) / 2 - log_density
    weights = np.exp(logs - logs.max())
    return Cloud(z, weights / weights.sum())


def design_points(margin: Margin, dimension: int, radius: float | None = None) -> Array:
    """(K, d), the likeliest first: the points nearest the origin where the margin is 0.

    The search is Hasofer and Lind's, z <- (grad.z - margin) grad / |grad|^2, damped and from several starts.
    With a `radius` it finds where the margin is greatest on that sphere instead.
    """
    spread = wide_scale(dimension) * _sobol(dimension, 256)[1]
    values = np.nan_to_num(margin(spread), nan=-np.inf)
    nearest_first = np.lexsort((-values, np.where(values > 0, (spread**2).sum(axis=1), np.inf)))
    z = np.vstack([np.zeros(dimension), spread[nearest_first[:STARTS]], spread[:STARTS]])
    stencil = DIFFERENCE * np.vstack([np.zeros(dimension), np.eye(dimension)])
    for step in range(STEPS):
        values = margin((z[:, None] + stencil).reshape(-1, dimension)).reshape(len(z), -1)
        slopes = np.nan_to_num(values[:, 1:] - values[:, :1], posinf=0.0, neginf=0.0) / DIFFERENCE
        steepness = np.maximum(_lengths(slopes), 1e-300)
        gap = np.clip(np.nan_to_num(values[:, :1] / steepness, nan=-1e3), -1e3, 1e3)
        towards = slopes / steepness
        reach = (towards * z).sum(axis=1, keepdims=True) - gap if radius is None else radius
        move = np.clip(reach, -FARTHEST, FARTHEST) * towards - z
        z = z + move * np.minimum(1.0 if step < STEPS // 2 else 0.5, LONGEST_STEP / (_lengths(move) + 1e-12))
        if np.abs(move).max() < ARRIVED:
            break
    z = z[np.argsort(-values[:, 0])] if radius is not None else z[np.abs(gap[:, 0]) < 1.0]
    if radius is None:
        z = z[np.argsort(_lengths(z)[:, 0])]
    repeats = np.tril(cdist(z, z) < 0.5, -1).any(axis=1)
    return z[~repeats]


def _lengths(vectors: Array) -> Array:
    return np.linalg.norm(vectors, axis=1, keepdims=True)
