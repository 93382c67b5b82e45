"""Outputs that stop at a cap or a floor, as a saturated amplifier or a contact force does."""

from typing import Any

import numpy as np

from surrogate.core.arrays import Array

Limits = tuple[float, float]
UNLIMITED: Limits = (-np.inf, np.inf)
FEWEST_AT_CAP, SHARE_AT_CAP = 4, 0.08  # rows, and their share: fewer may tie by rounding alone
OVER_OTHER_TIES = 3  # a count, or a sweep of an inert input, repeats every value and not just the last
FEWEST_BETWEEN = 12  # rows short of the caps, or the output is a switch, with nothing smooth to fit


def find_limits(X: Array, y: Array) -> Limits:
    """The lowest and the highest y, each where so many rows have it that it must be a cap; else infinite."""
    between = y[(y.min() < y) & (y < y.max())]
    if len(between) < FEWEST_BETWEEN:
        return UNLIMITED
    ties = np.unique(between, return_counts=True)[1].max()
    fewest = max(FEWEST_AT_CAP, SHARE_AT_CAP * len(y), OVER_OTHER_TIES * ties)

    def is_cap(at: np.ndarray) -> bool:
        # One level of one input can fix the output, as no load gives no stress, without capping it.
        return at.sum() >= fewest and not ((X[at][0] == X) == at[:, None]).all(axis=0).any()

    return (y.min() if is_cap(y == y.min()) else -np.inf, y.max() if is_cap(y == y.max()) else np.inf)


def fit_beyond_caps(model: Any, X: Array, y: Array, limits: Limits) -> Any:
    """Fit the smooth response that the caps cut off, so that the model need not turn their corner.

    A capped row says only that this response is beyond the cap. It is used if the model thinks otherwise.
    """
    free = (limits[0] < y) & (y < limits[1])
    contradicted = ~free & (np.clip(model.fit(X[free], y[free]).predict(X), *limits) != y)
    return model.fit(X[free | contradicted], y[free | contradicted]) if contradicted.any() else model
