"""Intervening variables: a power of each positive variable, as in the classical approximations."""

import numpy as np

from surrogate.core.box import Box

_NEARLY_LOG = 1e-5  # stands in for a power of 0, so that one formula serves all powers


class Powers:
    """t_i = ((x_i / c_i)^p_i - 1) / p_i for a positive variable, and x_i - c_i for any other.

    p = 1 is the plain variable, 0 its logarithm and -1 its reciprocal. c is the first sample of x (N, n).
    """

    def __init__(self, x: np.ndarray, box: Box) -> None:
        self.origin, self.positive = x[0], (box.lower > 0) & (x > 0).all(axis=0)

    def offsets(self, x: np.ndarray) -> np.ndarray:
        """log(x / c) or x - c, which the other methods start from."""
        ratio = np.divide(x, self.origin, out=np.ones(x.shape), where=self.positive)
        return np.where(self.positive, np.log(np.maximum(ratio, 1e-30)), x - self.origin)

    def exponents(self, powers: np.ndarray) -> np.ndarray:
        """Powers (R, n) made ready for the other methods, (R, 1, n). Others get a power that does nothing."""
        safe = np.where(np.abs(powers) < _NEARLY_LOG, _NEARLY_LOG, powers)
        return np.where(self.positive, safe, 1e-150)[:, None, :]

    @staticmethod
    def features(offsets: np.ndarray, exponents: np.ndarray) -> np.ndarray:
        """t, (R, B, n), for offsets (B, n)."""
        return np.expm1(np.minimum(exponents * offsets, 60.0)) / exponents

    def at(self, x: np.ndarray, exponents: np.ndarray) -> np.ndarray:
        """t, (R, B, n), at points x (B, n)."""
        return self.features(self.offsets(x), exponents)

    def by_power(self, offsets: np.ndarray, exponents: np.ndarray, features: np.ndarray) -> np.ndarray:
        """dt/dp."""
        return np.where(self.positive, (offsets * (1 + exponents * features) - features) / exponents, 0.0)

    def by_variable(self, x: np.ndarray, exponents: np.ndarray, features: np.ndarray) -> np.ndarray:
        """dt/dx."""
        return (1 + exponents * features) / np.where(self.positive, np.maximum(x, 1e-300), 1.0)
