"""One response's posterior over the whole box, with an estimate of its error there."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from optimizers.posterior.base import Posterior, Quantiles
from optimizers.posterior.kriged import conditioned
from problems.arrays import Array
from surrogate.core.box import Box
from surrogate.gaussian_process.algebra import Conditioned
from surrogate.models.kriging.regressor import KrigingRegressor
from surrogate.models.polynomial.legendre import candidate_degrees, legendre_terms
from surrogate.models.polynomial.regressor import PolynomialRegressor
from surrogate.voronoi.regressor import VoronoiRegressor

WORTH_SPLITTING = (
    0.01  # of the standard deviation: a smooth model that errs less has met no kink that matters
)
MOST_DOUBT = 1.5  # times the leave-one-out error, up to which kriging's own standard error is believed
ROUGH_POLYNOMIAL = 0.5  # one with a larger relative error has not found the response's form
TESTED_REACH = 1.5  # times a sample's distance from its neighbour: leaving it out tests the model that far
LEAST_CHANGE = 1e-3  # of the response's standard deviation, so that a flat part is not given up for good
NEIGHBOUR_TERM = 0.2  # the variance that a term lends to one whose degree differs by 1
POLYNOMIAL_NOISE = 0.1  # of its squared error, which no term of the polynomial will explain


def are_few(rows: int, inputs: int) -> bool:
    """Whether kriging's length scales can be tuned until every left-out row only seems to be predicted."""
    return rows < 3 * (inputs + 1)


class Cells:
    """The Voronoi cells of the distinct samples X (N, n), as `probes` (P, n) that fill the box measure them.

    Attributes
    ----------
    nearest : the sample whose cell holds each probe.
    untested : whether the probe is much further from that sample than the next sample is.
    """

    def __init__(self, X: Array, probes: Array, box: Box) -> None:
        self.X, self.probes, self.box = X, probes, box
        sites = box.unit(X)
        distances = cdist(box.unit(probes), sites)
        self.nearest = distances.argmin(axis=1)
        spacing = np.partition(cdist(sites, sites), 1, axis=1)[:, 1]
        self.untested = distances.min(axis=1) > TESTED_REACH * spacing[self.nearest]

    def variance(self, y: Array) -> float:
        """That of y (N,) or the sum of those of y (N, k) over the box, where the samples crowd unevenly."""
        return float(y[self.nearest].var(axis=0).sum() or y.var(axis=0).sum())


class OverBox(Posterior):
    """Kriging, a polynomial or regimes through y (N,), whichever seems most accurate. `error` is its RMSE.

    A leave-one-out error counts by the volume of its sample's cell. It says nothing of untested probes, where
    kriging's standard error stands in. A polynomial can also swing between its samples, so its error is at
    least its distance from kriging, less kriging's error.

    Where the samples show regimes, the Voronoi blend takes over. Its standard error is widest where the
    regime is in doubt, which draws the next samples there. At a jump it can be half the true error, so there
    the smooth model's `error` stands.
    """

    def __init__(self, cells: Cells, y: Array) -> None:
        self._cells, self._y = cells, y
        kriging = KrigingRegressor(max_samples=len(y)).fit(cells.X, y)
        polynomial = PolynomialRegressor(max_samples=len(y)).fit(cells.X, y)
        (mean, std), rival = kriging.predict(cells.probes, return_std=True), polynomial.predict(cells.probes)
        left_out, rival_left_out = (_rms(one.loo_residuals_[cells.nearest]) for one in (kriging, polynomial))
        unknown = _rms(std * cells.untested)
        self.model: Any = kriging
        self.error = max(float(np.clip(_rms(std), left_out, MOST_DOUBT * left_out)), unknown)
        rival_error = max(rival_left_out, _rms(rival - mean) - self.error)
        if rival_error < min(left_out, ROUGH_POLYNOMIAL * np.sqrt(cells.variance(y))):
            self.model, self.error = polynomial, max(rival_error, unknown * rival_left_out / left_out)
        self._smooth, self.misses = self.model, self.model.loo_residuals_.ravel()  # the blend leaves none out
        if self.error > WORTH_SPLITTING * np.sqrt(cells.variance(y)):
            blend = VoronoiRegressor().fit(cells.X, y)
            if (
                blend.regimes_
                and (error := _rms(blend.predict(cells.probes, return_std=True)[1])) < self.error
            ):
                self.model, self.error = blend, self.error if blend.regimes_[0].jumps else error

    @cached_property
    def variance(self) -> float:
        """The response's, over the box. A sample at the top of a steep corner overstates its whole cell."""
        modelled = float(self.mean(self._cells.probes).var()) + self.error**2
        return min(self._cells.variance(self._y), modelled or np.inf)

    def novelty(self, X: Array) -> Array:
        """(B,): how far the model's value is from every value that was analysed."""
        return np.asarray(np.abs(self.mean(X) - self._y).min(axis=1))

    def mean(self, X: Array) -> Array:
        return self.model.predict(X)[:, None]

    def quantiles(self, X: Array) -> Quantiles:
        """The error is spread over the box as `_pattern` says."""
        pattern = self._pattern(X)
        usual = (pattern if X is self._cells.probes else self._pattern(self._cells.probes)).mean()
        mean, std = self.mean(X), self.error * np.sqrt(pattern / (usual or 1.0))[:, None]
        return lambda deviates: mean + std * deviates

    def correlation(self, A: Array, B: Array, pending: Array) -> Array:
        return self._process.correlation(*map(self._features, (A, B, pending)), noisy=True)

    def _pattern(self, X: Array) -> Array:
        """The squared error (B,), up to a factor.

        Kriging takes the response to be equally rough everywhere. The change from the nearest sample
        corrects that.
        """
        if isinstance(self.model, VoronoiRegressor):
            return self.model.predict(X, return_std=True)[1] ** 2
        if not isinstance(self.model, KrigingRegressor):
            return self._process.variance(self._features(X)) + self._process.noise
        cells, (mean, std) = self._cells, self.model.predict(X, return_std=True)
        nearest = cdist(cells.box.unit(X), cells.box.unit(cells.X)).argmin(axis=1)
        return std**2 * (np.abs(mean - self._y[nearest]) + LEAST_CHANGE * self._y.std())

    @cached_property
    def _process(self) -> Conditioned:
        if isinstance(self._smooth, KrigingRegressor):
            return conditioned(self._smooth.fits_[0].function.process, least_noise=1e-11)
        noise = POLYNOMIAL_NOISE * max(self.error**2, 1e-9 * self._y.var())
        return Conditioned(lambda a, b: a @ b.T, self._features(self._cells.X), noise)

    def _features(self, X: Array) -> Array:
        """The points in the terms of `_process`."""
        if isinstance(self._smooth, KrigingRegressor):
            fit = self._smooth.fits_[0]
            return fit.variables.forward(X[:, self._smooth.columns_]) / fit.function.process.lengths
        degrees, variances = self._terms
        return legendre_terms(self._cells.box.unit(X), degrees) * np.sqrt(variances)

    @cached_property
    def _terms(self) -> tuple[Array, Array]:
        """Legendre terms and their variances. Those that the polynomial has, or nearly, are most in doubt."""
        probes, values = self._cells.box.unit(self._cells.probes), self._smooth.predict(self._cells.probes)
        degrees = np.vstack([np.zeros(probes.shape[1], int), candidate_degrees(probes)])
        terms = legendre_terms(probes, degrees)
        gram = terms.T @ terms / len(terms) + 1e-3 * np.prod(1.0 + degrees, axis=1) * np.eye(len(degrees))
        coefficients = np.linalg.solve(gram, terms.T @ (values - values.mean()) / len(terms))
        variances = NEIGHBOUR_TERM ** cdist(degrees, degrees, "cityblock") @ coefficients**2
        variances[0] = variances.sum()
        return degrees, variances


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))
