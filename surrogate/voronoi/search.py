"""The exact depths of weights.py for large tables, without a matrix of all distances.

Two facts bound the work. Sample k has no weight at x if it lies beyond the plane through some sample j
normal to p_j - x, so the samples nearest x rule out whole boxes of others. And a sample raises k's depth
above t only from within |x - p_k| max(1, 1/t - 1) of x, so each depth is settled by a ball about x.
"""

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

_BOX_SIZE = 16
_NEAREST = 48
_PLANES = 24
_SHELL_GROWTH = 12.0  # in volume
_QUERY_BLOCK = 16


class DepthSearch:
    """An index over `points` (N, n), N > 48."""

    def __init__(self, points: np.ndarray) -> None:
        self._points = points
        self._tree = KDTree(points)
        self._members = _boxes(points)
        boxed = points[self._members]
        low, high = boxed.min(axis=1), boxed.max(axis=1)
        self._boxed = boxed
        self._outlines = np.vstack([(low + high).T / 2, (low - high).T / 2])
        self._lifted = np.vstack([-2 * points.T, (points**2).sum(axis=1)])
        self._size = float(self._lifted[-1].max())

    def depths(self, X: np.ndarray) -> tuple[np.ndarray, ...]:
        """Query, sample, depth t and the maximising j, for every pair with t < 1."""
        nearest = self._tree.query(X, k=_NEAREST)[1]
        found = []
        for start in range(0, len(X), _QUERY_BLOCK):
            block = X[start : start + _QUERY_BLOCK]
            levels = np.column_stack([block, np.ones(len(block))]) @ self._lifted
            found += [self._at(*row) for row in zip(block, nearest[start:], levels, strict=False)]
        query = np.repeat(np.arange(len(X)), [len(sample) for sample, _, _ in found])
        return query, *(np.concatenate(column) for column in zip(*found, strict=True))

    def _at(self, x: np.ndarray, nearest: np.ndarray, levels: np.ndarray) -> tuple[np.ndarray, ...]:
        """`levels` is |x - p|^2 - |x|^2 for every sample; being inexact, it only selects, with a margin."""
        points, own_level = self._points, x @ x
        margin = 1e-13 * (self._size + own_level)
        sample = self._candidates(x, points.take(nearest[:_PLANES], axis=0), margin)
        centres = points.take(sample, axis=0)
        squared = cdist(x[None], centres, "sqeuclidean")[0]
        depth, face = np.zeros(len(sample)), sample.copy()
        unsettled, witnesses = np.arange(len(sample)), nearest
        searched = float(((points[nearest[-1]] - x) ** 2).sum())
        while True:
            if len(witnesses):
                best, which = _deepest(
                    x, centres[unsettled], squared[unsettled], points.take(witnesses, axis=0)
                )
                deeper = best > depth[unsettled]
                raised = unsettled[deeper]
                depth[raised], face[raised] = best[deeper], witnesses[which[deeper]]
            horizon = squared * np.maximum(1, 1 / np.maximum(depth, 1e-9) - 1) ** 2
            inside = depth < 1
            unsettled = np.flatnonzero(inside & (horizon > searched))
            if not len(unsettled):
                return sample[inside], depth[inside], face[inside]
            outer = horizon[unsettled].max()
            if len(unsettled) > 8:
                outer = min(outer, (searched + margin) * _SHELL_GROWTH ** (2 / len(x)))
            witnesses = np.flatnonzero(levels <= outer - own_level + margin)
            searched = outer if len(witnesses) < len(points) else np.inf

    def _candidates(self, x: np.ndarray, near: np.ndarray, margin: float) -> np.ndarray:
        """The samples on x's side of the plane through each of `near`."""
        normals = near - x
        limits = (normals * near).sum(axis=1)[:, None] + margin
        lowest = np.hstack([normals, np.abs(normals)]) @ self._outlines
        boxes = np.flatnonzero((lowest <= limits).all(axis=0))
        heights = normals @ self._boxed.take(boxes, axis=0).reshape(-1, len(x)).T
        return np.unique(self._members.take(boxes, axis=0).ravel()[(heights <= limits).all(axis=0)])


def _deepest(
    x: np.ndarray, centres: np.ndarray, squared: np.ndarray, witnesses: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each centre k, the largest (s_k - s_j + D_kj) / (2 D_kj) over the witnesses j, and that j."""
    separation = cdist(centres, witnesses, "sqeuclidean")
    fractions = squared[:, None] - cdist(x[None], witnesses, "sqeuclidean")
    fractions += separation
    separation += 1e-200
    fractions /= separation
    return fractions.max(axis=1) / 2, fractions.argmax(axis=1)


def _boxes(points: np.ndarray) -> np.ndarray:
    """Indices (boxes, size) of compact groups that cover the points; a few appear twice, to fill the boxes."""
    halvings = max(0, int(np.ceil(np.log2(len(points) / _BOX_SIZE))))
    size = -(-len(points) // 2**halvings)
    members = np.resize(np.arange(len(points)), (1, size * 2**halvings))
    for _ in range(halvings):
        boxed = points[members]
        widest = np.ptp(boxed, axis=1).argmax(axis=1)
        order = boxed[np.arange(len(members)), :, widest].argsort(axis=1)
        members = np.take_along_axis(members, order, axis=1).reshape(2 * len(members), -1)
    return members
