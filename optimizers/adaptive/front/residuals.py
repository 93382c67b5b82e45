"""What the model has smoothed away, put back near the samples.

The blend may take a wavy response for a noisy one. The search would then believe that repeating a design
can improve on it, and spend the budget on that.
"""

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular
from scipy.spatial.distance import cdist

from problems.arrays import Array

LENGTH = 0.08  # in the unit box
NUGGET = 1e-4
MOST_SITES = 300


class Residuals:
    """A Gaussian process of short range through the `residuals` (N, K) at the latest `sites` (N, n)."""

    def __init__(self, sites: Array, residuals: Array) -> None:
        self._sites = sites[-MOST_SITES:]
        gram = self._correlations(self._sites) + NUGGET * np.eye(len(self._sites))
        self._factor = cholesky(gram, lower=True)
        self._weights = cho_solve((self._factor, True), residuals[-MOST_SITES:])

    def __call__(self, u: Array) -> tuple[Array, Array]:
        """The correction (B, K) at points u, and the share (B, 1) of the model's error that is left there."""
        cross = self._correlations(u)
        explained = (solve_triangular(self._factor, cross.T, lower=True, check_finite=False) ** 2).sum(axis=0)
        return cross @ self._weights, np.sqrt(np.maximum(1 - explained, 0.0))[:, None]

    def _correlations(self, u: Array) -> Array:
        r = cdist(u, self._sites) / LENGTH
        return (1 + r) * np.exp(-r)
