"""The Matern 5/2 kernel that regularises the local fits, on coordinates divided by their length scales."""

import numpy as np

# Added to the kernel matrix's diagonal, so that clustered samples leave it positive definite.
JITTER = 1e-11


def matern(r: np.ndarray) -> np.ndarray:
    """k(r) = (1 + r + r^2 / 3) exp(-r)."""
    values = r / 3
    values += 1
    values *= r
    values += 1
    values *= np.exp(-r)
    return values


def matern_derivatives(r: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A and B such that k(|z - d|) has gradient A d and Hessian B d d' - A I at z = 0, where r = |d|."""
    decay = np.exp(-r) / 3
    return (1 + r) * decay, decay


def kernel_matrices(offsets: np.ndarray, nugget: float = 0.0) -> np.ndarray:
    """k(|d_i - d_j|) + nugget I, (C, M, M), for C sets of M offsets (C, M, n)."""
    squared = offsets @ (-2 * offsets).transpose(0, 2, 1)
    lengths = np.einsum("cmn,cmn->cm", offsets, offsets)
    squared += lengths[:, :, None]
    squared += lengths[:, None, :]
    matrices = matern(np.sqrt(np.abs(squared, out=squared), out=squared))
    diagonal = np.arange(offsets.shape[1])
    matrices[:, diagonal, diagonal] = 1 + JITTER + nugget
    return matrices
