"""The model of one entry of one response: a Gaussian process, whose error has a size and a correlation."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.linalg import solve_triangular

from problems.arrays import Array
from surrogate.core.transforms import InterveningVariables, ResponseTransform
from surrogate.gaussian_process.kernels import KERNELS
from surrogate.gaussian_process.likelihood import factorise
from surrogate.models.kriging.process import Process, with_disagreement

LEAST_VARIANCE = 1e-13  # of the process's, below which a posterior variance is round-off


class Column(Protocol):
    """The response is `values(mean + error)`, with a normal error. F and the like are features (P, m).

    `miss` is the leave-one-out error over the spread of the samples.
    """

    @property
    def miss(self) -> float: ...

    def mean(self, F: Array) -> Array: ...

    def std(self, F: Array) -> Array: ...

    def values(self, latent: Array) -> Array: ...

    def correlation(self, A: Array, B: Array, pending: Array) -> Array:
        """Of the errors at A with what analyses at B would show, less what those at `pending` will."""


@dataclass(frozen=True)
class Constant:
    """A response that no analysis has seen change."""

    value: float
    miss: float = 0.0

    def mean(self, F: Array) -> Array:
        return np.full(len(F), self.value)

    def std(self, F: Array) -> Array:
        return np.zeros(len(F))

    def values(self, latent: Array) -> Array:
        return latent

    def correlation(self, A: Array, B: Array, pending: Array) -> Array:
        return np.zeros((len(A), len(B)))


@dataclass(frozen=True)
class Kriged:
    """The average of equally likely `processes` on the features `kept`.

    Of a repeatable response there is one, and a `rival` with another kernel whose disagreement adds to the
    error. So does the fitted noise, because it is ripple that the response really has. Of a noisy response
    this models the mean, and `noise` is the standard deviation of one analysis, in latent units.
    """

    kept: Array
    variables: InterveningVariables
    transform: ResponseTransform
    processes: Sequence[Process]
    widening: float
    miss: float
    rival: Process | None = None
    noise: float = 0.0

    def mean(self, F: Array) -> Array:
        U = self._unit(F)
        return np.mean([process.value(U) for process in self.processes], axis=0)

    def std(self, F: Array) -> Array:
        U = self._unit(F)
        means = np.array([process.value(U) for process in self.processes])
        if self.rival is not None:
            return self.widening * with_disagreement(self.processes[0].std(U), means[0] - self.rival.value(U))
        variances = [process.std(U) ** 2 - process.variance * process.noise for process in self.processes]
        return self.widening * np.sqrt(np.maximum(np.mean(variances, axis=0), 0.0) + means.var(axis=0))

    def values(self, latent: Array) -> Array:
        return self.transform.inverse(latent)

    def correlation(self, A: Array, B: Array, pending: Array) -> Array:
        process = self.processes[-1]
        kernel, known = KERNELS[process.kernel], len(process.centres)
        a, b, waiting = (self._unit(part) / process.lengths for part in (A, B, pending))
        taken = np.vstack([process.centres / process.lengths, waiting])
        factor = factorise(kernel(taken, taken)[0], np.full(len(taken), process.noise))
        of_a, of_b = (solve_triangular(factor, kernel(taken, p)[0], lower=True) for p in (a, b))
        left_a = np.maximum(1 - (of_a[:known] ** 2).sum(axis=0), 0.0) + LEAST_VARIANCE
        left_b = np.maximum(1 - (of_b**2).sum(axis=0), 0.0) + LEAST_VARIANCE + process.noise
        return np.clip((kernel(a, b)[0] - of_a.T @ of_b) / np.sqrt(np.outer(left_a, left_b)), -1.0, 1.0)

    def _unit(self, F: Array) -> Array:
        return self.variables.forward(F[:, self.kept])
