"""The objective that chooses kriging's length scales, noise and powers, with its exact gradient."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack
from scipy.special import boxcox

from surrogate.core.transforms import Array, InterveningVariables, ResponseTransform
from surrogate.models.kriging.kernels import KERNELS
from surrogate.models.kriging.process import factorise

LENGTH_BOUNDS = (1e-2, 1e4)
NOISE_BOUNDS = (1e-13, 1e2)
POWER_BOUNDS = (-2.0, 3.0)
POWER_STEP = 1e-5  # of the central difference in a power
# Scales of the prior: each log length about their mean, that mean about the box's diagonal, a power about 1.
LENGTH_SPREAD, LEVEL_SPREAD, POWER_SPREAD = 1.5, 2.0, 1.0
LOUD_NOISE = 1e-2  # the prior doubts noise above this


@dataclass(frozen=True, eq=False)
class Likelihood:
    """Minus the log posterior of theta = (log lengths, log noise, the free powers), up to a constant.

    With the mean integrated out and the variance at its best value (restricted maximum likelihood),

        L = (N - 1)/2 log(z' P z) + 1/2 log det K + 1/2 log(1' K^-1 1) - (N - 1) mean(log dz/dy) + prior,
        P = K^-1 - K^-1 1 1' K^-1 / (1' K^-1 1),    dL = 1/2 tr((P - (N - 1) P z z' P / z' P z) dK).

    The term in dz/dy makes different transforms z(y) comparable. The weak prior decides only when the
    samples are too few to.
    """

    X: Array
    y: Array
    counts: NDArray[np.intp]
    variables: InterveningVariables
    free: NDArray[np.bool_]  # (n,): the columns whose power is fitted
    noise_bounds: tuple[float, float]
    kernel: str
    transform: ResponseTransform

    def pack(self, length: float, noise: float, power: float) -> Array:
        """theta with every length at `length` diagonals of the unit box, and every free power alike."""
        n = self.X.shape[1]
        logs = np.log([length * np.sqrt(n)] * n + [np.clip(noise, *self.noise_bounds)])
        return np.concatenate([logs, np.full(self.free.sum(), power)])

    def unpack(self, theta: Array) -> tuple[Array, float, InterveningVariables]:
        """The lengths, the noise and the variables."""
        n = self.X.shape[1]
        power = self.variables.power.copy()
        power[self.free] = theta[n + 1 :]
        return np.exp(theta[:n]), float(np.exp(theta[n])), replace(self.variables, power=power)

    def bounds(self) -> Array:
        logs = np.log([LENGTH_BOUNDS] * self.X.shape[1] + [self.noise_bounds])
        return np.vstack([logs, *[POWER_BOUNDS] * int(self.free.sum())])

    def take(self, rows: NDArray[np.intp]) -> Likelihood:
        return replace(self, X=self.X[rows], y=self.y[rows], counts=self.counts[rows])

    def value(self, theta: Array) -> float:
        return self._evaluate(theta)[0]

    def with_gradient(self, theta: Array) -> tuple[float, Array]:
        value, gradient = self._evaluate(theta)
        return value, gradient()

    def _evaluate(self, theta: Array) -> tuple[float, Callable[[], Array]]:
        N, n = self.X.shape
        lengths, noise, powers = np.exp(theta[:n]), np.exp(theta[n]), theta[n + 1 :]
        U, z, log_jacobian = self._fixed_parts
        scaled = U / lengths
        if powers.size:
            scaled[:, self.free] = self._warped(powers) / lengths[self.free]
        correlation, pull = KERNELS[self.kernel](scaled, scaled)
        factor = factorise(correlation, noise / self.counts)
        ones = lapack.dpotrs(factor, np.ones(N), lower=True)[0]
        total = ones.sum()
        z = z - ones @ z / total
        weights = lapack.dpotrs(factor, z, lower=True)[0]
        misfit = max(z @ weights, 1e-300)
        prior, prior_gradient = _prior(theta, n)
        value = (N - 1) * (np.log(misfit) / 2 - log_jacobian) + np.log(factor.diagonal()).sum()

        def gradient() -> Array:
            lower = lapack.dpotri(factor, lower=True)[0]  # one triangle of the inverse
            outer = np.column_stack([ones / np.sqrt(total), weights * np.sqrt((N - 1) / misfit)])
            by_noise = noise / 2 * ((lower.diagonal() - (outer**2).sum(axis=1)) / self.counts).sum()
            by_covariance = lower + lower.T - outer @ outer.T
            np.fill_diagonal(by_covariance, 0)  # it has no pull, and is large enough to drown the rest
            by_scaled = pull(by_covariance)
            by_power = powers
            if powers.size:
                bend = (self._warped(powers + POWER_STEP) - self._warped(powers - POWER_STEP)) / (
                    2 * POWER_STEP
                )
                by_power = (by_scaled[:, self.free] * bend).sum(axis=0) / lengths[self.free]
            return np.concatenate([-(by_scaled * scaled).sum(axis=0), [by_noise], by_power]) + prior_gradient

        return float(value + np.log(total) / 2 + prior), gradient

    @cached_property
    def _fixed_parts(self) -> tuple[Array, Array, float]:
        log_jacobian = np.log(self.transform.derivative(self.y) * np.ptp(self.y)).mean()
        return self.variables.forward(self.X), self.transform.forward(self.y), log_jacobian

    def _warped(self, powers: Array) -> Array:
        """The free columns of `unpack`'s variables at the samples, without the cost of building them."""
        low, high = self.variables.low[self.free], self.variables.high[self.free]
        return 1 - boxcox(self.X[:, self.free] / high, powers) / boxcox(low / high, powers)


def _prior(theta: Array, n: int) -> tuple[float, Array]:
    """Cauchy in the lengths' deviations, so that an input can drop out; normal in their level and powers."""
    level = theta[:n].sum() / n
    deviation = (theta[:n] - level) / LENGTH_SPREAD
    excess = (level - np.log(n) / 2) / LEVEL_SPREAD
    loudness = np.exp(theta[n]) / LOUD_NOISE
    bend = (theta[n + 1 :] - 1) / POWER_SPREAD
    value = np.log1p(deviation**2).sum() + excess**2 / 2 + np.log1p(loudness) + bend @ bend / 2
    by_deviation = 2 * deviation / (1 + deviation**2) / LENGTH_SPREAD
    by_length = by_deviation + (excess / LEVEL_SPREAD - by_deviation.sum()) / n
    return value, np.concatenate([by_length, [loudness / (1 + loudness)], bend / POWER_SPREAD])
