"""Blend weights of the doubled Voronoi cells, computed from distances alone.

Hirokawa and Fujita (2006) double sample k's cell about p_k and let its weight fall from 1 at p_k to 0 on the
doubled cell's boundary. The fraction of that way which x has gone, its *depth*, needs no diagram:

    t_k(x) = max(0, max_j (x - p_k).(p_j - p_k) / |p_j - p_k|^2)
    psi_k(x) = (1 + cos(pi t_k)) / 2 where t_k < 1, else 0

With s_k = |x - p_k|^2 and D_kj = |p_j - p_k|^2 the fraction is (s_k - s_j + D_kj) / (2 D_kj). The nearest
sample has t <= 1/2, so the weights can be normalised everywhere.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from surrogate.core.arrays import blocks
from surrogate.voronoi.geometry.large_tables import Depths, DepthSearch, depths_by_block

_MOST_SAMPLES_FOR_MATRIX = 1200  # the two matrices then take 23 MB, and grow as the square
# Pruning costs more than it saves below this many (query, k, j) triples.
_FEWEST_TRIPLES_TO_PRUNE = 20_000
_PRUNING_SAMPLES = 6  # the nearest few rule out most others, and each costs a pass over all
_BLOCK_ELEMENTS = 200_000  # numbers held at once


class SparseWeights(NamedTuple):
    """The P non-zero weights of a batch, ordered by query. Every query has at least one."""

    query: np.ndarray
    sample: np.ndarray
    weight: np.ndarray
    gradient: np.ndarray | None  # (P, n): d weight / dx

    def average(self, values: np.ndarray) -> np.ndarray:
        """The weighted mean at each query of `values` (P,)."""
        return np.bincount(self.query, self.weight * values)


class Cells:
    """The Voronoi cells of `points` (N, n). Coincident samples share their cell equally."""

    def __init__(self, points: np.ndarray) -> None:
        self.points = np.ascontiguousarray(points, dtype=float)
        self._search = DepthSearch(self.points) if len(self.points) > _MOST_SAMPLES_FOR_MATRIX else None
        if self._search:
            return
        self._separation = cdist(self.points, self.points, "sqeuclidean")
        self._half_inverse = np.divide(
            0.5, self._separation, out=np.zeros_like(self._separation), where=self._separation > 1e-200
        )

    def weights(self, X: np.ndarray) -> np.ndarray:
        """Normalised weights (B, N) of every sample at the rows of X (B, n)."""
        count = len(self.points)
        if not self._search and len(X) * count**2 < _FEWEST_TRIPLES_TO_PRUNE:
            squared = cdist(X, self.points, "sqeuclidean")
            fractions = squared[:, :, None] - squared[:, None, :]
            fractions += self._separation
            fractions *= self._half_inverse
            psi = 1 + np.cos(np.pi * np.minimum(fractions.max(axis=2), 1))
        else:
            query, sample, depth, _ = self._depths(X)
            psi = np.zeros((len(X), count))
            psi[query, sample] = 1 + np.cos(np.pi * depth)
        return psi / psi.sum(axis=1, keepdims=True)

    def weights_and_gradients(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """At one point x (n,): the samples that count (K,), their weights (K,) and d weight / dx (K, n)."""
        sample, depth, face = self._depths_at(x)
        psi = 1 + np.cos(np.pi * depth)
        slope = self._psi_gradient(sample, depth, face)
        total = psi.sum()
        weight = psi / total
        return sample, weight, (slope - weight[:, None] * slope.sum(axis=0)) / total

    def sparse_weights(self, X: np.ndarray, gradients: bool = False) -> SparseWeights:
        """The non-zero weights at the rows of X (B, n), with their derivatives if asked for."""
        query, sample, depth, face = self._depths(X)
        psi = 1 + np.cos(np.pi * depth)
        starts = np.searchsorted(query, np.arange(len(X)))
        total = np.add.reduceat(psi, starts)[query]
        weight = psi / total
        if not gradients:
            return SparseWeights(query, sample, weight, None)
        slope = self._psi_gradient(sample, depth, face)
        slope -= weight[:, None] * np.add.reduceat(slope, starts)[query]
        return SparseWeights(query, sample, weight, slope / total[:, None])

    def _psi_gradient(self, sample: np.ndarray, depth: np.ndarray, face: np.ndarray) -> np.ndarray:
        """The gradient of 1 + cos(pi t), where t is linear within the pyramid over `face`."""
        normal = self.points[face] - self.points[sample]
        separation = np.maximum((normal * normal).sum(axis=1), 1e-200)
        return normal * (-np.pi * np.sin(np.pi * depth) / separation)[:, None]

    def _depths(self, X: np.ndarray) -> Depths:
        if self._search:
            return self._search.depths(X)
        return depths_by_block(self._depths_from_matrix, X, _BLOCK_ELEMENTS // len(self.points))

    def _depths_at(self, x: np.ndarray) -> tuple[np.ndarray, ...]:
        """`_depths` of one point, without a batch's bookkeeping, since SQP asks for it so often."""
        if len(self.points) ** 2 >= _FEWEST_TRIPLES_TO_PRUNE:
            return self._depths(x[None])[1:]
        offsets = self.points - x
        squared = np.einsum("ki,ki->k", offsets, offsets)
        fractions = squared[:, None] - squared
        fractions += self._separation
        fractions *= self._half_inverse
        face = fractions.argmax(axis=1)
        depth = fractions[np.arange(len(face)), face]
        (sample,) = np.nonzero(depth < 1)
        return sample, depth[sample], face[sample]

    def _depths_from_matrix(self, X: np.ndarray) -> Depths:
        """By the formula in squared distances, for the pairs that pruning leaves."""
        squared = cdist(X, self.points, "sqeuclidean")
        query, sample = np.nonzero(self._may_count(squared))
        depth, face = np.empty(len(query)), np.empty(len(query), dtype=np.intp)
        for part in blocks(len(query), _BLOCK_ELEMENTS // len(self.points)):
            rows, own = query[part], sample[part]
            fractions = squared[rows, own][:, None] - squared[rows]
            fractions += self._separation[own]
            fractions *= self._half_inverse[own]
            face[part] = fractions.argmax(axis=1)
            depth[part] = fractions[np.arange(len(own)), face[part]]
        inside = depth < 1
        return query[inside], sample[inside], depth[inside], face[inside]

    def _may_count(self, squared: np.ndarray) -> np.ndarray:
        """Rule out k if one of the samples nearest x lies inside the ball with diameter x p_k."""
        if squared.size * len(self.points) < _FEWEST_TRIPLES_TO_PRUNE or len(self.points) <= _PRUNING_SAMPLES:
            return np.ones(squared.shape, dtype=bool)
        nearest = np.argpartition(squared, _PRUNING_SAMPLES, axis=1)[:, :_PRUNING_SAMPLES]
        detour = self._separation[nearest] + squared[np.arange(len(squared))[:, None], nearest][:, :, None]
        return detour.min(axis=1) >= squared
