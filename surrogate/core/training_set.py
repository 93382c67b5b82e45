"""Cleaning a table before a model sees it: repeated rows, constant columns and collinear columns."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from surrogate.core.arrays import Array, Indices, Mask, spans, to_unit
from surrogate.core.layout import ROW_DECIMALS

COLLINEAR_TOLERANCE = 1e-9  # the share of a column's spread that earlier columns may leave unexplained


@dataclass(frozen=True, eq=False)
class TrainingSet:
    """Distinct rows and informative columns, in the user's units."""

    X: Array  # (N, n); n is 0 when no input varies, and N is then 1
    Y: Array  # (N, outputs): the mean of each row's repeats
    counts: Indices  # (N,): how many rows each one stands for
    gradients: Array | None = None  # (N, outputs, n), NaN where unknown; None if all are
    focus: Array | None = None  # (n,)
    merged_into: Indices | None = None  # for each row of the table, its row here; None if the same

    def for_each_row(self, values: Array) -> Array:
        """Values (N, ...) of the distinct rows, repeated for the rows of the table."""
        return values if self.merged_into is None else values[self.merged_into]

    def take(self, rows: Indices) -> "TrainingSet":
        gradients = None if self.gradients is None else self.gradients[rows]
        return TrainingSet(self.X[rows], self.Y[rows], self.counts[rows], gradients, self.focus)

    def output(self, j: int) -> "TrainingSet":
        gradients = None if self.gradients is None else self.gradients[:, [j]]
        return TrainingSet(self.X, self.Y[:, [j]], self.counts, gradients, self.focus)


def varying_columns(X: Array) -> Mask:
    """Those (n,) that vary by more than round-off."""
    return np.ptp(X, axis=0) > 4 * np.finfo(float).eps * np.abs(X).max(axis=0)


def informative_columns(X: Array, names: Sequence[str]) -> tuple[Indices, list[str]]:
    """Indices of the columns that vary and are no linear function of earlier ones, with notes."""
    varies = varying_columns(X)
    kept = np.flatnonzero(varies)
    notes = []
    if not varies.all():
        notes.append(f"Dropped constant inputs: {', '.join(compress(names, ~varies))}.")
    # A short table is collinear by accident, and its next rows will tell the columns apart.
    if kept.size > 1 and len(X) >= 2 * (kept.size + 1):
        dependent = _dependent_columns(X[:, kept])
        if dependent.any() and len(np.unique(X, axis=0)) >= 2 * ((~dependent).sum() + 1):
            listing = ", ".join(names[i] for i in kept[dependent])
            notes.append(f"Dropped inputs that are collinear with earlier ones: {listing}.")
            kept = kept[~dependent]
    return kept, notes


def _dependent_columns(X: Array) -> Mask:
    """Gram-Schmidt in the columns' own order, so that the user's first columns are the ones kept."""
    centred = (X - X.mean(axis=0)) / np.ptp(X, axis=0)
    columns = np.asarray(np.linalg.qr(centred / np.linalg.norm(centred, axis=0), mode="r"))
    dependent = np.zeros(X.shape[1], dtype=bool)
    for i in range(X.shape[1]):
        length = np.linalg.norm(columns[:, i])
        dependent[i] = length < COLLINEAR_TOLERANCE
        if not dependent[i]:
            direction = columns[:, i] / length
            columns -= np.outer(direction, direction @ columns)
    return dependent


def merge_repeats(
    X: Array, Y: Array, gradients: Array | None = None, focus: Array | None = None
) -> tuple[TrainingSet, list[str]]:
    """Average the outputs and gradients of rows with the same inputs, keeping the rows' order."""
    keys = np.column_stack([to_unit(X).round(ROW_DECIMALS), np.zeros(len(X))])  # np.unique needs a column
    _, first, group, counts = np.unique(
        keys, axis=0, return_index=True, return_inverse=True, return_counts=True
    )
    if len(first) == len(X):
        return TrainingSet(X, Y, counts, gradients, focus), []
    group, order = group.ravel(), np.argsort(first)

    def total(values: Array) -> Array:
        sums = np.zeros((len(first), *values.shape[1:]))
        np.add.at(sums, group, values)
        return sums[order]

    # Measured from the first of each group, so that equal repeats average to exactly their value.
    deviations = Y - Y[first][group]
    means = Y[first[order]] + total(deviations) / counts[order, None]
    if gradients is not None:
        known = total(np.isfinite(gradients).astype(float))
        gradients = total(np.nan_to_num(gradients)) / np.where(known > 0, known, np.nan)
    repeats = len(X) - len(first)
    note = f"Merged {repeats} repeated row{'s' if repeats > 1 else ''}, leaving {len(first)} distinct"
    conflicts = len(np.unique(group[(deviations != 0).any(axis=1)]))
    note += f"; the outputs differed at {conflicts} of these and were averaged." if conflicts else "."
    merged = TrainingSet(X[first[order]], means, counts[order], gradients, focus, np.argsort(order)[group])
    return merged, [note]


def subsample(samples: TrainingSet, limit: int) -> Indices:
    """Indices of at most `limit` rows: those nearest the focus, or without one a fixed random choice."""
    if len(samples.X) <= limit:
        return np.arange(len(samples.X))
    if samples.focus is None:
        return np.sort(np.random.default_rng(0).choice(len(samples.X), limit, replace=False))
    distances = np.linalg.norm((samples.X - samples.focus) / spans(samples.X), axis=1)
    return np.sort(np.argsort(distances, kind="stable")[:limit])
