"""Correlation functions of points that are already divided by their length scales.

A kernel maps A (Q, n) and B (N, n) to the correlations K (Q, N) and a function `pull`, for which
pull(W)[q, i] = sum_k W[q, k] dK[q, k]/dA[q, i]. That one derivative gives both the gradient of a prediction
and the gradient of the likelihood.
"""

from collections.abc import Callable

import numpy as np
from scipy.spatial.distance import cdist

from surrogate.core.transforms import Array

Pull = Callable[[Array], Array]
MAX_PRODUCT_INPUTS = 30
FAR = 100.0  # exp(-FAR) is as good as zero, and far smaller numbers are slow subnormals in a factorisation


def matern52(A: Array, B: Array) -> tuple[Array, Pull]:
    r = np.minimum(np.sqrt(5) * cdist(A, B), FAR)
    decay = np.exp(-r)
    return (1 + r + r * r / 3) * decay, lambda W: _radial_pull(A, B, W * (1 + r) * decay * (5 / 3))


def matern32(A: Array, B: Array) -> tuple[Array, Pull]:
    r = np.minimum(np.sqrt(3) * cdist(A, B), FAR)
    decay = np.exp(-r)
    return (1 + r) * decay, lambda W: _radial_pull(A, B, W * decay * 3)


def gaussian(A: Array, B: Array) -> tuple[Array, Pull]:
    decay = np.exp(-np.minimum(cdist(A, B, "sqeuclidean") / 2, FAR))
    return decay, lambda W: _radial_pull(A, B, W * decay)


def product_matern52(A: Array, B: Array) -> tuple[Array, Pull]:
    """One Matern 5/2 factor per input: it suits responses that are nearly sums or products."""
    A, B = np.sqrt(5) * A.T, np.sqrt(5) * B.T
    K = np.ones((A.shape[1], B.shape[1]))
    for a, b in zip(A, B, strict=True):
        r = np.minimum(np.abs(a[:, None] - b), FAR)
        K *= (1 + r + r * r / 3) * np.exp(-r)
    K[np.exp(-FAR) > K] = 0

    def pull(W: Array) -> Array:
        weighted, columns = W * K, []
        for a, b in zip(A, B, strict=True):
            r = np.abs(offset := a[:, None] - b)
            columns.append(np.einsum("qk,qk->q", weighted, offset * (1 + r) / (3 + r * (3 + r))))
        return -np.sqrt(5) * np.transpose(columns)

    return K, pull


def _radial_pull(A: Array, B: Array, strength: Array) -> Array:
    """-sum_k strength[q, k] (A[q] - B[k])."""
    return strength @ B - strength.sum(axis=1)[:, None] * A


KERNELS = {
    "matern52": matern52,
    "gaussian": gaussian,
    "product_matern52": product_matern52,
    "matern32": matern32,
}


def affordable_kernels(inputs: int) -> list[str]:
    """The kernels worth searching: the product's cost grows with the inputs much faster than the others'."""
    return [name for name in KERNELS if name != "product_matern52" or inputs <= MAX_PRODUCT_INPUTS]
