"""How far a subproblem may move each variable."""

import numpy as np

from problems.arrays import Array

GROWTH = 1.2
NO_STEP = 1e-6  # relative; a smaller step has no direction


class MoveLimits:
    """1 / (1 + m_i) <= z_i <= 1 + m_i. A variable that turns back halves its m_i; otherwise m_i regrows."""

    def __init__(self, widest: float, count: int) -> None:
        self._widest = widest
        self._limits = np.full(count, widest)
        self._direction = np.zeros(count)

    def box(self) -> tuple[Array, Array]:
        return 1 / (1 + self._limits), 1 + self._limits

    def follow(self, z: Array) -> None:
        """Take note of the step to z."""
        direction = np.where(np.abs(z - 1) < NO_STEP, 0.0, np.sign(z - 1))
        turned = direction * self._direction < 0
        self._limits = np.where(turned, self._limits / 2, np.minimum(GROWTH * self._limits, self._widest))
        self._direction = direction

    def retreat(self, z: Array) -> None:
        """The analysis failed at z: allow half of that step at most."""
        self._limits = np.minimum(self._limits, (np.maximum(z, 1 / z).max() - 1) / 2)
