"""A value that its repeats and neighbours contradict, as a slipped decimal point or a wrong unit would be.

No model is asked, since one wild value bends any model toward itself.
"""

import numpy as np
from scipy.spatial.distance import cdist

from problems.arrays import Array

ERRORS = 8.0  # of the neighbours' own scatter about their trend: noise with a long tail stays within this
FACTOR = 4.0  # a slip is mostly a power of ten, and a step or a peak mostly less
SPARE = 4  # neighbours beyond the trend's terms, the fewest that show their scatter
MOST_ENTRIES = 20  # a longer array is a curve, in which a peak that moves makes single entries jump


def contradiction(X: Array, y: Array, row: int) -> float | None:
    """What the other rows of X (N, n) suggest for y[row], if they contradict it.

    It must lie beyond its nearest rows by more than their whole range, and far from their trend, which is a
    plane and a cone about it. That must hold of the logarithms too, where there are any, lest a steep corner
    be taken for a slip. And it must be off by a large factor, or by more than the range of all the others.
    """
    offsets = _unit(X) - _unit(X)[row]
    distances, others = np.linalg.norm(offsets, axis=1), np.delete(np.arange(len(y)), row)
    near = others[np.argsort(distances[others], kind="stable")[: 2 * offsets.shape[1] + 2 + SPARE]]
    if len(near) < offsets.shape[1] + 2 + SPARE or 2 * len(np.unique(y[near])) < len(near):  # or steps
        return None
    local = np.column_stack([offsets[near], distances[near]]) / (distances[near].max() or 1.0)
    terms, usual = np.column_stack([np.ones(len(near)), local]), float(np.median(y[near]))
    scales = [y[[row, *near]]]
    scales += [np.log(np.abs(scales[0]))] if (scales[0] * np.sign(usual) > 0).all() else []
    is_gross = not usual or not 1 / FACTOR < y[row] / usual < FACTOR or _is_beyond(y[row], y[others])
    if is_gross and _is_beyond(y[row], y[near]) and all(_is_off_trend(terms, v[0], v[1:]) for v in scales):
        return usual
    return None


def outlier(X: Array, Y: Array) -> tuple[int, int, float] | None:
    """The row and the column of Y (N, k) that the others contradict, if any, and what they suggest there."""
    if len(Y) < 2 + SPARE or Y.shape[1] > MOST_ENTRIES:
        return None
    nearest = np.argsort(cdist(_unit(X), _unit(X)), axis=1, kind="stable")[:, : 1 + SPARE]
    for column, y in enumerate(Y.T):
        for row in np.argsort(-np.abs(y - np.median(y[nearest], axis=1)))[:SPARE].tolist():
            if (usual := contradiction(X, y, row)) is not None:
                return row, column, usual
    return None


def _unit(X: Array) -> Array:
    spans = np.ptp(X, axis=0)
    return X[:, spans > 0] / spans[spans > 0]


def _is_beyond(value: float, others: Array) -> bool:
    return bool(max(value - others.max(), others.min() - value) > np.ptp(others))


def _is_off_trend(terms: Array, value: float, others: Array) -> bool:
    """The trend's value is its constant. The slight ridge makes that unsure where the terms cannot fix it."""
    inverse = np.linalg.inv(terms.T @ terms + 1e-9 * np.eye(terms.shape[1]))
    centred = others - np.median(others)
    trend = inverse @ terms.T @ centred
    variance = ((centred - terms @ trend) ** 2).sum() / (len(others) - terms.shape[1])
    return bool(abs(value - np.median(others) - trend[0]) > ERRORS * np.sqrt(variance * (1 + inverse[0, 0])))
