"""Cross-validation of the blend itself, at a cost that does not grow with the table."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from surrogate.voronoi.geometry.weights import SparseWeights
from surrogate.voronoi.table.blend import Blend
from surrogate.voronoi.table.settings import Settings

_MOST_HELD_OUT = 250  # rows: enough to rank settings and set a 95 % quantile, whatever the table's length
_FOLDS = 5  # each fit sees four fifths of the rows; more folds cost time in proportion
_FOLDS_WHEN_SMALL = 10  # since a short table is much the worse for losing a fifth of its rows
_SMALL_TABLE = 60  # rows, up to which ten folds cost little
# The many cells with less weight than this hardly change a score, and are most of the cost.
_LEAST_WEIGHT = 0.01


class HeldOut(NamedTuple):
    """Errors and uncalibrated standard errors on the held-out rows, each (rows, outputs), in raw units."""

    errors: np.ndarray
    stds: np.ndarray


def cross_validate(settings: Settings, X: np.ndarray, Y: np.ndarray, order: np.ndarray) -> dict[str, HeldOut]:
    """Hold out the first of the shuffled rows `order`, a fold at a time; one result for each mode."""
    smooth = replace(settings, outputs=tuple(replace(output, mode="smooth") for output in settings.outputs))
    parts = [_one_fold(smooth, X, Y, rows) for rows in folds_of(order, len(X))]
    return {mode: HeldOut(*np.concatenate([part[mode] for part in parts], axis=1)) for mode in parts[0]}


def folds_of(order: np.ndarray, rows: int) -> list[np.ndarray]:
    """The rows to hold out in turn, from the first of `order`, in a table of so many `rows`."""
    folds, held = _FOLDS if rows > _SMALL_TABLE else _FOLDS_WHEN_SMALL, order[:_MOST_HELD_OUT]
    return np.array_split(held, min(len(held), math.ceil(len(held) * folds / len(order))))


def _one_fold(settings: Settings, X: np.ndarray, Y: np.ndarray, rows: np.ndarray) -> dict[str, np.ndarray]:
    """Each mode's errors and standard errors (2, rows, outputs), from only the quadratics that count."""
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
