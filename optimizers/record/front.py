"""Fronts, as rows of objectives (N, K) that are all minimised."""

import numpy as np

from problems.arrays import Array

BEYOND = 1.1  # where hypervolume is measured from, with the front spanning 0 to 1


def undominated(values: Array) -> Array:
    """Which rows (N,) no other row dominates. Equal rows do not dominate each other."""
    import moocore

    return np.asarray(moocore.is_nondominated(values, keep_weakly=True)) if len(values) else np.zeros(0, bool)


def extent(front: Array) -> tuple[Array, Array]:
    """Each objective's best value and its range. One that does not vary gets its own size as its range."""
    best, span = front.min(axis=0), np.ptp(front, axis=0)
    return best, np.where(span > 0, span, np.where(best != 0, np.abs(best), 1.0))


def compromise(front: Array) -> int:
    """The row whose worst objective, as a share of its range, is least. Ties go by the sum, then by age."""
    best, span = extent(front)
    shares = (front - best) / span
    return int(np.lexsort((shares.sum(axis=1), shares.max(axis=1)))[0])


def hypervolume(values: Array, best: Array, span: Array) -> float:
    """The volume that the rows dominate, up to `BEYOND` spans from the best values."""
    import moocore

    reference = np.full(len(best), BEYOND)
    return float(moocore.hypervolume((values - best) / span, ref=reference)) if len(values) else 0.0
