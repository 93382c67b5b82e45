"""Where analyses fail, as one more response: it is positive there."""

import numpy as np
from scipy.spatial.distance import cdist

from problems.arrays import Array
from problems.expressions import Expression
from surrogate.gaussian_process.boundary import FailureBoundary

FAILING = "the analysis fails"
FAILURE_MARGIN = Expression(f"`{FAILING}`")
LENGTH = 0.5  # of the samples' ranges
DOUBT = 0.5  # signs alone leave the hidden function's size in far more doubt than the place of its zero
RESOLUTION = 0.1  # of the ranges: the distance over which one analysis settles whether others would fail


class Failing:
    """A `Column`, from the features of the analyses that succeeded and of those that failed."""

    miss = 0.0

    def __init__(self, succeeded: Array, failed: Array) -> None:
        both = np.vstack([succeeded, failed])
        self._centre, spans = both.mean(axis=0), np.ptp(both, axis=0)
        self._spans = np.where(spans > 0, spans, np.inf)
        origin = np.zeros(both.shape[1])
        self._boundary = FailureBoundary(self._unit(succeeded), self._unit(failed), origin, length=LENGTH)

    def mean(self, F: Array) -> Array:
        return self._boundary.belief(self._unit(F))[0]

    def std(self, F: Array) -> Array:
        return DOUBT * self._boundary.belief(self._unit(F))[1]

    def values(self, latent: Array) -> Array:
        return latent

    def correlation(self, A: Array, B: Array, pending: Array) -> Array:
        def near(one: Array, other: Array) -> Array:
            return np.exp(-cdist(self._unit(one), self._unit(other)) / RESOLUTION)

        return near(A, B) * (1 - near(pending, B).max(axis=0, initial=0.0))

    def _unit(self, F: Array) -> Array:
        return (F - self._centre) / self._spans
