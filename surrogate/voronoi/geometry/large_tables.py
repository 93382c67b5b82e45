"""The exact depths of weights.py for large tables, without a matrix of all distances.

Two facts bound the work. Sample k has no weight at x if it lies beyond the plane through some sample j
normal to p_j - x, so the samples nearest x rule out whole boxes of others. And k's depth exceeds t exactly
when a sample lies in the ball with diameter from p_k to p_k + (x - p_k) / t, which a k-d tree can tell.
"""

from collections.abc import Callable

import numpy as np
from scipy.spatial import KDTree

from surrogate.core.arrays import Array, Indices, blocks

# The sizes here change only the time that is taken, never the result.
_BOX_SIZE = 32  # samples that are ruled out together
# With more, a k-d tree visits most samples, and a matrix product does that faster.
_MOST_DIMENSIONS_FOR_TREE = 10
_FEWEST_NEAREST, _MOST_NEAREST = 40, 400  # samples about x, against which each depth is first found
_PLANES_PER_INPUT = 4  # of those, whose planes rule out boxes, and then samples
_BLOCK_ELEMENTS = 100_000  # numbers held at once
# Ruling out is done in single precision, so it keeps whatever is this close, relative to the table's size.
_MARGIN = 1e-5
# A depth below this changes a weight by less than 1e-11.
_LEAST_DEPTH = 1e-6
# Of d.d, added to a denominator, so that a sample's 0 / 0 against itself stays 0 in spite of rounding.
_ROUNDING = 1e-13


Depths = tuple[np.ndarray, ...]  # query, sample, depth t and the maximising j, for every pair with t < 1


def depths_by_block(depths: Callable[[np.ndarray], Depths], X: np.ndarray, size: int) -> Depths:
    """`depths(X)`, worked out for `size` queries at a time."""
    if len(X) <= size:
        return depths(X)
    parts = []
    for rows in blocks(len(X), size):
        query, *rest = depths(X[rows])
        parts.append((query + rows.start, *rest))
    return tuple(np.concatenate(column) for column in zip(*parts, strict=True))


class DepthSearch:
    """An index over `points` (N, n)."""

    def __init__(self, points: np.ndarray) -> None:
        self._points = points
        self._tree = KDTree(points, leafsize=24)
        # Up to 2^n samples count at a point; the tree is asked one by one only about those beyond these.
        self._nearest = min(len(points), _MOST_NEAREST, max(_FEWEST_NEAREST, 2 ** (points.shape[1] - 1)))
        self._planes = _PLANES_PER_INPUT * max(points.shape[1], 4)
        self._members = _boxes(points)
        self._origin, self._size = points.mean(axis=0), float(np.ptp(points, axis=0).max()) or 1.0
        # (x, 1) times this is |x - p|^2 - |x|^2, about the origin.
        self._lifted = np.vstack([-2 * (points - self._origin).T, _squares(points - self._origin)])
        boxed = (points[self._members] - self._origin) / self._size
        low, high, ones = boxed.min(axis=1), boxed.max(axis=1), np.ones((*self._members.shape, 1))
        self._boxed = np.concatenate([boxed, ones], axis=2).astype(np.float32)
        self._outlines = np.hstack([(low + high) / 2, ones[:, 0], (low - high) / 2]).T.astype(np.float32, "C")

    def depths(self, X: np.ndarray) -> Depths:
        return depths_by_block(
            self._block_depths, X, _BLOCK_ELEMENTS // self._lifted.shape[0] // self._nearest
        )

    def _block_depths(self, X: np.ndarray) -> Depths:
        """Each candidate's depth against the samples nearest x, raised until no sample lies in its ball."""
        points = self._points
        reach, nearest = (part.reshape(len(X), -1) for part in self._tree.query(X, k=self._nearest))
        near = points.take(nearest, axis=0) - X[:, None]
        query, sample = self._candidates(X, near[:, : self._planes], reach[:, : self._planes])
        centres = points.take(sample, axis=0)
        offsets = X.take(query, axis=0) - centres
        squared, near_squared = _squares(offsets), reach**2
        face = nearest[query, _deepest(query, offsets, squared, near, near_squared)]
        depth = _depth(offsets, points.take(face, axis=0) - centres)

        # Only a sample within this distance of x can raise a depth.
        horizon = squared * np.maximum(1, 1 / np.maximum(depth, _LEAST_DEPTH) - 1) ** 2
        unsettled = np.flatnonzero((depth < 1) & (horizon > near_squared[query, -1]))
        while len(unsettled):
            own, towards = centres[unsettled], offsets[unsettled]
            middles = own + towards / (2 * np.maximum(depth[unsettled], _LEAST_DEPTH))[:, None]
            intruder = self._nearest_to(middles)
            raised = _depth(towards, points[intruder] - own)
            deeper = raised > depth[unsettled]
            unsettled = unsettled[deeper]
            depth[unsettled], face[unsettled] = raised[deeper], intruder[deeper]
            unsettled = unsettled[depth[unsettled] < 1]
        inside = depth < 1
        return query[inside], sample[inside], depth[inside], face[inside]

    def _nearest_to(self, places: np.ndarray) -> np.ndarray:
        if places.shape[1] <= _MOST_DIMENSIONS_FOR_TREE:
            return self._tree.query(places)[1]
        lifted = np.column_stack([places - self._origin, np.ones(len(places))])
        nearest = [(lifted[rows] @ self._lifted).argmin(axis=1) for rows in blocks(len(places), 64)]
        return np.concatenate(nearest)

    def _candidates(
        self, X: np.ndarray, near: np.ndarray, reach: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Pairs of a query x and a sample on its side of the plane through each of the samples x + `near`."""
        normals = near / np.maximum(reach, 1e-300)[:, :, None]
        levels = (normals @ (X - self._origin)[:, :, None] + reach[:, :, None]) / self._size + _MARGIN
        planes = np.concatenate([normals, -levels, np.abs(normals)], axis=2, dtype=np.float32)
        found, width = [], X.shape[1] + 1
        for own in planes:
            boxes = ((own @ self._outlines).max(axis=0) <= 0).nonzero()[0]
            heights = own[:, :width] @ self._boxed.take(boxes, axis=0).reshape(-1, width).T
            found.append(self._members.take(boxes, axis=0).ravel()[heights.max(axis=0) <= 0])
        query = np.repeat(np.arange(len(X)), [len(own) for own in found])
        # Only the filling of the boxes repeats a sample.
        keys = np.sort(query * len(self._points) + np.concatenate(found))
        return np.divmod(keys[np.diff(keys, prepend=-1) > 0], len(self._points))


def _deepest(query: Indices, offsets: Array, squared: Array, near: Array, near_squared: Array) -> Indices:
    """For each pair of a `query` x and a sample at x - d, which of the samples x + e gives it most depth.

    `offsets` (P, n) holds d, and `near` (Q, K, n) holds e. The depth is (d.d + d.e) / (d.d + 2 d.e + e.e),
    and one matrix product gives all of a query's numerators and denominators.
    """
    n = offsets.shape[1]
    left, right = np.zeros((len(query), 2, n + 2)), np.ones((len(near), n + 2, near.shape[1]))
    left[:, 0, :n], left[:, 0, n] = offsets, squared
    left[:, 1, :n], left[:, 1, n], left[:, 1, -1] = 2 * offsets, squared * (1 + _ROUNDING) + 1e-200, 1
    right[:, :n], right[:, -1] = near.transpose(0, 2, 1), near_squared
    deepest, ends = np.empty(len(query), dtype=np.intp), np.bincount(query).cumsum().tolist()
    for start, end, own in zip([0, *ends], ends, right, strict=False):
        both = left[start:end].reshape(-1, n + 2) @ own
        deepest[start:end] = (both[::2] / both[1::2]).argmax(axis=1)
    return deepest


def _squares(vectors: np.ndarray) -> np.ndarray:
    return np.einsum("...n,...n->...", vectors, vectors)


def _depth(offsets: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """max(0, (x - p_k).(p_j - p_k) / |p_j - p_k|^2), row by row."""
    return np.maximum(np.einsum("pn,pn->p", offsets, edges) / (_squares(edges) + 1e-200), 0)


def _boxes(points: np.ndarray) -> np.ndarray:
    """Indices (boxes, size) of compact groups that cover the points; a few appear twice, as filling."""
    halvings = max(0, int(np.ceil(np.log2(len(points) / _BOX_SIZE))))
    size = -(-len(points) // 2**halvings)
    members = np.resize(np.arange(len(points)), (1, size * 2**halvings))
    for _ in range(halvings):
        boxed = points[members]
        widest = np.ptp(boxed, axis=1).argmax(axis=1)
        order = boxed[np.arange(len(members)), :, widest].argsort(axis=1)
        members = np.take_along_axis(members, order, axis=1).reshape(2 * len(members), -1)
    return members
