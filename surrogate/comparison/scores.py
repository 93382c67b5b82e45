"""Errors of out-of-fold predictions, and whether two models' errors really differ."""

import numpy as np
from scipy.special import stdtrit

from surrogate.core import arrays
from surrogate.core.arrays import Array, Indices

EXACT = 1e-8  # normalised errors below this are round-off, and count as equal
GOOD = 0.2  # normalised RMSE: R² of 0.96
USABLE = 0.5  # R² of 0.75
CONFIDENCE = 0.95  # the customary level, at which two models are told apart


def spread_of(y: Array) -> float:
    """The standard deviation, safe from overflow, or NaN if y is constant to round-off."""
    size = np.abs(y).max()
    return float(size * np.std(y / size)) if np.ptp(y) > 4 * np.finfo(float).eps * size else np.nan


def rms(errors: Array) -> float:
    """The root mean square, safe from overflow."""
    return float(_rms(errors))


def _rms(errors: Array) -> Array:
    return arrays.rms(errors, axis=-1)


def fold_rmse(errors: Array, folds: Indices) -> Array:
    """(..., folds), of errors (..., rows)."""
    return np.stack([_rms(errors[..., folds == fold]) for fold in range(folds.max() + 1)], axis=-1)


def score(actual: Array, predicted: Array, folds: Indices) -> list[dict[str, float]]:
    """For each of `predicted` (models, rows), each measure, and as `*_spread` its deviation over the folds.

    nrmse = rmse / std(y) and r2 = 1 - nrmse². Folds use the whole table's std(y), so one row is enough.
    """
    errors, scale = np.abs(predicted - actual), spread_of(actual)
    rmse, by_fold, k = _rms(errors), fold_rmse(errors, folds), folds.max() + 1
    largest = np.column_stack([errors[:, folds == fold].max(axis=1) for fold in range(k)])
    with np.errstate(all="ignore"):
        measures = {
            "rmse": (rmse, by_fold),
            "nrmse": (rmse / scale, by_fold / scale),
            "max_error": (largest.max(axis=1), largest),
            "r2": (1 - (rmse / scale) ** 2, 1 - (by_fold / scale) ** 2),
        }
        scores = {}
        for name, (overall, values) in measures.items():
            deviations = values - values.mean(axis=1, keepdims=True)
            scores[name], scores[f"{name}_spread"] = overall, _rms(deviations) * np.sqrt(k / (k - 1))
    return [dict(zip(scores, row, strict=True)) for row in np.transpose([*scores.values()]).tolist()]


def clearly_worse(nrmse: Array, best: Array) -> bool:
    """Whether a model's errors, fold by fold, exceed the best model's by more than chance.

    A two-sided paired t-test on d = log(nrmse / best) over the k folds. Folds share training rows, so the
    variance of the mean is var(d) (1/k + 1/(k - 1)), after Nadeau and Bengio (2003). The logarithm keeps
    one hard fold from hiding a steady factor between two models.
    """
    d = np.log(np.maximum(nrmse, EXACT) / np.maximum(best, EXACT))
    k = len(d)
    margin = stdtrit(k - 1, (1 + CONFIDENCE) / 2) * d.std(ddof=1) * np.sqrt(1 / k + 1 / (k - 1))
    return bool(d.mean() > max(margin, EXACT))
