"""Choosing one entrant about a focus, quickly enough to do so at every step of a search."""

from typing import Any

import numpy as np

from surrogate.core.arrays import Array
from surrogate.core.calibration import relative_error
from surrogate.core.training_set import TrainingSet, subsample
from surrogate.models.auto.entrants import DEFAULT
from surrogate.models.auto.mixture import Mixture

CLEAR_MARGIN = 2.0  # in standard errors of the mean difference between squared errors
CLEAR_FACTOR = 2.5  # by which a smaller RMSE wins, whether significant or not


def choose_about_focus(samples: TrainingSet, models: dict[str, Any]) -> Mixture:
    """Kriging, unless another of the fitted `models` is clearly better on the rows that they all use."""
    y, own = samples.Y[:, 0], {name: model.loo_residuals_[:, 0] for name, model in models.items()}
    shared = subsample(samples, min(map(len, own.values())))
    residuals = {name: r[np.isin(subsample(samples, len(r)), shared)] for name, r in own.items()}
    # Kriging fitted a length per input to these very rows, which flatters its leave-one-out errors.
    residuals[DEFAULT] *= 1 + samples.X.shape[1] / len(own[DEFAULT])
    errors = {name: float(np.ptp(y) * relative_error(r, y)) for name, r in residuals.items()}
    better = [name for name, r in residuals.items() if _beats(r / np.ptp(y), residuals[DEFAULT] / np.ptp(y))]
    return alone(min(better, key=errors.__getitem__, default=DEFAULT), models, y, errors)


def alone(name: str, models: dict[str, Any], y: Array, errors: dict[str, float]) -> Mixture:
    """One model, with kriging's standard errors scaled by the ratio of their leave-one-out errors."""
    own, default = (relative_error(models[key].loo_residuals_[:, 0], y) for key in (name, DEFAULT))
    kept = {key: models[key] for key in (name, DEFAULT)}
    return Mixture(kept, {name: 1.0}, errors, std_factor=min(float(own / default), 1.0))


def _beats(residuals: Array, rival: Array) -> bool:
    gain = rival**2 - residuals**2
    # One large error can hide any gain from the test of significance, hence the second way to win.
    significant = gain.mean() > CLEAR_MARGIN * gain.std() / np.sqrt(len(gain))
    return bool(significant or CLEAR_FACTOR * np.linalg.norm(residuals) < np.linalg.norm(rival))
