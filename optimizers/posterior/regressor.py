"""Any scikit-learn regressor as a posterior."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import has_fit_parameter

from optimizers.posterior.base import Posterior, Quantiles
from problems.arrays import Array
from problems.errors import ProblemError, shorten
from surrogate.core.base import Surrogate, UncertainSurrogate
from surrogate.core.box import Box
from surrogate.core.catalogue import seeded
from surrogate.models.first_order import LinearApproximation
from surrogate.voronoi.regressor import VoronoiRegressor

LEVEL = 1e-4  # of a plane's slope: a smaller one is that of a tree's step, give or take rounding


def check_regressor(estimator: Any) -> None:
    try:
        if isinstance(estimator, type) or not (hasattr(estimator, "fit") and hasattr(estimator, "predict")):
            raise TypeError
        clone(estimator, safe=False)
    except (TypeError, RuntimeError):
        raise ProblemError(
            "surrogate must be an instance of a scikit-learn regressor, such as KrigingRegressor(), "
            f"not {shorten(repr(estimator))}."
        ) from None


def takes_gradients(estimator: Any) -> bool:
    if isinstance(estimator, VoronoiRegressor):
        return estimator.takes_hints()
    return isinstance(estimator, Surrogate) and has_fit_parameter(estimator, "gradients")


class Regressed(Posterior):
    """Copies of `estimator`, fitted to X (N, n) and y (N, R) about the first row.

    One of ours gets the variables in their own units, all responses at once, and the hints that it
    takes. Any other gets the unit box and one response at a time, standardised unless it is `raw`.
    Without errors of its own, a model is doubted by the squared distance to the nearest sample.
    Where it is level at the focus, as trees are, SQP gets a plane through the nearby samples instead.
    """

    def __init__(
        self, estimator: Any, X: Array, y: Array, box: Box, gradients: Callable[[], Array] | None, raw: bool
    ) -> None:
        self._box, self._ours = box, isinstance(estimator, Surrogate)
        self._raw = raw or self._ours
        self._sites, self._spread = box.unit(X), y.std(axis=0)
        self._mean = np.where(self._raw, 0.0, y.mean(axis=0))
        self._unit = np.where(self._raw | (self._spread == 0), 1.0, self._spread)
        hints = {"focus": self._shown(X[0])} if has_fit_parameter(estimator, "focus") else {}
        if gradients and takes_gradients(estimator):
            hints["gradients"] = gradients()
        targets = [y] if self._ours else ((y - self._mean) / self._unit).T
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # it would come at every step
            self._fits = [seeded(clone(estimator, safe=False), 0) for _ in targets]
            for fit, target in zip(self._fits, targets, strict=True):
                fit.fit(self._shown(X), target, **hints)
        if not np.isfinite(self.mean(X[:1])).all():
            raise ValueError("it predicts values that are not finite")
        self._plane = LinearApproximation().fit(X, y, focus=X[0])
        own, plane = self._slopes(X[0])[1], self._plane.predict_gradient(X[:1])[0]
        self._level = np.abs(own) @ box.slope(X[0]) < LEVEL * np.abs(plane) @ box.slope(X[0])

    def mean(self, X: Array) -> Array:
        shown = self._shown(X)
        return self._mean + self._unit * np.column_stack([fit.predict(shown) for fit in self._fits])

    def quantiles(self, X: Array) -> Quantiles:
        if isinstance(self._fits[0], UncertainSurrogate):
            y, error = self._fits[0].predict(X, return_std=True)
        else:
            squared = cdist(self._box.unit(X), self._sites, "sqeuclidean").min(axis=1)
            y, error = self.mean(X), np.outer(squared, self._spread)
        return lambda deviates: y + deviates * error

    def linearize(self, x: Array) -> tuple[Array, Array]:
        y, slopes = self._slopes(x)
        if self._level.any():
            y = np.where(self._level, self._plane.predict(x[None])[0], y)
            slopes = np.where(self._level[:, None], self._plane.predict_gradient(x[None])[0], slopes)
        return y, slopes

    def lengths(self, x: Array) -> Array:
        return self._box.slope(x)

    def _slopes(self, x: Array) -> tuple[Array, Array]:
        if self._ours:
            return self.mean(x[None])[0], self._fits[0].predict_gradient(x[None])[0]
        return super().linearize(x)

    def _shown(self, X: Array) -> Array:
        return X if self._raw else self._box.unit(X)
