"""Sobol indices of a cheap function of independent inputs, each spread evenly from 0 to 1."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.stats import qmc

from problems.arrays import Array

Predict = Callable[[Array], Array]  # responses (B, R) at inputs (B, n)

REPLICATES = 8  # independent scramblings, whose scatter gives the sampling error
FEWEST_POINTS = 32  # of a replicate, however many inputs share the evaluations
STANDARD_ERRORS = 2.4  # 95 % for that many replicates
# Replicates whose variances differ by this share rest on a few extremes. They are drawn again, crowded
# toward those, and at most so many times in all.
LONG_TAIL, ROUNDS = 0.05, 3
BINS = np.sin(np.linspace(0, np.pi / 2, 25)) ** 2  # of an input, finer toward the ends, where extremes lie
# The share of an input's points that crowd is this times its total index: the weights of inputs that do not
# matter would be mere noise. It is at most half, so that no input's weight is over 2.
CROWDING, MOST_MOVED = 2.0, 0.5
SKEW = 2.0  # times the variances' scatter, on the sampling error: an extreme that none met is not in that
TILT = 4.0  # a model tilts an effect by up to this many times its error over the root of its rows


@dataclass(frozen=True)
class Indices:
    """Estimates (R, n), and the ends of an interval that allows for the model's error and for sampling."""

    value: Array
    low: Array
    high: Array


class Replicate(NamedTuple):
    """First-order and total `parts` (2, R, n) of the `variances` (R,), and what each input's bins add."""

    parts: Array
    variances: Array
    by_bin: Array


def first_and_total(
    predict: Predict, n: int, errors: Array, rows: int, evaluations: int, rivals: Sequence[Predict] = ()
) -> tuple[Indices, Indices]:
    """On about so many `evaluations` of a model that was fitted to `rows` samples.

    `errors` (R,) bounds each model's RMSE over the response's standard deviation, or is NaN. The `rivals`
    are equally likely forms of the function, whose differences are added to the intervals.
    """
    count = max(2 ** round(np.log2(evaluations / (REPLICATES * (n + 2)))), FEWEST_POINTS)
    crowded = np.tile(np.diff(BINS), (n, 1))
    for turn in range(ROUNDS):
        shares, seeds = crowded, range(turn * REPLICATES, (turn + 1) * REPLICATES)
        replicates = [_replicate(predict, shares, count, seed) for seed in seeds]
        parts, variances, by_bin = map(np.array, zip(*replicates, strict=True))
        variance = variances.mean(axis=0) + 1e-300
        # Pooled by their variances, since the replicate that meets a rare extreme knows most about it.
        pooled, unevenness = parts.mean(axis=0) / variance[:, None], variances.std(axis=0) / variance
        if not (is_long := unevenness > max(LONG_TAIL, 2 / np.sqrt(count))).any():  # twice a normal one's
            break
        needed = (by_bin.mean(axis=0) / variance[:, None, None])[is_long].mean(axis=0)
        moved = np.minimum(CROWDING * pooled[1, is_long].max(axis=0), MOST_MOVED)[:, None]
        crowded = (1 - moved) * np.diff(BINS) + moved * needed / needed.sum(axis=1, keepdims=True)
    misses = (parts - pooled * variances[:, None, :, None]) / variance[:, None]
    scatter = misses.std(axis=0, ddof=1) / np.sqrt(REPLICATES) * (1 + SKEW * unevenness[:, None])
    if rivals:
        others = [_replicate(rival, shares, count, seeds[0]) for rival in rivals]
        scatter = np.hypot(
            scatter, np.std([o.parts / (o.variances[:, None] + 1e-300) for o in others], axis=0)
        )
    (first, total), scatter = np.clip(pooled, 0.0, 1.0), STANDARD_ERRORS * scatter
    first = np.minimum(first, total)
    return _bounded(first, scatter[0], errors, rows), _bounded(total, scatter[1], errors, rows)


def _replicate(predict: Predict, shares: Array, count: int, seed: int) -> Replicate:
    """Saltelli's and Jansen's estimators, from points of which each input's bins hold these `shares` (n, K).

    With points A and B, and C_i as A but for input i from B, the part of the variance that input i causes
    alone is E[f(B) (f(C_i) - f(A))], and its total part is E[(f(C_i) - f(A))^2] / 2.
    """
    n, levels = len(shares), np.c_[np.zeros(len(shares)), shares.cumsum(axis=1)]
    even = qmc.Sobol(2 * n, rng=seed).random(count)
    points = np.column_stack([np.interp(u, levels[i % n], BINS) for i, u in enumerate(even.T)])
    bins = np.clip(np.searchsorted(BINS, points) - 1, 0, shares.shape[1] - 1)
    A, B = np.hsplit(points, 2)
    of_a, of_b = np.hsplit((np.diff(BINS) / shares)[np.arange(2 * n) % n, bins], 2)
    values = predict(np.vstack([A, B, *(np.where(np.arange(n) == i, B, A) for i in range(n))]))
    weights = np.array([of_a.prod(axis=1), of_b.prod(axis=1)])
    values = (values - np.average(values[: 2 * count], 0, weights.ravel())).reshape(n + 2, count, -1)
    changes, squares = (values[2:] - values[0]), weights[..., None] * values[:2] ** 2 / (2 * count)
    first = np.einsum("p,pr,ipr->ri", weights.prod(axis=0), values[1], changes) / count
    total = np.einsum("p,pi,ipr->ri", weights[0], of_b, changes**2) / (2 * count)
    by_bin = np.zeros((n, shares.shape[1], values.shape[2]))
    for half, own in zip(np.hsplit(bins, 2), squares, strict=True):
        np.add.at(by_bin, (np.arange(n), half), own[:, None])
    return Replicate(np.array([first, total]), squares.sum(axis=(0, 1)), by_bin.transpose(2, 0, 1))


def _bounded(value: Array, scatter: Array, errors: Array, rows: int) -> Indices:
    """An index is sin^2 of an angle between the response and a subspace of functions.

    A relative error e turns the response by at most arcsin e, and typically by a multiple of e / sqrt(rows).
    Beside that, the share e^2 of the variance that the model misses may belong to any input.
    """
    error = np.minimum(errors, 1.0)[:, None]
    angle, turn = np.arcsin(np.sqrt(value)), np.minimum(TILT * error / np.sqrt(rows), np.arcsin(error))
    low, high = ((1 - error**2) * np.sin(np.clip(angle + t, 0, np.pi / 2)) ** 2 for t in (-turn, turn))
    return Indices(value, np.maximum(low - scatter, 0.0), np.minimum(high + error**2 + scatter, 1.0))
