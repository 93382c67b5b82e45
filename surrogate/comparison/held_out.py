"""How well one fitted model predicts rows that it has not seen, as plain data that is saved with it."""

from typing import Any

import numpy as np

from surrogate.comparison.dataset import Dataset
from surrogate.comparison.errors import ComparisonError
from surrogate.comparison.folds import deal, find_blocks
from surrogate.comparison.scores import rms, spread_of
from surrogate.comparison.trials import Entry, cross_validate, other_rows
from surrogate.comparison.verdicts import GOOD, USABLE
from surrogate.core.arrays import Array
from surrogate.core.base import Surrogate
from surrogate.core.layout import find_twins
from surrogate.models.auto.contest import ENOUGH_HELD_OUT, FOLDS

WORST_ROWS = 3  # enough to point at a bad analysis or a missing input, and few enough to read


def held_out_errors(model: Surrogate, data: Dataset, seed: int) -> dict[str, dict[str, Any]]:
    """For each output of a model that was fitted to `data`: its errors, and the rows that it missed most.

    `quality` is "good", "rough" or "poor" by the limits of a comparison's verdict, or "untested" if there
    were too few rows to hold any out.
    """
    grouped = data.groups is not None or find_twins(data.X.to_numpy()) is not None
    predicted = None if grouped else model._held_out  # a model's own folds know of no groups
    if predicted is None or np.isnan(predicted).all(axis=0).any():
        predicted = _cross_validate(model, data, seed)
    labels = [{data.Y.index.name or "row": label} for label in data.Y.index.tolist()]
    columns = zip(data.Y.columns, data.Y.to_numpy().T, predicted.T, strict=True)
    return {name: _summary(actual, own, labels) for name, actual, own in columns}


def _cross_validate(model: Surrogate, data: Dataset, seed: int) -> Array:
    """(rows, outputs), on the folds of a comparison; NaN in those that a long table can do without."""
    try:
        folds = deal(find_blocks(data.X.to_numpy(), data.groups, []), FOLDS, seed, [])
    except ComparisonError:
        return np.full(data.Y.shape, np.nan)
    trainings = [rows for k, rows in enumerate(other_rows(folds)) if (folds < k).sum() < ENOUGH_HELD_OUT]
    return cross_validate([Entry("", model, trainings)], data, folds)[0].predictions


def _summary(actual: Array, predicted: Array, labels: list[dict[str, Any]]) -> dict[str, Any]:
    """One output's entry, from the rows that have a prediction."""
    held = np.flatnonzero(np.isfinite(predicted))
    if not held.size:
        return {"quality": "untested", "rows": 0, "rmse": None, "nrmse": None, "max_error": None, "worst": []}
    misses, spread = np.abs(predicted - actual)[held], spread_of(actual)
    nrmse = 0.0 if np.isnan(spread) else rms(misses) / spread
    return {
        "quality": "good" if nrmse <= GOOD else "rough" if nrmse <= USABLE else "poor",
        "rows": len(held),
        "rmse": rms(misses),
        "nrmse": nrmse,
        "max_error": float(misses.max()),
        "worst": [
            labels[row] | {"actual": float(actual[row]), "predicted": float(predicted[row])}
            for row in held[np.argsort(-misses, kind="stable")[:WORST_ROWS]]
        ],
    }
