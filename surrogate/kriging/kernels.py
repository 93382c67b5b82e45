"""Correlation as a function of the squared scaled distance q = sum_i ((u_i - v_i) / length_i)^2.

Each function returns the correlation and its derivative with respect to q.
"""

import numpy as np

from surrogate.transforms import Array

FAR = 200.0  # exp(-FAR) is as good as zero, and smaller numbers would be slow subnormals in a factorisation


def matern52(q: Array) -> tuple[Array, Array]:
    r = np.minimum(np.sqrt(5 * q), FAR)
    decay = np.exp(-r)
    return (1 + r + r * r / 3) * decay, -5 / 6 * (1 + r) * decay


def matern32(q: Array) -> tuple[Array, Array]:
    r = np.minimum(np.sqrt(3 * q), FAR)
    decay = np.exp(-r)
    return (1 + r) * decay, -1.5 * decay


def gaussian(q: Array) -> tuple[Array, Array]:
    decay = np.exp(-np.minimum(q / 2, FAR))
    return decay, -0.5 * decay


KERNELS = {"matern52": matern52, "gaussian": gaussian, "matern32": matern32}
