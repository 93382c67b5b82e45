"""Responses that are cut off at a ceiling or a floor, and so say only that they are at least that far out."""

from collections.abc import Callable

import numpy as np

from problems.arrays import Array
from surrogate.voronoi.focused.model import FocusedModel

FEWEST_FREE = 2  # samples off the plateau


def find_caps(x: Array, y: Array) -> Array:
    """Each response's floor and ceiling (2, R), for x (N, n) and y (N, R), or infinities where it has none.

    An extreme value is a cap if two designs that differ in every input gave exactly that value.
    """
    caps = np.array([[-np.inf], [np.inf]]) * np.ones(y.shape[1])
    x = x[:, np.ptp(x, axis=0) > 0]
    for side, extreme in enumerate((y.min(axis=0), y.max(axis=0))):
        on = y == extreme
        for column in np.flatnonzero((on.sum(axis=0) > 1) & ((~on).sum(axis=0) >= FEWEST_FREE)):
            designs = x[on[:, column]][:50]
            if (designs[:, None] != designs).all(axis=2).any():
                caps[side, column] = extreme[column]
    caps[:, ((y > caps[0]) & (y < caps[1])).sum(axis=0) < FEWEST_FREE] = [[-np.inf], [np.inf]]
    return caps


def fit_through_cap(x: Array, y: Array, caps: Array, fit: Callable[[Array], FocusedModel]) -> FocusedModel:
    """Model what one response y (N,) would be without its `caps` (2,). `fit(rows)` fits those rows.

    The samples on a plateau are left out, but for those where the others' fit falls short of it.
    """
    free = (y > caps[0]) & (y < caps[1])
    model = fit(np.flatnonzero(free))
    predicted = model.predict(x)[:, 0]
    short = ~free & np.where(y == caps[0], predicted > y, predicted < y)
    return fit(np.flatnonzero(free | short)) if short.any() else model
