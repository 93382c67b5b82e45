"""First-order approximations that are sums of functions of one variable."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from problems.arrays import Array


@dataclass(frozen=True)
class Separable:
    """Rows of value + P (z - 1) + Q (1/z - 1), where z = 1 at the analysed design.

    The slope there is P - Q, however it is split. `value` is (J,); P and Q are (J, n).
    """

    value: Array
    p: Array
    q: Array

    def __call__(self, z: Array) -> Array:
        return self.value + self.p @ (z - 1) + self.q @ (1 / z - 1)

    def jacobian(self, z: Array) -> Array:
        return self.p - self.q / z**2

    def __getitem__(self, rows: Any) -> "Separable":
        return Separable(self.value[rows], self.p[rows], self.q[rows])


def split(value: Array, slopes: Array, linear: Any) -> Separable:
    """Linear in z where `linear`, which broadcasts against `slopes`, and linear in 1/z elsewhere."""
    return Separable(value, np.where(linear, slopes, 0.0), np.where(linear, 0.0, -slopes))
