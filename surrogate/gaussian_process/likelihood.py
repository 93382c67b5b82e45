"""The objective that chooses a Gaussian process's length scales, noise and powers, and its gradient."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.optimize import minimize

from surrogate.core.arrays import Array, Indices, Mask
from surrogate.core.transforms import InterveningVariables, ResponseTransform
from surrogate.gaussian_process.algebra import UnknownMean, factorise, half_log_det, lower_inverse
from surrogate.gaussian_process.kernels import KERNELS

TRANSFORM_PENALTY = 2.0  # the log likelihood that a transform must gain over none
LEAST_POWER = 1e-8  # stands for 0, the logarithm, and costs the slope by the power only half its digits


class Prior(NamedTuple):
    """Bounds on the parameters, and `cost(theta, n)`: minus their log density, and its gradient."""

    cost: Callable[[Array, int], tuple[float, Array]]
    lengths: tuple[float, float]
    noise: tuple[float, float]
    powers: tuple[float, float]


@dataclass(frozen=True, eq=False)
class Likelihood:
    """Minus the log posterior of theta = (log lengths, log noise, the free powers), up to a constant.

    With the mean integrated out and the variance at its best value (restricted maximum likelihood),

        L = (N - 1)/2 log(z' P z) + 1/2 log det K + 1/2 log(1' K^-1 1) - (N - 1) mean(log dz/dy) + prior,
        P = K^-1 - K^-1 1 1' K^-1 / (1' K^-1 1),    dL = 1/2 tr((P - (N - 1) P z z' P / z' P z) dK).

    The term in dz/dy makes different transforms z(y) comparable. A weak prior decides only when the
    samples are too few to.
    """

    X: Array
    y: Array
    counts: Indices
    variables: InterveningVariables
    free: Mask  # (n,): the columns whose power is fitted
    prior: Prior
    kernel: str
    transform: ResponseTransform
    shortest: Array | float = 0.0  # (n,): lower bounds on the lengths, besides the prior's

    def unpack(self, theta: Array) -> tuple[Array, float, InterveningVariables]:
        """The lengths, the noise and the variables."""
        n = self.X.shape[1]
        power = self.variables.power.copy()
        power[self.free] = theta[n + 1 :]
        return np.exp(theta[:n]), float(np.exp(theta[n])), replace(self.variables, power=power)

    def take(self, rows: Indices) -> Self:
        return replace(self, X=self.X[rows], y=self.y[rows], counts=self.counts[rows])

    def value(self, theta: Array) -> float:
        return self._evaluate(theta)[0]

    def with_gradient(self, theta: Array) -> tuple[float, Array]:
        value, gradient = self._evaluate(theta)
        return value, gradient()

    def minimise(self, start: Array, size: float, options: dict[str, float]) -> tuple[Array, float]:
        """theta and its value, by L-BFGS-B on the value over `size`.

        Within bounds, L-BFGS-B's first step is the gradient itself, so `size` must grow with the rows.
        """

        def scaled(theta: Array) -> tuple[float, Array]:
            value, gradient = self.with_gradient(theta)
            return value / size, gradient / size

        logs = np.log([self.prior.lengths] * self.X.shape[1] + [self.prior.noise])
        logs[:-1, 0] = np.log(np.maximum(self.prior.lengths[0], self.shortest))
        bounds = np.vstack([logs, *[self.prior.powers] * int(self.free.sum())])
        found = minimize(scaled, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        return found.x, found.fun * size

    def _evaluate(self, theta: Array) -> tuple[float, Callable[[], Array]]:
        """L, and a function for its gradient, which costs more and is not always wanted."""
        N, n = self.X.shape
        lengths, noise, powers = np.exp(theta[:n]), np.exp(theta[n]), theta[n + 1 :]
        U, z, log_jacobian = self._fixed_parts
        scaled = U / lengths
        if powers.size:
            warped, slopes = self._warped(powers)
            scaled[:, self.free] = warped / lengths[self.free]
        correlation, pull = KERNELS[self.kernel](scaled, scaled)
        factor = factorise(correlation, noise / self.counts)
        fit = UnknownMean(factor, z)
        misfit = max(fit.squares, 1e-300)
        prior, prior_gradient = self.prior.cost(theta, n)
        value = (N - 1) * (np.log(misfit) / 2 - log_jacobian) + half_log_det(factor)

        def gradient() -> Array:
            lower = lower_inverse(factor)
            outer = np.column_stack([fit.ones / np.sqrt(fit.total), fit.weights * np.sqrt((N - 1) / misfit)])
            by_noise = noise / 2 * ((lower.diagonal() - (outer**2).sum(axis=1)) / self.counts).sum()
            by_covariance = lower + lower.T - outer @ outer.T
            np.fill_diagonal(by_covariance, 0)  # it has no pull, and is large enough to drown the rest
            by_scaled = pull(by_covariance)
            by_power = powers
            if powers.size:
                by_power = (by_scaled[:, self.free] * slopes).sum(axis=0) / lengths[self.free]
            return np.concatenate([-(by_scaled * scaled).sum(axis=0), [by_noise], by_power]) + prior_gradient

        return float(value + np.log(fit.total) / 2 + prior), gradient

    @cached_property
    def _fixed_parts(self) -> tuple[Array, Array, float]:
        """What theta does not change: the variables before any power is fitted, z, and mean(log dz/dy)."""
        log_jacobian = np.log(self.transform.derivative(self.y) * np.ptp(self.y)).mean()
        return self.variables.forward(self.X), self.transform.forward(self.y), log_jacobian

    def _warped(self, powers: Array) -> tuple[Array, Array]:
        """The free columns of `unpack`'s variables at the samples, and their slopes by the powers p.

        u = 1 - (s^p - 1) / (s_low^p - 1), with s = x / high.
        """
        logs, lowest = self._logarithms
        powers = np.where(abs(powers) < LEAST_POWER, LEAST_POWER, powers)
        rises, whole = np.expm1(powers * logs), np.expm1(powers * lowest)
        shares = rises / whole
        return 1 - shares, (shares * (lowest * (whole + 1)) - logs * (rises + 1)) / whole

    @cached_property
    def _logarithms(self) -> tuple[Array, Array]:
        low, high = self.variables.low[self.free], self.variables.high[self.free]
        return np.log(self.X[:, self.free] / high), np.log(low / high)
