"""Which samples each local model is fitted to."""

from contextlib import suppress

import numpy as np
from scipy.spatial import Delaunay, KDTree, QhullError
from scipy.spatial.distance import cdist

from surrogate.core.arrays import blocks

# The most samples, by dimension, that Qhull triangulates in a fraction of a second.
_DELAUNAY_LIMIT = {2: 5000, 3: 3000, 4: 1000, 5: 200, 6: 70, 7: 40, 8: 30}
_FLATNESS = 0.01  # thickness over length
_COARSENINGS = (32, 128)  # of the resolution, tried in turn until neighbours leave their sweep


def nearest_neighbours(points: np.ndarray, count: int, centres: np.ndarray | None = None) -> np.ndarray:
    """Indices (C, min(count, N - 1)) of the other samples nearest each of `centres` (default: all N).

    The nearest come first.
    """
    centres = np.arange(len(points)) if centres is None else centres
    count = min(count, len(points) - 1)
    tree = KDTree(points, leafsize=24)
    # Asking in the tree's own order keeps its leaves in the cache.
    order = np.argsort(np.argsort(tree.indices)[centres])
    found = np.empty((len(centres), count + 1), dtype=np.intp)
    found[order] = tree.query(points[centres[order]], k=count + 1)[1].reshape(len(centres), -1)
    own = found == centres[:, None]
    # Among coincident samples, a sample need not be the first in its own list, or in it at all.
    own[~own.any(axis=1), -1] = True
    return found[~own].reshape(len(centres), count)


def even_spacing(sides: np.ndarray, count: int) -> float:
    """The spacing of `count` samples spread evenly over a box; sides shorter than it play no part."""
    longest = np.sort(sides)[::-1]
    return float(np.exp((np.cumsum(np.log(longest)) - np.log(count)) / np.arange(1, len(sides) + 1)).max())


def representatives(points: np.ndarray, resolution: float) -> np.ndarray:
    """Sorted indices of one sample from each occupied cube of side `resolution`, whatever the rows' order."""
    order = np.lexsort(points.T)
    # The odd shift keeps the cubes' faces off round numbers, where samples gather.
    cubes = np.floor(points[order] / resolution + 1 / np.pi)
    return np.sort(order[np.unique(cubes, axis=0, return_index=True)[1]])


def spread_neighbours(points: np.ndarray, count: int, centres: np.ndarray, resolution: float) -> np.ndarray:
    """As `nearest_neighbours`, but a cluster or a dense sweep cannot take all the places.

    Where many of the nearest lie within `resolution` of each other, half the places go to `representatives`.
    Where the nearer half lie in one line or plane, coarser representatives are taken, if they leave it.
    """
    found = nearest_neighbours(points, count, centres)
    count = found.shape[1]
    if count == len(points) - 1:
        return found

    def widened(rows: np.ndarray, spread: np.ndarray) -> np.ndarray:
        near, own = found[rows], centres[rows]
        far = KDTree(points[spread]).query(points[own], k=min(count + 1, len(spread)))[1]
        wishes = np.column_stack([own, near[:, : count // 2], spread[far], near[:, count // 2 :]])
        return np.array([list(dict.fromkeys(row))[1 : count + 1] for row in wishes.tolist()])

    spread = representatives(points, resolution)
    crowded = np.flatnonzero(np.isin(found, spread, invert=True).sum(axis=1) > count / 4)
    if len(crowded):
        found[crowded] = widened(crowded, spread)
    unit = points / np.maximum(np.ptp(points, axis=0), 1e-300)
    flat = np.flatnonzero(_is_flat(unit, centres, found[:, : count // 2]))
    for coarsening in _COARSENINGS:
        if len(flat):
            wider = widened(flat, representatives(points, resolution * coarsening))
            cured = ~_is_flat(unit, centres[flat], wider)
            found[flat[cured]], flat = wider[cured], flat[~cured]
    return found


def _is_flat(points: np.ndarray, centres: np.ndarray, neighbours: np.ndarray) -> np.ndarray:
    """Whether each centre's neighbours (C, M) lie nearly in one hyperplane through it."""
    flat = np.empty(len(centres), dtype=bool)
    for part in blocks(len(centres), 500):
        offsets = points[neighbours[part]] - points[centres[part], None]
        spreads = np.linalg.eigvalsh(offsets.transpose(0, 2, 1) @ offsets)
        flat[part] = spreads[:, 0] < _FLATNESS**2 * spreads[:, -1]
    return flat


def voronoi_adjacency(points: np.ndarray) -> np.ndarray:
    """A boolean matrix (N, N): whether two samples' cells touch.

    Exact, from the Delaunay triangulation, while that is cheap and the samples span the space. Otherwise the
    pairs whose diametral ball is empty (Gabriel neighbours), which are a connected subset.
    """
    count, dimension = points.shape
    if dimension + 1 < count <= _DELAUNAY_LIMIT.get(dimension, 0):
        with suppress(QhullError):
            starts, others = Delaunay(points).vertex_neighbor_vertices
            adjacent = np.zeros((count, count), dtype=bool)
            adjacent[np.repeat(np.arange(count), np.diff(starts)), others] = True
            return adjacent
    return _gabriel_adjacency(points)


def ring_neighbours(points: np.ndarray, count: int) -> np.ndarray:
    """Indices (N, min(count, N - 1)) in the paper's order.

    Voronoi neighbours come first, then their neighbours, then the rest; the nearest first within each ring.
    """
    adjacent = voronoi_adjacency(points)
    links = adjacent.astype(np.float32)
    ring = np.where(adjacent, 1, np.where(links @ links > 0, 2, 3))
    np.fill_diagonal(ring, 4)
    return np.lexsort((cdist(points, points), ring))[:, : min(count, len(points) - 1)]


def _gabriel_adjacency(points: np.ndarray) -> np.ndarray:
    """j and k are neighbours if D_jm + D_mk >= D_jk for every m, with D the squared distances."""
    squared = cdist(points, points, "sqeuclidean")
    adjacent = np.zeros(squared.shape, dtype=bool)
    for k, own in enumerate(squared):
        # The few samples nearest k rule out most partners before all are consulted.
        near = np.argsort(own)[:16]
        left = np.flatnonzero((squared[near] + own[near, None]).min(axis=0) >= own)
        adjacent[k, left] = (squared[left] + own).min(axis=1) >= own[left]
    np.fill_diagonal(adjacent, False)
    return adjacent
