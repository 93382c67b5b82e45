"""The hypervolume that a design is expected to add to a front."""

import numpy as np
from scipy.special import ndtr

from problems.arrays import Array

MOST_BOXES = 600  # four or five objectives can give many thousands, of which the smallest are dropped
FLOOR = -0.5  # no design is credited with more than half a span beyond the best value that is foreseen
TINY = 1e-300


class Gain:
    """For a `front` (N, K) and a `reference` (K,), in units in which the front spans about 0 to 1.

    What the front leaves undominated is cut into boxes [l, u]. With independent normal objectives F, the
    expected gain is the sum over the boxes of prod_k (psi_k(u_k) - psi_k(l_k)), where
    psi_k(t) = E max(t - F_k, 0).
    """

    def __init__(self, front: Array, reference: Array) -> None:
        corners = np.stack(_free_boxes(front, reference))
        self._axes = [np.unique(corners[..., k], return_inverse=True) for k in range(len(reference))]

    def __call__(self, mean: Array, error: Array) -> Array:
        """The logarithm (B,) of the expected gain, for means and standard errors (B, K)."""
        volumes = np.ones(1)
        for k, (levels, places) in enumerate(self._axes):
            spread = np.maximum(error[:, k], 1e-9)
            z = (levels[:, None] - mean[:, k]) / spread
            psi = spread * (z * ndtr(z) + np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi))
            lower, upper = places.reshape(2, -1)
            volumes = volumes * (psi[upper] - psi[lower])
        return np.log(np.maximum(volumes.sum(axis=0), TINY))


def _free_boxes(front: Array, reference: Array) -> tuple[Array, Array]:
    """Corners (M, K) of disjoint boxes. Each point cuts what it dominates out of the boxes that it meets."""
    axes = np.arange(len(reference))
    lower, upper = np.full((1, len(axes)), FLOOR), reference[None]
    for point in np.maximum(front[np.argsort(front[:, 0])], FLOOR + 1e-9):
        met = (point < upper).all(axis=1)
        low, high = lower[met], upper[met]
        lowers, uppers = [lower[~met]], [upper[~met]]
        for k in axes:
            left = low[:, k] < point[k]
            lowers.append(np.where(axes < k, np.maximum(low, point), low)[left])
            uppers.append(np.where(axes == k, point, high)[left])
        lower, upper = np.vstack(lowers), np.vstack(uppers)
        if len(lower) > MOST_BOXES:
            kept = np.argsort(-(upper - lower).prod(axis=1))[:MOST_BOXES]
            lower, upper = lower[kept], upper[kept]
    return lower, upper
