"""Fits that swing wildly where no sample is, which leaving out samples cannot show."""

import numpy as np

from surrogate.core.arrays import Array

PROBES = 300  # enough that a few fall in the corners, at about the cost of one more fit
EDGE_SHARE = 0.05  # of the probes, at each end of each input
ALLOWANCE = 0.5  # of the samples' range: what a fit may rise above them, or fall below, unpunished
CLOSE = 1e-2  # a fit with less error than this is allowed more


def probes(X: Array) -> Array:
    """(PROBES, n): new combinations of each input's values, some of them one gap beyond its ends.

    Random samples stop about a gap short of the ranges that they were drawn from, and that the model will be
    asked about. An input with repeated ends, as on a grid, has no such gap; a positive one stays positive.
    """
    rng, ordered = np.random.default_rng(0), np.sort(X, axis=0)
    points = np.take_along_axis(ordered, rng.integers(len(X), size=(PROBES, X.shape[1])), axis=0)
    if len(X) < 4:
        return points
    low = ordered[0] - (ordered[3] - ordered[0]) / 3 * (ordered[1] > ordered[0])
    high = ordered[-1] + (ordered[-1] - ordered[-4]) / 3 * (ordered[-2] < ordered[-1])
    low = np.where(ordered[0] > 0, np.maximum(low, ordered[0] / 30), low)
    chance = rng.random(points.shape)
    return np.where(chance < EDGE_SHARE, low, np.where(chance > 1 - EDGE_SHARE, high, points))


def swing(values: Array, z: Array, error: float) -> float:
    """The mean square of what a fit's `values` at the probes exceed the allowance by, over z's range.

    It is left squared, so that a response that really climbs in a corner pays little and a wild fit much.
    The closer the fit, by its left-out `error` over the range, the farther it is believed.
    """
    allowance = ALLOWANCE * max(1.0, np.sqrt(CLOSE / error))
    excess = np.abs(values - (z.max() + z.min()) / 2) / (np.ptp(z) or 1.0) - 0.5 - allowance
    return float(np.mean(np.maximum(excess, 0) ** 2))
