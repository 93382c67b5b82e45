"""How well one fitted model predicts rows that it has not seen, as plain data that is saved with it."""

from typing import Any

import numpy as np

from surrogate.comparison.dataset import Dataset
from surrogate.comparison.errors import ComparisonError
from surrogate.comparison.folds import MIN_DISTINCT_ROWS, deal, find_blocks
from surrogate.comparison.pass_fail import score_chances
from surrogate.comparison.rare_labels import worst_label
from surrogate.comparison.scores import GOOD, USABLE, rms, spread_of
from surrogate.comparison.trials import Entry, cross_validate, other_rows
from surrogate.core.arrays import Array
from surrogate.core.base import Surrogate
from surrogate.core.layout import find_twins
from surrogate.models.auto.contest import ENOUGH_HELD_OUT, FOLDS
from surrogate.models.fidelities.regressor import borrowed_jumps

WORST_ROWS = 3  # enough to point at a bad analysis or a missing input, and few enough to read


def held_out_errors(model: Surrogate, data: Dataset, seed: int) -> dict[str, dict[str, Any]]:
    """For each output of a model that was fitted to `data`: its errors, and the rows that it missed most.

    `quality` is "good", "rough" or "poor" by the limits of a comparison's verdict, or "untested" if there
    were too few rows to hold any out. One that is pass or fail also has `chances`, from `score_chances`, and
    one whose error hides that of a rare label has `label`, from `worst_label`. One whose jump only cheap rows
    place has the true level as `jump`.
    """
    grouped = data.groups is not None or find_twins(data.X.to_numpy()) is not None
    own = None if grouped else model._held_out  # a model's own folds know of no groups
    predicted = np.full(data.Y.shape, np.nan) if own is None else own.copy()
    if untested := np.flatnonzero(np.isnan(predicted).all(axis=0)).tolist():
        predicted[:, untested] = _cross_validate(model, data, untested, seed)[:, untested]
    labels, errors = [{data.Y.index.name or "row": label} for label in data.Y.index.tolist()], {}
    for name, actual, values in zip(data.Y.columns, data.Y.to_numpy().T, predicted.T, strict=True):
        held = np.isfinite(values)
        if held.sum() < MIN_DISTINCT_ROWS:
            values = np.full(len(values), np.nan)
        errors[name] = found = _summary(actual, values, labels)
        if name in data.pass_fail and found["rows"]:
            chances = score_chances(actual[held], values[held])
            found |= {"quality": chances.pop("quality"), "chances": chances}
        elif found["quality"] != "poor" and (label := worst_label(data, actual, values)):
            found["label"] = label
    for j in borrowed_jumps(model) if data.cheap else ():
        errors[data.Y.columns[j]]["jump"] = data.cheap and data.cheap.truth
    return errors


def _cross_validate(model: Surrogate, data: Dataset, outputs: list[int], seed: int) -> Array:
    """(rows, outputs), on the folds of a comparison; NaN in those that a long table can do without."""
    try:
        folds = deal(find_blocks(data.X.to_numpy(), data.groups, []), FOLDS, seed, [])
    except ComparisonError:
        return np.full(data.Y.shape, np.nan)
    known = data.Y.iloc[:, outputs].notna().to_numpy()
    enough = np.inf if data.pass_fail else ENOUGH_HELD_OUT  # the rarer outcome needs every row
    trainings = [rows for k, rows in enumerate(other_rows(folds)) if known[folds < k].sum(0).min() < enough]
    return cross_validate([Entry("", model, trainings, outputs)], data, folds)[0].predictions


def _summary(actual: Array, predicted: Array, labels: list[dict[str, Any]]) -> dict[str, Any]:
    """One output's entry, from the rows that have a prediction."""
    held = np.flatnonzero(np.isfinite(predicted))
    if not held.size:
        return {"quality": "untested", "rows": 0, "rmse": None, "nrmse": None, "max_error": None, "worst": []}
    misses, spread = np.abs(predicted - actual)[held], spread_of(actual[~np.isnan(actual)])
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
