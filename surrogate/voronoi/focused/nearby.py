"""Which samples a focused fit uses, so that its cost does not grow with their number."""

import numpy as np

FEWEST = 100  # rows that are used, if there are so many: a factorisation of these is still quick
PER_VARIABLE = 8  # rows, where that is more
SPREAD_SHARE = 0.3  # of the rows keep the far shape, which a cluster about the focus would crowd out
COINCIDENT = 1e-10  # in the unit box: a difference over less is rounding


def working_set(
    points: np.ndarray, focus: int, size: int | None = None, spread: float = SPREAD_SHARE
) -> np.ndarray:
    """Rows of `points` (N, n), nearest the focus first: the nearest ones, and others that spread widest."""
    size = size or max(FEWEST, PER_VARIABLE * points.shape[1])
    distances = np.linalg.norm(points - points[focus], axis=1)
    distances[distances < COINCIDENT] = np.inf
    distances[focus] = 0.0
    order = np.argsort(distances, kind="stable")[: np.isfinite(distances).sum()]
    if len(order) <= size:
        return order
    near = size - int(spread * size)
    rest = points[order[near:]]
    room = distances[order[near:]] - distances[order[near - 1]]
    chosen = np.zeros(len(rest), bool)
    for _ in range(size - near):
        farthest = room.argmax()
        chosen[farthest] = True
        room = np.minimum(room, np.linalg.norm(rest - rest[farthest], axis=1))
    return np.r_[order[:near], order[near:][chosen]]
