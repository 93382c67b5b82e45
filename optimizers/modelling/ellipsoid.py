"""A trust region in the shape of the objective's valley."""

import numpy as np

from problems.arrays import Array

NARROWEST = 1 / 30  # of the longest axis, so that a wrong valley still leaves room to step across it


class Ellipsoid:
    """Negative inside. `axes` (n, n) are the objective's principal axes in the unit box, scaled by steepness.

    The longest semi-axis reaches the corner of the cube of this `radius`, and the others are shorter as they
    are steeper. So an error across a valley no longer cuts short the steps along it.
    Without axes it is a ball.
    """

    def __init__(self, centre: Array, radius: float, axes: Array | None = None) -> None:
        round_ = np.eye(len(centre)), np.ones(len(centre))
        directions, steepness = round_ if axes is None else np.linalg.svd(axes)[:2]
        stretch = np.clip(NARROWEST**-1 * steepness / steepness.max(), 1.0, None)
        self._centre, self._radius = centre, radius
        self._metric = directions * (stretch / stretch.min()) / np.sqrt(len(centre))

    def length(self, u: Array) -> Array:
        """The least radius that would hold the points u."""
        return np.linalg.norm((u - self._centre) @ self._metric, axis=-1)

    def __call__(self, u: Array) -> Array:
        return np.hypot(self.length(u) / self._radius, 1.0) - np.sqrt(2.0)

    def gradient(self, u: Array) -> Array:
        scaled = self._metric / self._radius
        return scaled @ ((u - self._centre) @ scaled) / np.hypot(self.length(u) / self._radius, 1.0)
