"""Any scikit-learn regressor as the responses' model."""

import warnings
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import has_fit_parameter

from optimizers.modelling.samples import Samples
from problems.arrays import Array
from problems.errors import ProblemError, shorten
from surrogate.core.base import Surrogate, UncertainSurrogate
from surrogate.core.catalogue import seeded
from surrogate.models.first_order import FirstOrderApproximation, LinearApproximation
from surrogate.voronoi.focused.nearby import working_set
from surrogate.voronoi.regressor import VoronoiRegressor

MOST_SAMPLES = 300
DIFFERENCE = 1e-5
LEVEL = 1e-4  # of a plane's slope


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


class RegressorModel:
    """Copies of `estimator`, fitted about the sample `focus`.

    One of ours gets the variables in their own units, all responses at once, and the hints that it
    takes. Any other gets the unit box and one response at a time, standardised unless it is `raw`.
    Without errors of its own, a model is doubted by the squared distance to the nearest sample.
    Where it is level at the focus, as trees are, SQP gets a plane through the nearby samples instead.
    """

    def __init__(self, estimator: Any, samples: Samples, focus: int, rows: Array, raw: bool = False) -> None:
        self.box = samples.space.input_box
        self._ours = isinstance(estimator, Surrogate)
        self._raw = raw or self._ours
        inputs = samples.space.inputs(samples.x)
        if isinstance(estimator, FirstOrderApproximation):
            rows = np.flatnonzero(
                ~samples.penalised
            )  # it weighs them by distance, and needs their whole range
        rows = rows[working_set(self.box.unit(inputs[rows]), int(np.searchsorted(rows, focus)), MOST_SAMPLES)]
        inputs, y = inputs[rows], samples.y[rows]
        self._sites, self._spread = self.box.unit(inputs), y.std(axis=0)
        self._mean = np.where(self._raw, 0.0, y.mean(axis=0))
        self._unit = np.where(self._raw | (self._spread == 0), 1.0, self._spread)
        hints = {}
        if has_fit_parameter(estimator, "focus"):
            hints["focus"] = self._shown(inputs[0])
        if takes_gradients(estimator) and samples.analyses[focus].gradients:
            hints["gradients"] = np.array([samples.gradients(row) for row in rows])
        targets = [y] if self._ours else ((y - self._mean) / self._unit).T
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # it would come at every step
            self._fits = [seeded(clone(estimator, safe=False), 0) for _ in targets]
            for fit, target in zip(self._fits, targets, strict=True):
                fit.fit(self._shown(inputs), target, **hints)
        if not np.isfinite(self.predict(inputs[:1])).all():
            raise ValueError("it predicts values that are not finite")
        self._plane = LinearApproximation().fit(inputs, y, focus=inputs[0])
        own, plane = self._slopes(inputs[0])[1], self._plane.predict_gradient(inputs[:1])[0]
        self._level = np.abs(own) @ self.box.slope(inputs[0]) < LEVEL * np.abs(plane) @ self.box.slope(
            inputs[0]
        )

    def predict(self, inputs: Array) -> Array:
        shown = self._shown(inputs)
        return self._mean + self._unit * np.column_stack([fit.predict(shown) for fit in self._fits])

    def linearize(self, inputs: Array) -> tuple[Array, Array]:
        y, slopes = self._slopes(inputs)
        if self._level.any():
            y = np.where(self._level, self._plane.predict(inputs[None])[0], y)
            slopes = np.where(self._level[:, None], self._plane.predict_gradient(inputs[None])[0], slopes)
        return y, slopes

    def _slopes(self, inputs: Array) -> tuple[Array, Array]:
        if self._ours:
            return self.predict(inputs[None])[0], self._fits[0].predict_gradient(inputs[None])[0]
        steps = DIFFERENCE * self.box.slope(inputs)
        y = self.predict(np.vstack([inputs, inputs + np.diag(steps), inputs - np.diag(steps)]))
        ahead, behind = np.split(y[1:], 2)
        return y[0], (ahead - behind).T / (2 * steps)

    def draw(self, inputs: Array, deviates: Array) -> Array:
        if isinstance(self._fits[0], UncertainSurrogate):
            y, error = self._fits[0].predict(inputs, return_std=True)
        else:
            squared = cdist(self.box.unit(inputs), self._sites, "sqeuclidean").min(axis=1)
            y, error = self.predict(inputs), np.outer(squared, self._spread)
        return y + deviates[:, None] * error

    def _shown(self, inputs: Array) -> Array:
        return inputs if self._raw else self.box.unit(inputs)
