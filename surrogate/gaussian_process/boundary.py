"""Where analyses fail."""

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import log_ndtr

from surrogate.core.arrays import Array
from surrogate.gaussian_process.algebra import factorise, variance_left, whiten

MOST_POINTS = 100  # those nearest the focus and the other side; each sweep costs their cube
BEND = 0.3  # the weight of curved and local parts of the boundary, against its flat part
BLUR = 1e-9  # variance that keeps the algebra sound when a success and a failure nearly coincide
SWEEPS = 25  # a fixed number, so that the function does not jump with a test of convergence
DAMPING = 0.6  # sites that are updated all at once overshoot if they take the whole step
SAFE_SIDES = (0.2, 0.6, 1.0, 1.5)  # standard errors, by the steps that have lately failed


class FailureBoundary:
    """A smooth function that is negative where analyses are expected to succeed.

    An analysis fails where a hidden Gaussian process is positive. Its kernel is 1 + d.d' + b (1 + r) exp(-r),
    with d the offset from the focus in units of `length`, and r = 2 |d - d'|. Expectation propagation
    (Minka, 2001) gives its mean and standard error, given only the signs. The function is the mean plus a few
    errors, so that designs on the boundary close in on an edge by bisection, from its safe side.
    """

    def __init__(
        self, succeeded: Array, failed: Array, focus: Array, caution: int = 0, length: float = 1.0
    ) -> None:
        points = np.vstack([succeeded, failed])
        sides = np.r_[-np.ones(len(succeeded)), np.ones(len(failed))]
        gaps = cdist(succeeded, failed)
        opposed = np.r_[gaps.min(axis=1), gaps.min(axis=0)]
        kept = np.argsort(opposed + np.linalg.norm(points - focus, axis=1))[:MOST_POINTS]
        self._focus, self._length = focus, length
        self._safe_side = SAFE_SIDES[min(caution, len(SAFE_SIDES) - 1)]
        self._points = (points[kept] - focus) / length
        self._weights, self._whiten = _propagate(self._kernel(self._points), sides[kept])
        # A focus that has succeeded must count as safe, however cautious the search.
        self._relief = 0.0
        if (succeeded == focus).all(axis=1).any():
            self._relief = max(float(self(focus[None])[0]), 0.0)

    def __call__(self, u: Array) -> Array:
        """Values (B,) at points u (B, n)."""
        mean, error = self.belief(u)
        return mean + self._safe_side * error - self._relief

    def belief(self, u: Array) -> tuple[Array, Array]:
        """The hidden function's mean and standard error (B,), with no safe side added."""
        offsets = (u - self._focus) / self._length
        cross = self._kernel(offsets)
        return cross @ self._weights, self._error(offsets, cross)

    def gradient(self, u: Array) -> Array:
        """Of the function (n,), at one point u (n,)."""
        offset = (u - self._focus) / self._length
        apart, cross = offset - self._points, self._kernel(offset[None])
        slopes = self._points - 4 * BEND * np.exp(-2 * np.linalg.norm(apart, axis=1))[:, None] * apart
        by_variance = offset - (self._whiten @ cross[0]) @ (self._whiten @ slopes)  # half of its gradient
        by_error = by_variance / self._error(offset[None], cross)
        return (self._weights @ slopes + self._safe_side * by_error) / self._length

    def _kernel(self, offsets: Array) -> Array:
        r = 2 * cdist(offsets, self._points)
        return 1 + offsets @ self._points.T + BEND * (1 + r) * np.exp(-r)

    def _error(self, offsets: Array, cross: Array) -> Array:
        prior = 1 + BEND + (offsets**2).sum(axis=1)
        return np.sqrt(variance_left(prior, cross @ self._whiten.T, axis=1) + BLUR)


def _propagate(gram: Array, sides: Array) -> tuple[Array, Array]:
    """Weights a and a matrix W such that the mean is k.a, and the variance k(u, u) - |W k|^2.

    All sites are updated together, in the notation of Rasmussen and Williams (2006), section 3.6.
    """
    tau, nu, prior = np.zeros(len(sides)), np.zeros(len(sides)), np.diag(gram)
    for sweep in range(SWEEPS + 1):
        root = np.sqrt(tau)
        # B = I + T^1/2 K T^1/2 has no eigenvalue below 1, so it needs no jitter.
        whitening = whiten(factorise(root[:, None] * gram * root, 1.0, jitter=0.0), np.diag(root))
        weights = whitening.T @ (whitening @ (nu / np.maximum(tau, 1e-300)))
        if sweep == SWEEPS:
            break
        variance = np.maximum(variance_left(prior, whitening @ gram), 1e-3 * BLUR)
        cavity = variance / np.maximum(1 - variance * tau, 1e-3)
        mean = gram @ weights - cavity * weights
        spread = np.sqrt(cavity + BLUR)
        z = np.clip(sides * mean / spread, -8.0, 30.0)
        ratio = np.exp(-(z**2) / 2 - log_ndtr(z)) / np.sqrt(2 * np.pi)
        shrink = ratio * (z + ratio) / spread**2
        precision = shrink / (1 - cavity * shrink)
        tau += DAMPING * (precision - tau)
        nu += DAMPING * (precision * mean + sides * ratio / spread * (1 + cavity * precision) - nu)
    return weights, whitening
