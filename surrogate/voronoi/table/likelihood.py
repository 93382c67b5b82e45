"""Length scales, powers of the variables and noise under which a response is most probable.

These only propose settings; cross-validation of the blend itself decides between them (selection.py).
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from surrogate.core.transforms import InterveningVariables
from surrogate.voronoi.table.kernel import JITTER, matern, matern_derivatives

_LOG_RATE_BOUNDS = (np.log(1e-3), np.log(100.0))
_LOG_NUGGET_BOUNDS = (np.log(JITTER), np.log(100.0))
# Weak priors, in nats, that keep a few samples from being explained by extreme settings.
_RATE_SPREAD = 2.0
_POWER_COST = 1.0
_MOST_EVALUATIONS = 60


@dataclass(frozen=True, eq=False)
class KernelFit:
    """`rates` (n,) are inverse length scales in `variables`; `nugget` is noise over signal variance."""

    variables: InterveningVariables
    rates: np.ndarray
    nugget: float
    cost: float = np.inf  # the negative log posterior, up to a constant


def most_probable(X: np.ndarray, z: np.ndarray, start: KernelFit, bend: np.ndarray, noisy: bool) -> KernelFit:
    """Improve on `start` for the values z (N,) at X (N, n).

    The rates always vary, the powers of the columns `bend` do (from -1 to 1), and the nugget does if `noisy`.
    """
    dimension = X.shape[1]

    def unpacked(theta: np.ndarray) -> KernelFit:
        power = start.variables.power.copy()
        power[bend] = theta[dimension : dimension + len(bend)]
        nugget = float(np.exp(theta[-1])) if noisy else start.nugget
        return KernelFit(replace(start.variables, power=power), np.exp(theta[:dimension]), nugget)

    def objective(theta: np.ndarray) -> tuple[float, np.ndarray]:
        fit = unpacked(theta)
        U = fit.variables.forward(X)
        cost, by_point, by_nugget = _restricted_cost(U * fit.rates, z, fit.nugget)
        by_point *= fit.rates
        spread = (theta[:dimension] - theta[:dimension].mean()) / _RATE_SPREAD
        curvature = 1 - fit.variables.power[bend]
        cost += 0.5 * spread @ spread + 0.5 * _POWER_COST * curvature @ curvature
        gradient = [(by_point * U).sum(axis=0) + spread / _RATE_SPREAD]
        if len(bend):
            power = fit.variables.power.copy()
            power[bend] -= 1e-6
            shift = (U - replace(fit.variables, power=power).forward(X)) / 1e-6
            gradient.append((by_point * shift).sum(axis=0)[bend] - _POWER_COST * curvature)
        if noisy:
            gradient.append(np.array([by_nugget * fit.nugget]))
        # Per sample, so that the search's first step is of a sensible size.
        return cost / len(z), np.concatenate(gradient) / len(z)

    theta = [*np.log(start.rates), *start.variables.power[bend]]
    bounds = [_LOG_RATE_BOUNDS] * dimension + [(-1.0, 1.0)] * len(bend)
    if noisy:
        theta.append(np.log(max(start.nugget, JITTER)))
        bounds.append(_LOG_NUGGET_BOUNDS)
    options = {"maxfun": _MOST_EVALUATIONS, "maxls": 6, "ftol": 1e-4, "gtol": 1e-3}
    found = minimize(objective, theta, jac=True, bounds=bounds, method="L-BFGS-B", options=options)
    return replace(unpacked(found.x), cost=float(found.fun) * len(z))


def _restricted_cost(points: np.ndarray, z: np.ndarray, nugget: float) -> tuple[float, np.ndarray, float]:
    """-log likelihood, free of the mean and the variance, and its derivatives by `points` and `nugget`.

    With P = K^-1 - K^-1 1 1' K^-1 / (1' K^-1 1) it is ((N - 1) log z'Pz + log det K + log 1' K^-1 1) / 2.
    """
    count = len(z)
    r = cdist(points, points)
    matrix = matern(r)
    matrix.flat[:: count + 1] += JITTER + nugget
    factor, failed = lapack.dpotrf(matrix, lower=True)
    if failed:
        return 1e3 * count, np.zeros_like(points), 0.0
    inverse = lapack.dpotri(factor, lower=True)[0]
    inverse += np.tril(inverse, -1).T
    whitened, ones = lapack.dtrtrs(factor, np.column_stack([z, np.ones(count)]), lower=True)[0].T
    mass = ones @ ones
    whitened = whitened - ones * (ones @ whitened) / mass
    energy = whitened @ whitened + 1e-30
    cost = 0.5 * ((count - 1) * np.log(energy) + np.log(mass)) + np.log(factor.diagonal()).sum()
    solved, mean = lapack.dtrtrs(factor, np.column_stack([whitened, ones]), lower=True, trans=1)[0].T
    inverse -= np.outer(mean, mean / mass) + np.outer(solved, solved * (count - 1) / energy)
    by_nugget = 0.5 * float(inverse.trace())
    inverse *= matern_derivatives(r)[0]
    return float(cost), inverse @ points - inverse.sum(axis=1)[:, None] * points, by_nugget
