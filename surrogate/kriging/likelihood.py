"""The objective that chooses kriging's length scales, noise and powers, with its exact gradient."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import cho_solve, lapack
from scipy.spatial.distance import pdist, squareform

from surrogate.kriging.kernels import KERNELS
from surrogate.kriging.process import factorise
from surrogate.transforms import Array, InterveningVariables, ResponseTransform

LENGTH_BOUNDS = (1e-2, 1e4)
NOISE_BOUNDS = (1e-13, 1e2)
POWER_BOUNDS = (-2.0, 3.0)
LENGTH_SPREAD = 1.5  # prior scale of log length about its mean
MEAN_LENGTH_SPREAD = 2.0
POWER_SPREAD = 1.0
POWER_STEP = 1e-5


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
    counts: Array
    variables: InterveningVariables
    free: Array  # (n,) bool: the columns whose power is fitted
    kernel: str
    transform: ResponseTransform

    def pack(self, length: float, noise: float, power: float) -> Array:
        lengths = np.full(self.X.shape[1], np.log(length))
        return np.concatenate([lengths, [np.log(noise)], np.full(self.free.sum(), power)])

    def unpack(self, theta: Array, nudge: float = 0.0) -> tuple[Array, float, InterveningVariables]:
        n = self.X.shape[1]
        power = self.variables.power.copy()
        power[self.free] = theta[n + 1 :] + nudge
        return np.exp(theta[:n]), float(np.exp(theta[n])), replace(self.variables, power=power)

    def bounds(self, noise: tuple[float, float]) -> Array:
        return np.array(
            [np.log(LENGTH_BOUNDS)] * self.X.shape[1]
            + [np.log(noise)]
            + [POWER_BOUNDS] * int(self.free.sum())
        )

    def __call__(self, theta: Array) -> tuple[float, Array]:
        lengths, noise, variables = self.unpack(theta)
        N, n = self.X.shape
        scaled = variables.forward(self.X) / lengths
        z = self.transform.forward(self.y)
        correlation, slope = KERNELS[self.kernel](pdist(scaled, "sqeuclidean"))
        factor = factorise(squareform(correlation), noise / self.counts)
        ones = cho_solve((factor, True), np.ones(N), check_finite=False)
        z = z - ones @ z / ones.sum()
        weights = cho_solve((factor, True), z, check_finite=False)
        misfit = max(z @ weights, 1e-300)
        value = (N - 1) / 2 * np.log(misfit) + np.log(factor.diagonal()).sum() + np.log(ones.sum()) / 2
        value -= (N - 1) * np.log(self.transform.derivative(self.y) * np.ptp(self.y)).mean()

        by_covariance = lapack.dpotri(factor, lower=True)[0].T  # only the upper triangle is filled
        by_covariance -= np.outer(ones, ones / ones.sum()) + np.outer(weights, weights * (N - 1) / misfit)
        pull = squareform(squareform(by_covariance, checks=False) * slope)
        by_scaled = 2 * (pull.sum(axis=1)[:, None] * scaled - pull @ scaled)
        gradient = np.empty_like(theta)
        gradient[:n] = -(by_scaled * scaled).sum(axis=0)
        gradient[n] = noise / 2 * (by_covariance.diagonal() / self.counts).sum()
        if self.free.any():
            above, below = (
                self.unpack(theta, nudge)[2].forward(self.X) for nudge in (POWER_STEP, -POWER_STEP)
            )
            gradient[n + 1 :] = ((by_scaled * (above - below)).sum(axis=0) / (2 * POWER_STEP * lengths))[
                self.free
            ]
        prior, prior_gradient = _prior(theta, n)
        return float(value + prior), gradient + prior_gradient


def _prior(theta: Array, n: int) -> tuple[float, Array]:
    level = theta[:n].mean()
    deviation = (theta[:n] - level) / LENGTH_SPREAD
    excess = (level - np.log(n) / 2) / MEAN_LENGTH_SPREAD
    bend = (theta[n + 1 :] - 1) / POWER_SPREAD
    value = np.log1p(deviation**2).sum() + excess**2 / 2 + bend @ bend / 2 + np.log1p(100 * np.exp(theta[n]))
    by_deviation = 2 * deviation / (1 + deviation**2) / LENGTH_SPREAD
    by_length = by_deviation - by_deviation.mean() + excess / MEAN_LENGTH_SPREAD / n
    return value, np.concatenate([by_length, [1 / (1 + np.exp(-theta[n]) / 100)], bend / POWER_SPREAD])
