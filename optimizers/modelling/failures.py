"""Where analyses fail."""

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import nnls
from scipy.spatial.distance import cdist

from problems.arrays import Array

MOST_POINTS = 150
BEND = 1.0  # the weight of curved and local parts of the boundary, against its flat part
SAFE_SIDE = 0.3


class FailureBoundary:
    """A smooth function that is negative where analyses are expected to succeed.

    It is the widest-margin separator of the successes (-1 or less) from the failures (1 or more),
    for the kernel 10 + u.u' + (1 + r) exp(-r), r = 2 |u - u'|. A design on the boundary lies between
    the two, so repeated tries close in on an edge by bisection, from a little on its safe side.
    """

    def __init__(self, succeeded: Array, failed: Array, focus: Array) -> None:
        points = np.vstack([succeeded, failed])
        sides = np.r_[-np.ones(len(succeeded)), np.ones(len(failed))]
        gaps = cdist(succeeded, failed)
        opposed = np.r_[gaps.min(axis=1), gaps.min(axis=0)]
        kept = np.argsort(opposed + np.linalg.norm(points - focus, axis=1))[:MOST_POINTS]
        self._focus = focus
        self._points, sides = points[kept] - focus, sides[kept]
        gram = self._kernel(self._points) * np.outer(sides, sides) + 1e-11 * np.eye(len(kept))
        factor = np.linalg.cholesky(gram)
        target = solve_triangular(factor, np.ones(len(kept)), lower=True)
        self._weights = sides * nnls(factor.T, target, maxiter=100 * len(kept))[0]

    def _kernel(self, offsets: Array) -> Array:
        r = 2 * cdist(offsets, self._points)
        return 10 + 10 * offsets @ self._points.T + BEND * (1 + r) * np.exp(-r)

    def __call__(self, u: Array) -> Array:
        """Values (B,) at points u (B, n)."""
        return self._kernel(u - self._focus) @ self._weights + SAFE_SIDE

    def gradient(self, u: Array) -> Array:
        apart = u - self._focus - self._points
        pull = -4 * BEND * np.exp(-2 * np.linalg.norm(apart, axis=1))
        return self._weights @ (10 * self._points + pull[:, None] * apart)
