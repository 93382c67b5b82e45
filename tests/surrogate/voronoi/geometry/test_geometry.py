import itertools

import numpy as np
import pytest
from scipy.spatial import Voronoi
from scipy.spatial.distance import cdist
from scipy.stats import ks_2samp

from surrogate.voronoi.geometry.neighbours import (
    nearest_neighbours,
    ring_neighbours,
    spread_neighbours,
    voronoi_adjacency,
)
from surrogate.voronoi.geometry.pyramid import sample_pyramid
from surrogate.voronoi.geometry.vertices import walk_to_vertices

_rng = np.random.default_rng(0)
AWKWARD = {
    "one sample": np.array([[0.3, 0.4, 0.5]]),
    "one input": np.array([[0.0], [0.2], [0.9]]),
    "grid": np.array(list(itertools.product([0, 0.5, 1], repeat=3))),
    "line": np.linspace(0, 1, 9)[:, None] * np.ones(3),
    "duplicates": np.tile(_rng.random((6, 3)), (2, 1)),
    "on a wall": np.column_stack([np.zeros(12), _rng.random((12, 2))]),
    "cluster": np.vstack([_rng.random((5, 3)), 0.5 + 1e-7 * _rng.random((10, 3))]),
    "twenty inputs": _rng.random((60, 20)),
}
awkward = pytest.mark.parametrize("points", AWKWARD.values(), ids=AWKWARD)


def with_mirror_images(points):
    """Reflecting the samples in every wall cuts their cells off at the box."""
    axes = np.eye(points.shape[1], dtype=bool)
    return np.vstack(
        [points, *(np.where(axis, 2 * wall - points, points) for axis in axes for wall in (0, 1))]
    )


@pytest.mark.parametrize("dimension", [2, 3, 4])
def test_walks_end_on_qhull_vertices_and_find_a_sparse_one(dimension):
    rng = np.random.default_rng(dimension)
    points = rng.random((15, dimension))
    exact = Voronoi(with_mirror_images(points)).vertices
    exact = exact[(np.abs(exact - 0.5) < 0.5 + 1e-9).all(axis=1)]
    vertices, radii, _ = walk_to_vertices(points, rng, 200)
    assert cdist(vertices, exact).min(axis=1).max() < 1e-8
    assert radii.max() > 0.94 * cdist(exact, points).min(axis=1).max()


@awkward
def test_walks_end_where_n_independent_faces_meet(points):
    dimension = points.shape[1]
    vertices, radii, owners = walk_to_vertices(points, np.random.default_rng(0), 40)
    distances = cdist(vertices, points)
    assert ((vertices >= 0) & (vertices <= 1)).all()
    np.testing.assert_allclose(radii, distances.min(axis=1), atol=1e-12)
    for vertex, own, owner in zip(vertices, distances, owners, strict=True):
        bisectors = points[own < own[owner] + 1e-12] - points[owner]
        walls = np.eye(dimension)[(vertex == 0) | (vertex == 1)]
        assert np.linalg.matrix_rank(np.vstack([bisectors, walls]), tol=1e-11) == dimension


def pyramid_of(points, X):
    """The nearest sample, and the face that the ray from it leaves by."""
    owners, labels = cdist(X, points).argmin(axis=1), []
    mirrored = with_mirror_images(points)
    for x, owner in zip(X, owners, strict=True):
        edges = mirrored - points[owner]
        labels.append((edges @ (x - points[owner]) / ((edges**2).sum(axis=1) + 1e-300)).argmax())
    return np.column_stack([owners, labels])


@pytest.mark.parametrize("x", [[0.4, 0.5, 0.6], [1.0, 0.3, 0.4]])
def test_pyramid_samples_match_rejection_sampling(x):
    rng = np.random.default_rng(1)
    points, x, box = rng.random((4, 3)), np.array(x), rng.random((10_000, 3))
    target = pyramid_of(points, x[None])
    drawn = np.array([sample_pyramid(points, x, rng) for _ in range(300)])
    reference = box[(pyramid_of(points, box) == target).all(axis=1)]
    assert (pyramid_of(points, drawn) == target).all()
    assert ks_2samp(drawn, reference).pvalue.min() > 0.003


@awkward
def test_pyramid_samples_are_new_points_of_the_same_cell(points):
    rng, dimension = np.random.default_rng(2), points.shape[1]
    for x in (points[0], points[-1], np.zeros(dimension), np.ones(dimension), rng.random(dimension)):
        drawn = sample_pyramid(points, x, rng)
        distances = np.linalg.norm(points - drawn, axis=1)
        assert ((drawn > 0) & (drawn < 1)).all()
        assert 0 < distances[np.linalg.norm(points - x, axis=1).argmin()] <= distances.min() + 1e-15


def test_rings_follow_qhull_ridges():
    points = np.random.default_rng(3).random((40, 2))
    touching = [set() for _ in points]
    for a, b in Voronoi(points).ridge_points:
        touching[a].add(b)
        touching[b].add(a)
    for k, row in enumerate(ring_neighbours(points, 100)):
        second = set().union(*(touching[j] for j in touching[k])) - touching[k] - {k}
        rest = set(range(40)) - touching[k] - second - {k}
        distance = np.linalg.norm(points - points[k], axis=1)
        assert list(row) == [
            j for ring in (touching[k], second, rest) for j in sorted(ring, key=distance.item)
        ]


def test_high_dimensional_neighbours_have_empty_diametral_balls():
    points = np.random.default_rng(4).random((40, 10))
    adjacent = voronoi_adjacency(points)
    for a, b in itertools.combinations(range(40), 2):
        others = np.delete(points, [a, b], axis=0)
        assert adjacent[a, b] == (((others - points[a]) * (others - points[b])).sum(axis=1) > 0).all()


def test_neighbours_reach_across_dense_sweeps():
    points = np.array(list(itertools.product(np.linspace(0, 1, 6), np.linspace(0, 1, 200))))
    assert np.ptp(points[nearest_neighbours(points, 40), 0], axis=1).max() < 0.21
    for row in spread_among_all(points, 40, resolution=0.007):
        assert len(set(points[row, 0])) >= 3  # enough for a curvature


def spread_among_all(points, count, resolution=0.1):
    return spread_neighbours(points, count, np.arange(len(points)), resolution)


@awkward
@pytest.mark.parametrize("find", [nearest_neighbours, ring_neighbours, spread_among_all])
def test_neighbours_are_distinct_other_samples(points, find):
    for k, row in enumerate(find(points, 4)):
        assert len(set(row) - {k}) == min(4, len(points) - 1)
