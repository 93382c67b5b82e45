"""How a true output y follows from a cheap model's prediction m, after Kennedy and O'Hagan (2000).

    T(y) = rho T(m) + d(u),    or with    d(u, T(m))

T leaves the values as they are or takes their logarithms, and the difference d is a Gaussian process with an
unknown mean. The second form is that of Perdikaris et al. (2017), for levels that agree along a curve. As in
Le Gratiet's recursive form, m is a model's prediction, so the rows need not be nested.
"""

from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from surrogate.core.arrays import Array, Indices
from surrogate.core.calibration import NORMAL_95, calibration, optimism
from surrogate.core.plain_data import PlainData
from surrogate.core.transforms import InterveningVariables, ResponseTransform
from surrogate.gaussian_process.algebra import UnknownMean, factorise, half_log_det, lower_inverse
from surrogate.gaussian_process.kernels import KERNELS
from surrogate.models.kriging.process import Process
from surrogate.models.kriging.search import PRIOR

SHAPES = ("matern52", "gaussian")
STARTS = ((0.3, 1e-3), (1.0, 1e-6), (3.0, 1e-8))  # lengths over the unit box's diagonal, and the noise
STEPS = 25
SEARCH_ROWS = 120  # the most on which the likelihood is searched, for each of eight forms
FORM_PRICE = 1.0  # the log likelihood that a logarithm must gain, and a curve too
REACH = 10.0  # a logarithm is exact up to this factor beyond the values, and goes on along its tangent
SLOPE_DOUBT = (1e-6, 1e8)  # bounds on the prior variance of rho, over that of d


@dataclass(frozen=True, eq=False)
class Correction(PlainData):
    """T(y) = `slope` T(m) + `difference`(v), where v is u, with T(m) after it if the form is curved.

    `echo` holds the weights with which the same process predicts T(m). What that leaves of T(m) multiplies
    `slope_std` in the standard error, as in universal kriging.
    """

    variables: InterveningVariables
    transform: ResponseTransform
    slope: float
    slope_std: float
    difference: Process
    echo: Array
    echo_mean: float
    widening: float

    @property
    def is_curved(self) -> bool:
        return len(self.difference.lengths) > len(self.variables.low)

    @property
    def echoed(self) -> Process:
        return replace(self.difference, mean=self.echo_mean, weights=self.echo)

    def value(self, X: Array, m: Array) -> Array:
        return self.transform.inverse(self._transformed(*self._places(X, m)))

    def gradient(self, X: Array, m: Array, slopes: Array) -> Array:
        """(Q, n), given the `slopes` (Q, n) of m."""
        V, t = self._places(X, m)
        own = self.difference.gradient(V)
        by_m = (self.slope + own[:, -1] * self.is_curved) * self.transform.derivative(m)
        inner = own[:, : X.shape[1]] * self.variables.derivative(X) + by_m[:, None] * slopes
        return self.transform.inverse_derivative(self._transformed(V, t))[:, None] * inner

    def std(self, X: Array, m: Array, m_std: Array) -> Array:
        """Its own standard error, and what the cheap model's `m_std` does to it."""
        V, t = self._places(X, m)
        own = np.hypot(self.difference.std(V), self.slope_std * (t - self.echoed.value(V)))
        z, reach = self._transformed(V, t), NORMAL_95 * self.widening * own
        width = self.transform.inverse(z + reach) - self.transform.inverse(z - reach)
        return np.hypot(width / (2 * NORMAL_95), (self.value(X, m + m_std) - self.value(X, m - m_std)) / 2)

    def _places(self, X: Array, m: Array) -> tuple[Array, Array]:
        U, t = self.variables.forward(X), self.transform.forward(m)
        return np.column_stack([U, t]) if self.is_curved else U, t

    def _transformed(self, V: Array, t: Array) -> Array:
        return self.slope * t + self.difference.value(V)


class Fitted(NamedTuple):
    """A correction, minus its log likelihood, and its leave-one-out `residuals` in the output's units."""

    correction: Correction
    cost: float
    residuals: Array


def corrections(
    variables: InterveningVariables, X: Array, y: Array, counts: Indices, m: Array, cheap: Array
) -> list[Fitted]:
    """Every form, fitted to the true rows. `cheap` holds the cheap level's values, which set the scales."""
    found = []
    for kind, curved, kernel in product(("none", "log"), (False, True), SHAPES):
        if transform := ResponseTransform.from_samples(np.r_[y, m, cheap], kind, REACH):
            form = _Form(variables, transform, kernel, curved, float(np.ptp(transform.forward(cheap))) or 1.0)
            found.append(form.fit(X, y, counts, m))
    return found


def cost_alone(variables: InterveningVariables, X: Array, y: Array, counts: Indices) -> float:
    """The least `cost` of the same forms with a constant for m, which is that of the true rows alone."""
    constant = np.full(len(y), np.median(y))
    return min(
        _Form(variables, transform, kernel, False, 1.0).fit(X, y, counts, constant).cost
        for kind, kernel in product(("none", "log"), SHAPES)
        if (transform := ResponseTransform.from_samples(y, kind, REACH))
    )


@dataclass(frozen=True, eq=False)
class _Form:
    """theta is the logarithm of the lengths, of the noise, and of a.

    rho has the prior N(1, a s^2 / `span`^2), where s^2 is the variance of d. So T(y) - T(m) is a process with
    the kernel k(v, v') + a t t', where t = T(m) / `span`, and its restricted likelihood is that of kriging.
    """

    variables: InterveningVariables
    transform: ResponseTransform
    kernel: str
    curved: bool
    span: float

    def fit(self, X: Array, y: Array, counts: Indices, m: Array) -> Fitted:
        t, z = self.transform.forward(m), self.transform.forward(y)
        V = np.column_stack([self.variables.forward(X), t])[:, : X.shape[1] + self.curved]
        scales = np.r_[np.ones(X.shape[1]), self.span][: V.shape[1]]
        rows = np.random.default_rng(0).permutation(len(y))[:SEARCH_ROWS]
        data = V[rows] / scales, (t[rows] - t.mean()) / self.span, (z - t)[rows], counts[rows]
        theta, cost = self._likeliest(*data)
        lengths, (noise, doubt) = scales * np.exp(theta[:-2]), np.exp(theta[-2:])
        # Given the rest, rho is found by generalised least squares, with its prior as one more row.
        echo = Process.condition(self.kernel, V, t, counts, lengths, noise)[0]
        precision = max(float(echo.weights @ (t - echo.mean)), 0.0) + self.span**2 / doubt
        slope = 1 + float(echo.weights @ (z - t - (z - t).mean())) / precision
        process, misses, stds = Process.condition(self.kernel, V, z - slope * t, counts, lengths, noise)
        variance = process.variance + (slope - 1) ** 2 * self.span**2 / doubt / (len(y) - 1)
        # A row that is left out moves rho too, by its leverage.
        own = stds**2 / max(process.variance, 1e-300)
        kept = np.maximum(1 - echo.weights**2 * own / precision, 1e-6)
        misses, stds = misses / kept, np.sqrt(variance * own / kept)
        widening = max(calibration(misses, stds), 1.0) * optimism(len(theta), len(y))
        correction = Correction(
            self.variables,
            self.transform,
            slope,
            float(np.sqrt(variance / precision)),
            replace(process, variance=variance),
            echo.weights,
            echo.mean,
            widening,
        )
        stretch = (len(rows) - 1) * np.log(self.transform.derivative(y[rows]) * (np.ptp(y) or 1.0)).mean()
        price = FORM_PRICE * (self.curved + (self.transform.kind == "log"))
        return Fitted(correction, float(cost - stretch + price), y - self.transform.inverse(z - misses))

    def _likeliest(self, V: Array, t: Array, z: Array, counts: Indices) -> tuple[Array, float]:
        n, size = V.shape[1], len(z) / 2

        def scaled(theta: Array) -> tuple[float, Array]:
            value, gradient = self._cost(theta, V, t, z, counts)
            return value / size, gradient / size

        starts = [
            np.log([*[length * np.sqrt(n)] * n, noise, doubt])
            for (length, noise), doubt in product(STARTS, (1.0, 1e3))
        ]
        found = minimize(
            scaled,
            min(starts, key=lambda theta: scaled(theta)[0]),
            jac=True,
            method="L-BFGS-B",
            bounds=np.log([*[PRIOR.lengths] * n, PRIOR.noise, SLOPE_DOUBT]),
            options={"maxfun": STEPS, "ftol": 1e-4, "maxls": 5},
        )
        return found.x, found.fun * size

    def _cost(self, theta: Array, V: Array, t: Array, z: Array, counts: Indices) -> tuple[float, Array]:
        """As `Likelihood` in gaussian_process/, whose prior it shares."""
        scaled, (noise, doubt) = V / np.exp(theta[:-2]), np.exp(theta[-2:])
        correlation, pull = KERNELS[self.kernel](scaled, scaled)
        factor = factorise(correlation + doubt * np.outer(t, t), noise / counts)
        fit, lower = UnknownMean(factor, z), lower_inverse(factor)
        misfit, (prior, by_prior) = max(fit.squares, 1e-300), PRIOR.cost(theta[:-1], V.shape[1])
        outer = np.column_stack([fit.ones / np.sqrt(fit.total), fit.weights * np.sqrt((len(z) - 1) / misfit)])
        by_kernel = lower + np.tril(lower, -1).T - outer @ outer.T
        by_noise, by_doubt = noise * (by_kernel.diagonal() / counts).sum() / 2, doubt * t @ by_kernel @ t / 2
        np.fill_diagonal(by_kernel, 0)
        gradient = np.r_[-(pull(by_kernel) * scaled).sum(axis=0), by_noise, by_doubt] + np.r_[by_prior, 0]
        value = (len(z) - 1) * np.log(misfit) / 2 + half_log_det(factor) + np.log(abs(fit.total)) / 2
        return float(value + prior), gradient
