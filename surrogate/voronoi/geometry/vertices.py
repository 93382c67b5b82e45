"""Vertices of the Voronoi cells, cut off at the unit box, found by walking, without the diagram."""

import numpy as np
from scipy.spatial.distance import cdist

from surrogate.core.arrays import blocks

# A face approached more slowly than this is parallel to the walk: it has been met, or repeats one that has.
_PARALLEL = 1e-9
_BLOCK_ELEMENTS = 2_000_000  # of the faces' normals held at once, to bound memory


def walk_to_vertices(
    points: np.ndarray, rng: np.random.Generator, count: int = 200
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Walk from `count` random places to vertices of the cells of `points` (N, n).

    A walk moves away from its nearest sample until it meets a bisector or a wall, and goes on within the
    faces met so far. After n steps it stands on a vertex. Several walks may end on the same one.

    Returns the vertices (count, n), their distances from the nearest sample (count,) and that sample's index
    (count,). A coordinate on a wall is exactly 0 or 1.
    """
    starts = rng.random((count, points.shape[1]))
    owners = cdist(starts, points, "sqeuclidean").argmin(axis=1)
    parts = blocks(count, _BLOCK_ELEMENTS // points.size)
    vertices = np.concatenate([_walk(points, starts[rows], owners[rows], rng) for rows in parts])
    vertices[vertices < 1e-12] = 0.0
    vertices[vertices > 1 - 1e-12] = 1.0
    return vertices, np.linalg.norm(vertices - points[owners], axis=1), owners


def _walk(points: np.ndarray, starts: np.ndarray, owners: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The vertices (W, n) that walks from `starts` reach, each within the cell of its owner."""
    count, dimension = starts.shape
    centres = points[owners]
    normals, distances = _faces(points, centres)
    offsets = starts - centres
    slack = distances - _apply(normals, offsets)
    free = np.tile(np.eye(dimension), (count, 1, 1))  # projects onto the faces met so far
    walks = np.arange(count)
    for _ in range(dimension):
        # The random part decides only where the walk stands at the point of its faces nearest the sample.
        away = _apply(free, _unit(offsets) + 1e-9 * rng.standard_normal(offsets.shape))
        direction = _unit(_apply(free, _unit(away)))
        rate = _apply(normals, direction)
        steps = np.divide(np.maximum(slack, 0), rate, out=np.full_like(rate, np.inf), where=rate > _PARALLEL)
        met = steps.argmin(axis=1)
        step = steps[walks, met][:, None]
        offsets += step * direction
        slack -= step * rate
        # Projecting twice keeps nearly dependent faces orthogonal.
        blocked = _unit(_apply(free, _unit(_apply(free, normals[walks, met]))))
        free -= blocked[:, :, None] * blocked[:, None, :]
    return centres + offsets


def _faces(points: np.ndarray, centres: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Outward unit normals (W, N + 2n, n) of all bisectors and walls, and each centre's distances to them."""
    count, dimension = centres.shape
    offsets = points - centres[:, None]
    lengths = np.sqrt(np.einsum("wjn,wjn->wj", offsets, offsets))
    offsets /= np.maximum(lengths, 1e-300)[:, :, None]
    walls = np.tile(np.vstack([np.eye(dimension), -np.eye(dimension)]), (count, 1, 1))
    return np.concatenate([offsets, walls], axis=1), np.hstack([lengths / 2, 1 - centres, centres])


def _apply(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return (matrices @ vectors[:, :, None])[:, :, 0]


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-300)
