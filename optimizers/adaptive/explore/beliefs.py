"""For one response: how large its model's error is, where it lies, and how it is correlated."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from optimizers.modelling.whole_box.models import Cells, fit_over_box
from problems.arrays import Array
from surrogate.core.box import Box
from surrogate.gaussian_process.kernels import KERNELS
from surrogate.models.kriging.regressor import KrigingRegressor
from surrogate.models.polynomial.legendre import candidate_degrees, legendre_terms

LEAST_CHANGE = 1e-3  # of the response's standard deviation, so that a flat part is not given up for good
NEIGHBOUR_TERM = 0.2  # the variance that a term lends to one whose degree differs by 1
POLYNOMIAL_NOISE = 0.1  # of its squared error


@dataclass(frozen=True)
class Belief:
    """`error` is the RMSE over the probes. `kernel` and `noise` are the covariance of a Gaussian process.

    `pattern` is the squared error at each probe, up to a factor, or None to leave that to the process.
    """

    error: float
    kernel: Callable[[Array, Array], Array]
    noise: float
    pattern: Array | None = None


def believe(cells: Cells, y: Array, box: Box) -> Belief:
    found = fit_over_box(cells, y)
    if not isinstance(kriging := found.model, KrigingRegressor):
        kernel = _polynomial_kernel(box, cells.probes, found.values)
        return Belief(found.error, kernel, POLYNOMIAL_NOISE * max(found.error**2, 1e-9 * y.var()))
    # Kriging takes the response to be equally rough everywhere. The change from the neighbour corrects that.
    pattern = found.std**2 * (np.abs(found.values - y[cells.nearest]) + LEAST_CHANGE * y.std())
    fit, process = kriging.fits_[0], kriging.fits_[0].function.process

    def correlation(A: Array, B: Array) -> Array:
        a, b = (fit.variables.forward(part[:, kriging.columns_]) / process.lengths for part in (A, B))
        return KERNELS[process.kernel](a, b)[0]

    return Belief(found.error, correlation, max(process.noise, 1e-11), pattern)


def _polynomial_kernel(box: Box, probes: Array, values: Array) -> Callable[[Array, Array], Array]:
    """A sum of Legendre terms. Those that the model has, and those beside them, are in most doubt."""
    degrees = np.vstack([np.zeros(probes.shape[1], int), candidate_degrees(box.unit(probes))])
    terms = legendre_terms(box.unit(probes), degrees)
    gram = terms.T @ terms / len(terms) + 1e-3 * np.prod(1.0 + degrees, axis=1) * np.eye(len(degrees))
    coefficients = np.linalg.solve(gram, terms.T @ (values - values.mean()) / len(terms))
    variances = NEIGHBOUR_TERM ** cdist(degrees, degrees, "cityblock") @ coefficients**2
    variances[0] = variances.sum()
    return lambda A, B: (
        (legendre_terms(box.unit(A), degrees) * variances) @ legendre_terms(box.unit(B), degrees).T
    )
