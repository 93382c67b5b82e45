"""How the true responses differ from those of a cheap level, learnt from designs that have both."""

import numpy as np

from problems.arrays import Array
from surrogate.gaussian_process.algebra import factorise, variance_left, whiten

OFFSET = 0.3  # the spread of a constant difference, as the change of a response over this much of the box
SHARED = 0.3  # of the mean slope, which a variable counts for even where the cheap level shows no effect
FARTHEST_ZERO = 10.0  # slopes: a response that lies farther from 0 has an offset, not a size to scale by
NUGGET = 1e-10  # pairs are met exactly, but for what keeps the matrix invertible


class Correction:
    """true(u) = cheap(u) + s d(u), where s is the response's mean slope, and d is a Gaussian process.

    This is the model of Kennedy and O'Hagan (Biometrika 87, 2000), with the factor between the levels inside
    the covariance, and with lengths that come from the cheap level, so that one pair is enough to start:

        k(u, u') = OFFSET^2 + cheap(u) cheap(u') / s^2 + exp(-sum_i w_i^2 (u_i - u'_i)^2 / 2),

    where w_i is the slope along axis i over s. A level that tells nothing gets a factor near 0.

    Parameters
    ----------
    u, cheap, true : the N pairs' points (N, n) and responses (N, R).
    slopes, depends : (R, n) how steeply each cheap response changes along each axis, and whether it can.
    """

    def __init__(self, u: Array, cheap: Array, true: Array, slopes: Array, depends: Array) -> None:
        mean, largest = np.sqrt((slopes**2).mean(axis=1)), np.abs(np.vstack([cheap, true])).max(axis=0)
        self._size = np.where(mean > 0, mean, np.where(largest > 0, largest, 1.0))
        self._weights = np.hypot(slopes / self._size[:, None], SHARED) * depends
        self._origin = cheap[0] - np.clip(cheap[0], -FARTHEST_ZERO * self._size, FARTHEST_ZERO * self._size)
        self._u, self._scaled = u, self._scale(cheap)
        kernels = (self._kernel(k, u, self._scaled) for k in range(cheap.shape[1]))
        self._factors = [factorise(kernel, jitter=NUGGET) for kernel in kernels]
        self._white = [whiten(factor, d) for factor, d in zip(self._factors, (true - cheap).T, strict=True)]

    def __call__(self, u: Array, cheap: Array) -> tuple[Array, Array]:
        """The true responses (B, R) that the cheap ones at u (B, n) lead it to expect, and their errors."""
        true, errors, scaled = cheap.copy(), np.zeros(cheap.shape), self._scale(cheap)
        for k, (factor, white) in enumerate(zip(self._factors, self._white, strict=True)):
            across = whiten(factor, self._kernel(k, u, scaled).T)
            true[:, k] += white @ across
            left = variance_left(OFFSET**2 + scaled[:, k] ** 2 + 1, across)
            errors[:, k] = np.sqrt(np.maximum(left, 0.0) * np.mean(white**2))
        return true, errors

    def _scale(self, cheap: Array) -> Array:
        return (cheap - self._origin) / self._size

    def _kernel(self, k: int, u: Array, scaled: Array) -> Array:
        squares = (u[:, None] - self._u) ** 2 @ self._weights[k] ** 2
        return OFFSET**2 + np.outer(scaled[:, k], self._scaled[:, k]) + np.exp(-squares / 2)
