"""A statistic of weighted values."""

import numpy as np

from problems.arrays import Array
from problems.expressions.statistics import Statistic

BAND = 0.2  # a smoothed quantile averages the levels within this share of its tail


def reduce(statistic: Statistic, values: Array, weights: Array, lost: Array) -> Array:
    """(D, entries) for D sets of values (D, P, entries), with weights (P,) that sum to 1.

    Points that are `lost` (D, P) have no value. They are left out, and for a chance they count as misses.
    """
    weights = np.where(lost, 0.0, weights)
    if statistic.kind == "chance":
        return np.einsum("dp,dpe->de", weights, values > 0)
    values = np.where(lost[..., None], 0.0, values)
    weights /= weights.sum(axis=1, keepdims=True)
    if statistic.kind == "quantile":
        return quantile(values, weights, statistic.level)
    origin = values[:, :1]  # so that a value that does not scatter has a deviation of exactly 0
    mean = np.einsum("dp,dpe->de", weights, values - origin)
    if statistic.kind == "expected":
        return origin[:, 0] + mean
    return np.sqrt(np.einsum("dp,dpe->de", weights, (values - origin - mean[:, None]) ** 2))


def quantile(values: Array, weights: Array, level: float, band: float = 1e-3) -> Array:
    """The mean of the quantile function over the levels within `band` times the tail's chance of `level`."""
    sign, tail = (1.0, level) if level < 0.5 else (-1.0, 1 - level)
    order = np.argsort(sign * values, axis=1)
    passed = np.cumsum(np.take_along_axis(weights[..., None], order, axis=1), axis=1)
    shares = np.diff(np.clip((passed / tail - 1) / (2 * band) + 0.5, 0.0, 1.0), axis=1, prepend=0.0)
    return (shares * np.take_along_axis(values, order, axis=1)).sum(axis=1)
