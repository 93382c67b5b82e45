"""A Gaussian process with an unknown constant mean, conditioned on samples (ordinary kriging)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_solve, lapack, solve_triangular

from surrogate.core.plain_data import PlainData
from surrogate.core.transforms import Array
from surrogate.gaussian_process.algebra import factorise
from surrogate.gaussian_process.kernels import KERNELS, Pull

RIVAL_WEIGHT = 0.8


@dataclass(frozen=True, eq=False)
class Process(PlainData):
    """f(u) = mean + k(u)' weights, with covariance variance * (K + diag(noise / counts) + jitter)."""

    kernel: str
    centres: Array  # (N, n)
    counts: NDArray[np.intp]  # (N,)
    lengths: Array  # (n,)
    noise: float
    mean: float
    weights: Array  # (N,)
    variance: float

    @classmethod
    def condition(
        cls, kernel: str, U: Array, z: Array, counts: NDArray[np.intp], lengths: Array, noise: float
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
        return self._correlations(U)[1](self.weights) / self.lengths

    def std(self, U: Array) -> Array:
        """The standard deviation of a new observation at U, its noise and the mean's error included."""
        factor, ones = self._whitening
        whitened = solve_triangular(factor, self._correlations(U)[0].T, lower=True, check_finite=False)
        unexplained = 1 - (whitened**2).sum(axis=0) + (1 - ones @ whitened) ** 2 / (ones @ ones)
        return np.sqrt(self.variance * (np.maximum(unexplained, 0) + self.noise))

    def _correlations(self, U: Array) -> tuple[Array, Pull]:
        return KERNELS[self.kernel](U / self.lengths, self.centres / self.lengths)

    @cached_property
    def _whitening(self) -> tuple[Array, Array]:
        # Rebuilt on first use: it takes N^2 numbers, which a saved model does without.
        factor = _factor(self.kernel, self.centres / self.lengths, self.noise / self.counts)
        return factor, solve_triangular(factor, np.ones(len(factor)), lower=True)


@dataclass(frozen=True, eq=False)
class CalibratedProcess:
    """A process with an error estimate that allows for the kernel being the wrong one.

    The kriging variance trusts its kernel, and is far too small when a smooth one wins on few samples. So
    the disagreement with a rival kernel is added, and the sum is widened to fit the leave-one-out errors.
    """

    process: Process
    rival: Process
    widening: float

    def value(self, U: Array) -> Array:
        return self.process.value(U)

    def gradient(self, U: Array) -> Array:
        return self.process.gradient(U)

    def value_and_std(self, U: Array) -> tuple[Array, Array]:
        value = self.value(U)
        return value, self.widening * with_disagreement(self.process.std(U), value - self.rival.value(U))

    def to_data(self) -> dict[str, Any]:
        rival = {key: part for key, part in self.rival.to_data().items() if key not in ("centres", "counts")}
        return {"process": self.process.to_data(), "rival": rival, "widening": self.widening}

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> CalibratedProcess:
        rival = Process.from_data(data["process"] | data["rival"])
        return cls(Process.from_data(data["process"]), rival, float(data["widening"]))


def with_disagreement(std: Array, disagreement: Array) -> Array:
    return np.hypot(std, RIVAL_WEIGHT * disagreement)


def _factor(kernel: str, scaled: Array, diagonal: Array) -> Array:
    return factorise(KERNELS[kernel](scaled, scaled)[0], diagonal)
