"""Where analyses fail, as one more response: it is positive there."""

import numpy as np

from optimizers.posterior.base import Posterior, Quantiles
from problems.arrays import Array
from problems.expressions import Expression
from surrogate.gaussian_process.boundary import FailureBoundary

FAILING = "the analysis fails"
FAILURE_MARGIN = Expression(f"`{FAILING}`")
REJECTED = "a pass or fail is failed"  # its edge is modelled alike
REJECTION_MARGIN = Expression(f"`{REJECTED}`")
LENGTH = 0.5  # of the samples' ranges: the edge may bend, but not between one sample and the next
DOUBT = 0.5  # signs alone leave the hidden function's size in far more doubt than the place of its zero


class Failing(Posterior):
    """From the inputs of the analyses that succeeded, and of those that failed."""

    def __init__(self, succeeded: Array, failed: Array) -> None:
        both = np.vstack([succeeded, failed])
        self._centre, spans = both.mean(axis=0), np.ptp(both, axis=0)
        self._varies, self._spans = spans > 0, np.where(spans > 0, spans, 1.0)
        origin = np.zeros(both.shape[1])
        self._boundary = FailureBoundary(self._unit(succeeded), self._unit(failed), origin, length=LENGTH)

    def mean(self, X: Array) -> Array:
        return self._boundary.belief(self._unit(X))[0][:, None]

    def quantiles(self, X: Array) -> Quantiles:
        mean, std = self._boundary.belief(self._unit(X))
        return lambda deviates: mean[:, None] + DOUBT * std[:, None] * deviates

    def lengths(self, x: Array) -> Array:
        return self._spans

    def _unit(self, X: Array) -> Array:
        return (X - self._centre) / self._spans * self._varies
