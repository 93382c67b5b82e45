"""One entry of one response as a Gaussian process, whose error has a size and a correlation."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from optimizers.posterior.base import Posterior, Quantiles
from problems.arrays import Array
from surrogate.core.transforms import InterveningVariables, ResponseTransform
from surrogate.gaussian_process.algebra import Conditioned
from surrogate.gaussian_process.kernels import KERNELS
from surrogate.models.kriging.process import Process, with_disagreement


@dataclass(frozen=True)
class Constant(Posterior):
    """A response that no analysis has seen change."""

    value: float

    def mean(self, X: Array) -> Array:
        return np.full((len(X), 1), self.value)

    def quantiles(self, X: Array) -> Quantiles:
        return lambda deviates: self.mean(X) + 0 * deviates

    def correlation(self, A: Array, B: Array, pending: Array) -> Array:
        return np.zeros((len(A), len(B)))


@dataclass(frozen=True)
class Kriged(Posterior):
    """y = transform^-1(z), where z is the average of equally likely `processes` on the inputs `kept`.

    Of a repeatable response there is one, and a `rival` with another kernel whose disagreement adds to the
    error. So does the fitted noise, because it is ripple that the response really has. Of a noisy response
    this models the mean, and `noise` is the standard deviation of one analysis, in the units of z.
    """

    kept: Array
    variables: InterveningVariables
    transform: ResponseTransform
    processes: Sequence[Process]
    widening: float
    miss: float = 0.0
    rival: Process | None = None
    noise: float = 0.0

    def mean(self, X: Array) -> Array:
        U = self._unit(X)
        return self.transform.inverse(np.mean([p.value(U) for p in self.processes], axis=0))[:, None]

    def quantiles(self, X: Array) -> Quantiles:
        mean, std = self._normal(X)
        return lambda deviates: self.transform.inverse(mean + std * deviates)

    def outcomes(self, X: Array, deviates: Array) -> Array:
        mean, std = self._normal(X)
        return self.transform.inverse(mean + np.hypot(std, self.noise) * deviates[:, None, None])

    def _normal(self, X: Array) -> tuple[Array, Array]:
        """The mean and the standard error of z, each (B, 1)."""
        U = self._unit(X)
        means = np.array([process.value(U) for process in self.processes])
        if self.rival is not None:
            std = with_disagreement(self.processes[0].std(U), means[0] - self.rival.value(U))
        else:  # the law of total variance
            variances = [p.std(U) ** 2 - p.variance * p.noise for p in self.processes]
            std = np.sqrt(np.maximum(np.mean(variances, axis=0), 0.0) + means.var(axis=0))
        return means.mean(axis=0)[:, None], self.widening * std[:, None]

    def correlation(self, A: Array, B: Array, pending: Array) -> Array:
        lengths = self.processes[-1].lengths
        return self._conditioned.correlation(*(self._unit(points) / lengths for points in (A, B, pending)))

    @cached_property
    def _conditioned(self) -> Conditioned:
        return conditioned(self.processes[-1])

    def _unit(self, X: Array) -> Array:
        return self.variables.forward(X[:, self.kept])


def conditioned(process: Process, least_noise: float = 0.0) -> Conditioned:
    """The process's covariance given its samples, at points that are divided by its lengths."""
    kernel, noise = KERNELS[process.kernel], max(process.noise, least_noise)
    return Conditioned(lambda a, b: kernel(a, b)[0], process.centres / process.lengths, noise, prior=1.0)
