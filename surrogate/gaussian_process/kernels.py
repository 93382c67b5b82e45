"""Correlation functions of points that are already divided by their length scales.

A kernel maps A (Q, n) and B (N, n) to the correlations K (Q, N) and a function `pull`, for which
pull(W)[q, i] = sum_k W[q, k] dK[q, k]/dA[q, i]. That one derivative gives both the gradient of a prediction
and the gradient of the likelihood.
"""

from collections.abc import Callable

import numpy as np
from scipy.spatial.distance import cdist, pdist, squareform

from surrogate.core.arrays import Array

Pull = Callable[[Array], Array]
FAR = 100.0  # exp(-FAR) is as good as zero, and far smaller numbers are slow subnormals in a factorisation
FEWEST_TO_HALVE = 64  # points, from which it pays to compute only half of a symmetric matrix


def matern(r: Array) -> Array:
    """The Matern 5/2 correlation k(r) = (1 + r + r^2 / 3) exp(-r), with r = sqrt(5) distance / length."""
    values = r / 3
    values += 1
    values *= r
    values += 1
    values *= np.exp(-r)
    return values


def matern_derivatives(r: Array) -> tuple[Array, Array]:
    """A and B such that k(|z - d|) has gradient A d and Hessian B d d' - A I at z = 0, where r = |d|."""
    decay = np.exp(-r) / 3
    return (1 + r) * decay, decay


def matern52(A: Array, B: Array) -> tuple[Array, Pull]:
    """Matern 5/2, whose sample paths have two derivatives."""
    r = np.minimum(np.sqrt(5) * cdist(A, B), FAR)
    return matern(r), lambda W: _radial_pull(A, B, W * matern_derivatives(r)[0] * 5)


def matern32(A: Array, B: Array) -> tuple[Array, Pull]:
    """Matern 3/2, (1 + r) exp(-r) with r = sqrt(3) distance, whose sample paths have one derivative."""
    r = np.minimum(np.sqrt(3) * cdist(A, B), FAR)
    decay = np.exp(-r)
    return (1 + r) * decay, lambda W: _radial_pull(A, B, W * decay * 3)


def gaussian(A: Array, B: Array) -> tuple[Array, Pull]:
    """exp(-distance^2 / 2), whose sample paths have every derivative."""
    decay = np.exp(-np.minimum(cdist(A, B, "sqeuclidean") / 2, FAR))
    return decay, lambda W: _radial_pull(A, B, W * decay)


def product_matern52(A: Array, B: Array) -> tuple[Array, Pull]:
    """One Matern 5/2 factor per input: it suits responses that are nearly sums or products."""
    halved = A is B and len(A) >= FEWEST_TO_HALVE
    A, B = np.sqrt(5) * A.T, np.sqrt(5) * B.T
    K = np.ones(A.shape[1] * (A.shape[1] - 1) // 2 if halved else (A.shape[1], B.shape[1]))
    for a, b in zip(A, B, strict=True):
        K *= matern(np.minimum(pdist(a[:, None], "cityblock") if halved else np.abs(a[:, None] - b), FAR))
    if halved:
        K = squareform(K)
        np.fill_diagonal(K, 1.0)
    K[np.exp(-FAR) > K] = 0

    def pull(W: Array) -> Array:
        weighted, columns = W * K, []
        for a, b in zip(A, B, strict=True):
            r = np.abs(offset := a[:, None] - b)
            below = r + 3
            below *= r
            below += 3
            r += 1
            offset *= r
            offset /= below  # offset (1 + r) / (3 + 3 r + r^2), in place because this is the slowest loop
            columns.append(np.einsum("qk,qk->q", weighted, offset))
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
