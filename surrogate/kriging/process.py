"""A Gaussian process with an unknown constant mean, conditioned on samples (ordinary kriging)."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import cho_solve, cholesky, lapack, solve_triangular
from scipy.spatial.distance import cdist

from surrogate.kriging.kernels import KERNELS
from surrogate.transforms import Array

JITTER = 1e-12  # always on the diagonal, so that samples that nearly coincide can be factorised


@dataclass(frozen=True, eq=False)
class Process:
    """f(u) = mean + k(u)' weights, with covariance variance * (K + diag(noise / counts) + jitter)."""

    kernel: str
    centres: Array  # (N, n)
    counts: Array  # (N,)
    lengths: Array  # (n,)
    noise: float
    mean: float
    weights: Array  # (N,)
    variance: float

    @classmethod
    def condition(
        cls, kernel: str, U: Array, z: Array, counts: Array, lengths: Array, noise: float
    ) -> tuple[Process, Array, Array]:
        """The process through (U, z), its leave-one-out residuals, and their standard deviations."""
        factor = _factor(kernel, U / lengths, noise / counts)
        ones = cho_solve((factor, True), np.ones(len(z)))
        mean = float(ones @ z / ones.sum())
        weights = cho_solve((factor, True), z - mean)
        variance = max(float((z - mean) @ weights), 0.0) / (len(z) - 1)
        inverse_factor = lapack.dtrtri(factor, lower=True)[0]
        precision = np.einsum("ij,ij->j", inverse_factor, inverse_factor) - ones**2 / ones.sum()
        process = cls(kernel, U, counts, lengths, noise, mean, weights, variance)
        return process, weights / precision, np.sqrt(variance / precision)

    def value(self, U: Array) -> Array:
        return self.mean + self._correlations(U)[0] @ self.weights

    def gradient(self, U: Array) -> Array:
        pull = self._correlations(U)[1] * self.weights
        return 2 * (pull.sum(axis=1)[:, None] * U - pull @ self.centres) / self.lengths**2

    def std(self, U: Array) -> Array:
        """The standard deviation of a new observation at U, its noise and the mean's error included."""
        factor, ones = self._whitening
        whitened = solve_triangular(factor, self._correlations(U)[0].T, lower=True, check_finite=False)
        unexplained = 1 - (whitened**2).sum(axis=0) + (1 - ones @ whitened) ** 2 / (ones @ ones)
        return np.sqrt(self.variance * (np.maximum(unexplained, 0) + self.noise))

    def _correlations(self, U: Array) -> tuple[Array, Array]:
        return KERNELS[self.kernel](cdist(U / self.lengths, self.centres / self.lengths, "sqeuclidean"))

    @cached_property
    def _whitening(self) -> tuple[Array, Array]:
        # Rebuilt on first use: it takes N^2 numbers, which a saved model does without.
        factor = _factor(self.kernel, self.centres / self.lengths, self.noise / self.counts)
        return factor, solve_triangular(factor, np.ones(len(factor)), lower=True)

    def to_data(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> Process:
        parts: dict[str, Any] = {key: float(data[key]) for key in ("noise", "mean", "variance")}
        parts |= {
            key: np.array(data[key], dtype=float) for key in ("centres", "counts", "lengths", "weights")
        }
        return cls(data["kernel"], **parts)


def factorise(correlation: Array, diagonal: Array) -> Array:
    """The lower Cholesky factor of correlation + diag(diagonal), with as little jitter as it takes."""
    jitter = JITTER
    while True:
        np.fill_diagonal(correlation, 1 + diagonal + jitter)
        try:
            return cholesky(correlation, lower=True, check_finite=False)
        except np.linalg.LinAlgError:
            if (jitter := 100 * jitter) > 1:
                raise


def _factor(kernel: str, scaled: Array, diagonal: Array) -> Array:
    return factorise(KERNELS[kernel](cdist(scaled, scaled, "sqeuclidean"))[0], diagonal)
