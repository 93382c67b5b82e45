"""What a posterior has smoothed away, put back near the samples.

The blend may take a wavy response for a noisy one. The search for a front would then believe that repeating
a design can improve on it, and spend the budget on that.
"""

import numpy as np
from scipy.spatial.distance import cdist

from optimizers.posterior.base import Posterior, Quantiles
from problems.arrays import Array
from surrogate.core.box import Box
from surrogate.gaussian_process.algebra import Conditioned

LENGTH = 0.08  # of the unit box: about the spacing of designs along a front, beyond which the trend rules
NUGGET = 1e-4  # leaves a hundredth of the error at a sample, and lets samples nearly coincide
MOST_SITES = 300  # the latest, which keeps the cost below that of the blend


class Interpolating(Posterior):
    """`smooth`, plus a Matern 3/2 process of short range through its residuals at X (N, n) and y (N, R).

    Its errors shrink by the share of that process's standard deviation which the samples leave. The
    correction is too wavy to steer SQP, so `linearize` leaves it out.
    """

    def __init__(self, smooth: Posterior, X: Array, y: Array, box: Box) -> None:
        self._smooth, self._box, X, y = smooth, box, X[-MOST_SITES:], y[-MOST_SITES:]
        self._process = Conditioned(_matern, box.unit(X), NUGGET, prior=1.0)
        # Not `smooth.mean`: a blend passes through far samples that the middle of its draws misses.
        residuals = y - smooth.quantiles(X)(np.zeros((1, 1, 1)))[0]
        self._weights = self._process.weights(np.nan_to_num(residuals, posinf=0.0, neginf=0.0))

    def mean(self, X: Array) -> Array:
        return self.quantiles(X)(np.zeros((1, 1, 1)))[0]

    def quantiles(self, X: Array) -> Quantiles:
        u, smooth = self._box.unit(X), self._smooth.quantiles(X)
        correction, share = _matern(u, self._process.sites) @ self._weights, self._process.variance(u) ** 0.5
        return lambda deviates: smooth(deviates * share[:, None]) + correction

    def linearize(self, x: Array) -> tuple[Array, Array]:
        return self._smooth.linearize(x)

    def with_site(self, x: Array) -> Posterior:
        return self._smooth.with_site(x)


def _matern(A: Array, B: Array) -> Array:
    r = cdist(A, B) / LENGTH
    return (1 + r) * np.exp(-r)
