"""A label that few rows have, on which a model may be far worse than the error over all rows shows."""

from typing import Any

import numpy as np

from surrogate.comparison.caveats import MISLEADING
from surrogate.comparison.dataset import Dataset
from surrogate.comparison.fidelity import MOST_LEVELS
from surrogate.comparison.scores import GOOD, rms, spread_of
from surrogate.core.arrays import Array, Mask

FEWEST_ROWS = 3  # the error of fewer is luck
FEWEST_FOR_SPREAD = 8  # rows whose own standard deviation is a fair measure


def worst_label(data: Dataset, actual: Array, predicted: Array) -> dict[str, Any] | None:
    """Of the labels whose held-out error belies the whole table's, and is too large, the worst.

    An input that takes only a few numbers, such as a mesh size, has labels too. Errors are measured against
    the label's own standard deviation if that is the smaller. Both arrays (N,) may hold NaN.
    """
    known, found = np.isfinite(actual - predicted), list[dict[str, Any]]()
    if not known.any():
        return None
    errors, whole = (actual - predicted)[known], spread_of(actual[known])
    for label, rows in _labels(data).items():
        if (count := int((own := rows[known]).sum())) >= FEWEST_ROWS:
            spread = np.fmin(spread_of(actual[known][own]), whole) if count >= FEWEST_FOR_SPREAD else whole
            # A level at which the output hardly moves must not make a small error seem large.
            spread, error = max(spread, GOOD * whole), rms(errors[own])
            if error > MISLEADING * rms(errors) and error > GOOD * spread:
                found.append({"label": label, "rows": count, "rmse": error, "nrmse": float(error / spread)})
    return max(found, key=lambda one: one["nrmse"], default=None)


def label_in_words(found: dict[str, Any]) -> str:
    """A clause on what `worst_label` found."""
    return (
        f"on the {found['rows']:,} rows with {found['label']} its error is {found['rmse']:.3g}, or "
        f"{100 * found['nrmse']:.0f} % of the standard deviation. Add such rows, or if they come from a "
        "dearer analysis than the rest, name that column as the fidelity"
    )


def _labels(data: Dataset) -> dict[str, Mask]:
    labels: dict[str, Mask] = {}
    for name in data.inputs:
        if len(known := data.categories.get(name, ())) > 1:
            others = data.X[[f"{name}={label}" for label in known[1:]]].to_numpy() > 0
            masks = [~others.any(axis=1), *others.T]
            labels |= {f"{name} = {label}": rows for label, rows in zip(known, masks, strict=True)}
        elif not known and len(values := np.unique(data.X[name])) <= MOST_LEVELS:
            labels |= {f"{name} = {value:g}": data.X[name].to_numpy() == value for value in values}
    return labels
