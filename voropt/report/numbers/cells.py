"""The Voronoi cells of the samples, where a plane of two variables cuts them."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import ConvexHull

from problems.arrays import Array


def cell_edges(sites: Array, plane: Sequence[int], through: Array) -> Array:
    """Edges (E, 2, 2) within the unit square, of the cells of `sites` (N, n) in a plane through a point.

    A section of a Voronoi diagram is a power diagram. Its vertices are half the slopes of the lower faces
    of the hull of (p, |p|^2 + d^2), where p is a site's place in the plane and d its distance from it.
    """
    offsets = sites - through
    offsets[:, list(plane)] = sites[:, list(plane)] - 0.5
    heights = (offsets**2).sum(axis=1)
    # Four far sites close every cell, and own no part of the square.
    far = (2 + np.sqrt(heights.max())) * np.array([[-1.0, -1.0], [-1.0, 1.1], [1.2, -1.0], [1.0, 1.0]])
    lifted = np.c_[np.vstack([offsets[:, list(plane)], far]), np.r_[heights, (far**2).sum(axis=1)]]
    hull = ConvexHull(lifted)
    lower = hull.equations[:, 2] < -1e-12
    vertices = 0.5 - hull.equations[:, :2] / np.where(lower, 2 * hull.equations[:, 2], 1.0)[:, None]
    first, second = np.repeat(np.arange(len(lower)), 3), hull.neighbors.ravel()
    kept = lower[first] & lower[second] & (first < second)
    return _clip(vertices[first[kept]], vertices[second[kept]])


def _clip(start: Array, end: Array) -> Array:
    step = end - start
    safe = np.where(np.abs(step) < 1e-14, 1e-14, step)
    walls = np.sort([-start / safe, (1 - start) / safe], axis=0)
    enter, leave = walls[0].max(axis=1, initial=0.0), walls[1].min(axis=1, initial=1.0)
    kept = (leave - enter) * np.linalg.norm(step, axis=1) > 1e-9
    shares = np.c_[enter, leave][kept, :, None]
    return np.clip(start[kept, None] + shares * step[kept, None], 0.0, 1.0)
