"""One response's model over the whole box, and an estimate of its error there."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from problems.arrays import Array
from surrogate.core.box import Box
from surrogate.models.kriging.regressor import KrigingRegressor
from surrogate.models.polynomial.regressor import PolynomialRegressor

MOST_DOUBT = 1.5  # times the leave-one-out error, up to which kriging's own standard error is believed
ROUGH_POLYNOMIAL = 0.5  # one with a larger relative error has not found the response's form
TESTED_REACH = (
    1.5  # times a sample's distance from its neighbour, within which leaving it out tests the model
)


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
        self.X, self.probes = X, probes
        sites = box.unit(X)
        distances = cdist(box.unit(probes), sites)
        self.nearest = distances.argmin(axis=1)
        spacing = np.partition(cdist(sites, sites), 1, axis=1)[:, 1]
        self.untested = distances.min(axis=1) > TESTED_REACH * spacing[self.nearest]

    def variance(self, y: Array) -> float:
        """That of y (N,) or the sum of those of y (N, k) over the box, where the samples crowd unevenly."""
        return float(y[self.nearest].var(axis=0).sum() or y.var(axis=0).sum())


@dataclass(frozen=True)
class BoxModel:
    """At the probes: its RMSE as `error`, its `values`, and kriging's standard error as `std`."""

    model: Any
    error: float
    values: Array
    std: Array


def fit_over_box(cells: Cells, y: Array) -> BoxModel:
    """Kriging or a polynomial, whichever seems the more accurate.

    A leave-one-out error counts by the volume of its sample's cell. It says nothing of untested probes, where
    kriging's standard error stands in. A polynomial can also swing between its samples, so its error is at
    least its distance from kriging, less kriging's error.
    """
    kriging = KrigingRegressor(max_samples=len(y)).fit(cells.X, y)
    polynomial = PolynomialRegressor(max_samples=len(y)).fit(cells.X, y)
    (mean, std), rival = kriging.predict(cells.probes, return_std=True), polynomial.predict(cells.probes)
    left_out, rival_left_out = (_rms(model.loo_residuals_[cells.nearest]) for model in (kriging, polynomial))
    unknown = _rms(std * cells.untested)
    error = max(float(np.clip(_rms(std), left_out, MOST_DOUBT * left_out)), unknown)
    rival_error = max(rival_left_out, _rms(rival - mean) - error)
    if rival_error < min(left_out, ROUGH_POLYNOMIAL * np.sqrt(cells.variance(y))):
        return BoxModel(polynomial, max(rival_error, unknown * rival_left_out / left_out), rival, std)
    return BoxModel(kriging, error, mean, std)


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))
