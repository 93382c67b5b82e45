"""Correlation functions of points that are already divided by their length scales.

A kernel maps A (Q, n) and B (N, n) to the correlations K (Q, N) and a function `pull`, for which
pull(W)[q, i] = sum_k W[q, k] dK[q, k]/dA[q, i]. That one derivative gives both the gradient of a prediction
and the gradient of the likelihood.
"""

from collections.abc import Callable, Iterable
from functools import lru_cache

import numpy as np
from scipy.spatial.distance import cdist

from surrogate.core.arrays import Array, Indices

Pull = Callable[[Array], Array]
FAR = 100.0  # exp(-FAR) is as good as zero, and far smaller numbers are slow subnormals in a factorisation
MOST_PAIRED = 4_000_000  # points squared times inputs: the pairs' offsets then take 16 MB
MOST_FACTORS = 64  # polynomials in r, up to FAR, whose product cannot overflow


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
    decay = np.exp(-r)
    return ((r / 3 + 1) * r + 1) * decay, lambda W: _radial_pull(A, B, W * (1 + r) * decay) * (5 / 3)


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
    if A is B and len(A) > 1 and len(A) * A.size <= MOST_PAIRED:
        return _paired_product(A)
    A, B = np.sqrt(5) * A.T, np.sqrt(5) * B.T
    K = _product((np.abs(a[:, None] - b) for a, b in zip(A, B, strict=True)), (A.shape[1], B.shape[1]))

    def pull(W: Array) -> Array:
        weighted = W * K
        slopes = (_log_slope(a[:, None] - b) for a, b in zip(A, B, strict=True))
        return np.transpose([np.einsum("qk,qk->q", weighted, slope) for slope in slopes])

    return K, pull


def _paired_product(A: Array) -> tuple[Array, Pull]:
    """`product_matern52` of A with itself, worked out once for each pair of points."""
    first, second, starts = _pairs(len(A))
    offsets = [a.take(first) - a.take(second) for a in np.ascontiguousarray(np.sqrt(5) * A.T)]
    pairs = _product(map(np.abs, offsets), first.shape)
    K = np.ones((len(A), len(A)))
    K[first, second] = K[second, first] = pairs

    def pull(W: Array) -> Array:
        W = np.broadcast_to(W, K.shape)
        forth, back, pulls = W[first, second] * pairs, W[second, first] * pairs, np.zeros(A.shape[::-1])
        for own, offset in zip(pulls, offsets, strict=True):
            slope = _log_slope(offset)
            own[:-1] = np.add.reduceat(forth * slope, starts)
            own -= np.bincount(second, back * slope)
        return pulls.T

    return K, pull


@lru_cache(maxsize=4)
def _pairs(count: int) -> tuple[Indices, Indices, Indices]:
    """The rows and the columns above a matrix's diagonal, and where each row starts among them."""
    first, second = np.triu_indices(count, 1)
    return first, second, np.searchsorted(first, np.arange(count - 1))


def _product(distances: Iterable[Array], shape: tuple[int, ...]) -> Array:
    """Of `matern` at each of the `distances`, which it overwrites. One exponential serves many factors."""
    K, total = np.ones(shape), np.zeros(shape)
    for count, r in enumerate(distances, 1):
        np.minimum(r, FAR, out=r)
        total += r
        factor = r * (1 / 3)
        factor += 1
        factor *= r
        factor += 1
        K *= factor
        if not count % MOST_FACTORS:
            K, total = K * np.exp(-total), np.zeros(shape)
    K *= np.exp(-total)
    K[np.exp(-FAR) > K] = 0
    return K


def _log_slope(offset: Array) -> Array:
    """-sqrt(5) offset (1 + r) / (3 + 3 r + r^2), with r = |offset|. In place, as this is the slowest loop."""
    r = np.abs(offset)
    below = r + 3
    below *= r
    below += 3
    r += 1
    r *= offset
    r /= below
    r *= -np.sqrt(5)
    return r


def _radial_pull(A: Array, B: Array, strength: Array) -> Array:
    """-sum_k strength[q, k] (A[q] - B[k])."""
    return strength @ B - strength.sum(axis=1)[:, None] * A


KERNELS = {
    "matern52": matern52,
    "gaussian": gaussian,
    "product_matern52": product_matern52,
    "matern32": matern32,
}
