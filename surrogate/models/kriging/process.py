"""A Gaussian process with an unknown constant mean, conditioned on samples (ordinary kriging)."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from surrogate.core.arrays import Array, Indices
from surrogate.core.plain_data import PlainData
from surrogate.gaussian_process.algebra import UnknownMean, factorise, whiten
from surrogate.gaussian_process.kernels import KERNELS, Pull

RIVAL_WEIGHT = 0.8  # under 1, since part of the disagreement is the rival's own error
QUIET = 1e-13  # of the response's spread: less round-off than this spoils no finite difference
CELL = 2.0**-12  # of a length: the midpoint rule is exact to round-off in it, and few differences leave it


@dataclass(frozen=True, eq=False)
class Process(PlainData):
    """f(u) = mean + k(u)' weights, with covariance variance * (K + diag(noise / counts) + jitter)."""

    kernel: str
    centres: Array  # (N, n)
    counts: Indices  # (N,)
    lengths: Array  # (n,)
    noise: float
    mean: float
    weights: Array  # (N,)
    variance: float

    @classmethod
    def condition(
        cls, kernel: str, U: Array, z: Array, counts: Indices, lengths: Array, noise: float
    ) -> tuple[Self, Array, Array]:
        """The process through (U, z), its leave-one-out residuals, and their standard deviations."""
        fit = UnknownMean(_factor(kernel, U / lengths, noise / counts), z)
        variance, (residuals, precision) = fit.squares / (len(z) - 1), fit.left_out()
        process = cls(kernel, U, counts, lengths, noise, fit.mean, fit.weights, variance)
        return process, residuals, np.sqrt(variance / precision)

    def value(self, U: Array) -> Array:
        return self.mean + self._correlations(U)[0] @ self.weights

    def steady_value(self, U: Array) -> Array:
        """`value`, without the jitter that spoils finite differences, at about three times its cost.

        A smooth response has huge weights of both signs, whose sum jitters by their round-off. So it is taken
        only at the nearest point a of a fine grid, and f(u) = f(a) + (u - a) . f'((u + a) / 2).
        """
        if np.finfo(float).eps * np.linalg.norm(self.weights) < QUIET:
            return self.value(U)
        cell = CELL * np.minimum(self.lengths, 1.0)
        anchors = np.round(U / cell) * cell
        # Not a matrix product, whose rounding depends on a row's place in the batch.
        values = (self._correlations(anchors)[0] * self.weights).sum(axis=1)
        return self.mean + values + ((U - anchors) * self.gradient((U + anchors) / 2)).sum(axis=1)

    def gradient(self, U: Array) -> Array:
        return self._correlations(U)[1](self.weights) / self.lengths

    def std(self, U: Array) -> Array:
        """The standard deviation of a new observation at U, its noise and the mean's error included.

        Its square is variance (1 - k' K^-1 k + (1 - 1' K^-1 k)^2 / 1' K^-1 1 + noise).
        """
        factor, ones = self._whitening
        whitened = whiten(factor, self._correlations(U)[0].T)
        unexplained = 1 - (whitened**2).sum(axis=0) + (1 - ones @ whitened) ** 2 / (ones @ ones)
        return np.sqrt(self.variance * (np.maximum(unexplained, 0) + self.noise))

    def _correlations(self, U: Array) -> tuple[Array, Pull]:
        return KERNELS[self.kernel](U / self.lengths, self.centres / self.lengths)

    @cached_property
    def _whitening(self) -> tuple[Array, Array]:
        # Rebuilt on first use: it takes N^2 numbers, which a saved model does without.
        factor = _factor(self.kernel, self.centres / self.lengths, self.noise / self.counts)
        return factor, whiten(factor, np.ones(len(factor)))


@dataclass(frozen=True, eq=False)
class CalibratedProcess(PlainData):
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
        """The rival is saved without the samples, which are the process's."""
        data = super().to_data()
        del data["rival"]["centres"], data["rival"]["counts"]
        return data

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> Self:
        return super().from_data(data | {"rival": data["process"] | data["rival"]})


def with_disagreement(std: Array, disagreement: Array) -> Array:
    return np.hypot(std, RIVAL_WEIGHT * disagreement)


def _factor(kernel: str, scaled: Array, diagonal: Array) -> Array:
    return factorise(KERNELS[kernel](scaled, scaled)[0], diagonal)
