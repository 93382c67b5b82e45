import itertools

import numpy as np
import pytest
from scipy.spatial import Voronoi

from surrogate.voronoi.geometry.large_tables import DepthSearch
from surrogate.voronoi.geometry.weights import Cells


def depths_by_definition(points, x):
    edges = points[None] - points[:, None]
    lengths = (edges**2).sum(axis=2)
    return (np.einsum("kn,kjn->kj", x - points, edges) / np.where(lengths > 0, lengths, 1)).max(axis=1)


def weights_from_depths(depths):
    psi = 1 + np.cos(np.pi * np.minimum(depths, 1))
    return psi / psi.sum()


def layout(name, count, dimension, rng):
    points = rng.random((count, dimension))
    if name == "grid":
        axis = np.linspace(0, 1, int(count ** (1 / dimension)))
        return np.array(list(itertools.product(axis, repeat=dimension)))
    if name == "line":
        return points[:, :1] * np.ones(dimension)
    if name == "duplicates":
        points[: count // 3] = points[-(count // 3) :]
    if name == "cluster":
        points[: count // 2] = 0.5 + 1e-6 * points[: count // 2]
    return points


def test_worked_example():
    points = np.array([[0, 0], [1, 0], [0, 1], [1, 1], [0.4, 0.6]])
    psi = np.array([0.619658, 0.103323, 0, 0, 0.380342])
    np.testing.assert_allclose(Cells(points).weights(np.array([[0.25, 0.2]]))[0], psi / psi.sum(), atol=1e-6)


def test_weights_equal_the_construction_on_qhull_cells():
    """Double each polygon, find the triangle that holds x, and compare the two heights over its base."""
    rng = np.random.default_rng(0)
    frame = 0.5 + 40 * np.array([[1, 0], [0, 1], [-1, 0], [0, -1]])  # closes every other cell
    points = np.vstack([rng.random((25, 2)), frame])
    diagram, X = Voronoi(points), rng.random((200, 2))
    psi = np.zeros((len(X), 25))
    for pair, ridge in zip(diagram.ridge_points, diagram.ridge_vertices, strict=True):
        for k in pair[pair < 25]:
            a, b = 2 * (diagram.vertices[ridge] - points[k])
            shares = np.linalg.solve(np.column_stack([a, b]), (X - points[k]).T)
            inside = (shares >= 0).all(axis=0) & (shares.sum(axis=0) <= 1)
            normal = np.array([a[1] - b[1], b[0] - a[0]])
            d0, d1 = abs(a @ normal), np.abs((X - points[k] - a) @ normal)
            psi[inside, k] = (1 + np.cos(np.pi * (1 - d1[inside] / d0))) / 2
    ours = Cells(points).weights(X)[:, :25]
    np.testing.assert_allclose(ours / ours.sum(axis=1)[:, None], psi / psi.sum(axis=1)[:, None], atol=1e-11)


@pytest.mark.parametrize("name", ["random", "grid", "line", "duplicates", "cluster"])
@pytest.mark.parametrize(("count", "dimension"), [(9, 2), (200, 1), (300, 3), (260, 8), (60, 12)])
def test_pruning_is_exact(name, count, dimension):
    rng = np.random.default_rng(1)
    points = layout(name, count, dimension, rng)
    X = np.vstack(
        [rng.random((10, dimension)), rng.normal(size=(4, dimension)), points[:2], points[:2] + 1e-7]
    )
    expected = np.array([weights_from_depths(depths_by_definition(points, x)) for x in X])
    np.testing.assert_allclose(Cells(points).weights(X), expected, atol=1e-7)

    query, sample, depth, _ = DepthSearch(points).depths(X)
    depths = np.ones_like(expected)
    depths[query, sample] = depth
    np.testing.assert_allclose([weights_from_depths(row) for row in depths], expected, atol=1e-7)


def test_a_long_batch_equals_its_rows():
    rng = np.random.default_rng(2)
    for count in (1000, 1500):  # with and without the matrix of distances
        cells, X = Cells(rng.random((count, 3))), rng.random((450, 3))
        singly = [cells.weights(x[None])[0] for x in X[::37]]
        np.testing.assert_allclose(cells.weights(X)[::37], singly, atol=1e-13)


def test_each_sample_has_all_the_weight_at_itself():
    points = np.random.default_rng(3).random((40, 4))
    np.testing.assert_allclose(Cells(points).weights(points), np.eye(40), atol=1e-15)


@pytest.mark.parametrize("count", [1, 6, 300, 1500])
def test_gradients_match_differences(count):
    rng = np.random.default_rng(4)
    cells, X = Cells(rng.random((count, 3))), rng.random((5, 3))
    batch = cells.sparse_weights(X, gradients=True)
    for row, x in enumerate(X):
        sample, weight, gradient = cells.weights_and_gradients(x)
        differences = (cells.weights(x + 1e-7 * np.eye(3)) - cells.weights(x - 1e-7 * np.eye(3))) / 2e-7
        np.testing.assert_allclose(weight, cells.weights(x[None])[0, sample], atol=1e-14)
        np.testing.assert_allclose(gradient, differences.T[sample], atol=1e-5)
        np.testing.assert_allclose(batch.gradient[batch.query == row], gradient, atol=1e-12)
