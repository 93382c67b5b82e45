"""The curve along which an inverse transform goes on, beyond the values that it is trusted for."""

from typing import NamedTuple

import numpy as np

from surrogate.core.arrays import Array


class Bend(NamedTuple):
    """rise = far_slope d + gain d / (d + w), for d >= 0, with w such that it starts at `first_slope`."""

    first_slope: float
    far_slope: float
    gain: float

    @property
    def width(self) -> float:
        return self.gain / max(self.first_slope - self.far_slope, 1e-9 * self.far_slope)

    def rise(self, d: Array) -> Array:
        return (self.far_slope + self.gain / (d + self.width)) * d

    def slope(self, d: Array) -> Array:
        return self.far_slope + self.gain / (d + self.width) * self.width / (d + self.width)

    def distance(self, rise: Array) -> Array:
        """The inverse of `rise`: a quadratic's root, in whichever form does not cancel."""
        linear = self.far_slope * self.width + self.gain - rise
        total = np.hypot(linear, 2 * np.sqrt(self.far_slope * self.width * rise)) + np.abs(linear)
        return np.where(linear > 0, 2 * rise * self.width / total, total / (2 * self.far_slope))
