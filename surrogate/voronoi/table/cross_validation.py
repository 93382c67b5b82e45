"""Cross-validation of the blend itself, at a cost that does not grow with the table."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from surrogate.voronoi.geometry.weights import SparseWeights
from surrogate.voronoi.table.blend import Blend
from surrogate.voronoi.table.settings import Settings

_MOST_HELD_OUT = 250
_FOLDS = 5
_FOLDS_WHEN_SMALL = 10
_SMALL_TABLE = 60
# The many cells with less weight than this hardly change a score, and are most of the cost.
_LEAST_WEIGHT = 0.01
_COVERAGE, _NORMAL_QUANTILE = 0.95, 1.96
_STD_POWERS = (1.0, 0.75, 0.5)


class HeldOut(NamedTuple):
    """Errors and uncalibrated standard errors on the held-out rows, each (rows, outputs), in raw units."""

    errors: np.ndarray
    stds: np.ndarray


def cross_validate(settings: Settings, X: np.ndarray, Y: np.ndarray, order: np.ndarray) -> dict[str, HeldOut]:
    """Hold out the first of the shuffled rows `order`, a fold at a time; one result for each mode."""
    folds = _FOLDS if len(X) > _SMALL_TABLE else _FOLDS_WHEN_SMALL
    held = order[:_MOST_HELD_OUT]
    smooth = replace(settings, outputs=tuple(replace(output, mode="smooth") for output in settings.outputs))
    parts = [
        _one_fold(smooth, X, Y, rows)
        for rows in np.array_split(held, min(len(held), -(-len(held) * folds // len(order))))
    ]
    return {mode: HeldOut(*np.concatenate([part[mode] for part in parts], axis=1)) for mode in parts[0]}


def calibration(errors: np.ndarray, stds: np.ndarray, inputs_per_sample: float) -> tuple[float, float]:
    """Scale and power for which 1.96 scale stds^power covers 95 % of the held-out errors most narrowly.

    A power under 1 evens out an estimate that varies more from place to place than the errors do.
    """
    errors, stds = np.abs(errors[stds > 0]), stds[stds > 0]
    if not len(errors):
        return 1.0, 1.0
    level = min(1.0, _COVERAGE * (len(errors) + 1) / len(errors))  # the conformal quantile
    scales = {power: float(np.quantile(errors / stds**power, level)) for power in _STD_POWERS}
    power = min(scales, key=lambda power: scales[power] * np.mean(stds**power))
    # The length scales were fitted to the held-out rows too, which flatters the errors of a short table.
    return scales[power] / _NORMAL_QUANTILE * (1 + 2 * inputs_per_sample), power


def _one_fold(settings: Settings, X: np.ndarray, Y: np.ndarray, rows: np.ndarray) -> dict[str, np.ndarray]:
    blend = Blend(settings, np.delete(X, rows, axis=0), np.delete(Y, rows, axis=0))
    pairs = _significant(blend.cells.sparse_weights(settings.geometry.forward(X[rows])))
    blend.fit(np.unique(pairs.sample))

    def outcome() -> np.ndarray:
        values, stds = np.transpose([blend.estimate(i, X[rows], pairs) for i in range(Y.shape[1])], (1, 2, 0))
        return np.array([values - Y[rows], stds])

    mean = np.array(np.broadcast_arrays(blend.Y.mean(axis=0) - Y[rows], blend.Y.std(axis=0)))
    smooth = outcome()
    blend.pin_to_samples()
    return {"mean": mean, "smooth": smooth, "interpolate": outcome()}


def _significant(pairs: SparseWeights) -> SparseWeights:
    # In many dimensions every weight is small, so the limit falls with their number.
    keep = pairs.weight >= np.minimum(_LEAST_WEIGHT, 0.5 / np.bincount(pairs.query))[pairs.query]
    query, weight = pairs.query[keep], pairs.weight[keep]
    return SparseWeights(query, pairs.sample[keep], weight / np.bincount(query, weight)[query], None)
