import numpy as np
import pytest

from surrogate import VoronoiRegressor
from surrogate.voronoi.table.quadratics import published_fit, regularised_fit


@pytest.mark.parametrize("dimension", [1, 2, 4, 9])
@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("spare", [0, 40])
def test_published_fit_reproduces_any_polynomial_of_its_degree(dimension, degree, spare):
    rng = np.random.default_rng(dimension)
    slope, curvature = rng.normal(size=dimension), rng.normal(size=(dimension, dimension)) * (degree - 1)
    needed = (dimension + 1) * (dimension + 2) // 2 if degree == 2 else dimension + 1
    X, Q = rng.uniform(-3, 5, (needed + spare, dimension)), rng.uniform(-4, 6, (30, dimension))

    def polynomial(X):
        return 7 + X @ slope + ((X @ curvature) * X).sum(axis=1)

    model = VoronoiRegressor("published", degree=degree).fit(X, polynomial(X))
    np.testing.assert_allclose(model.predict(Q), polynomial(Q), atol=1e-7)
    np.testing.assert_allclose(model.predict_gradient(Q), slope + Q @ (curvature + curvature.T), atol=1e-6)


def test_published_fit_weights_neighbours_by_inverse_distance():
    d, rise = np.array([1.0, -2.0, 4.0]), np.array([1.0, 1.0, 10.0])
    (fit,) = published_fit(np.r_[0, d][None, :, None], np.r_[0, rise][None, :, None], degree=1)
    assert fit.slope[0, 0] == pytest.approx(np.mean(rise / d))


@pytest.mark.parametrize("local", ["published", "regularised"])
def test_error_falls_with_the_cube_of_the_spacing(local):
    Q, errors = np.random.default_rng(0).uniform(0.1, 0.9, (300, 2)), []
    for side in (8, 16):
        X = np.stack(np.meshgrid(*[np.linspace(0, 1, side + 1)] * 2), axis=-1).reshape(-1, 2)
        model = VoronoiRegressor(local).fit(X, np.sin(3 * X[:, 0] + 2 * X[:, 1]))
        errors.append(np.std(model.predict(Q) - np.sin(3 * Q[:, 0] + 2 * Q[:, 1])))
    assert np.log2(errors[0] / errors[1]) > 2.7


@pytest.mark.parametrize("width", [30, 60])  # a stencil, and the whole table
def test_regularised_fit_finds_the_taylor_coefficients(width):
    points = np.random.default_rng(1).uniform(-0.05, 0.05, (60, 2))
    points[0] = 0
    z = np.exp(points @ [2.0, -3.0])
    fit = regularised_fit(points, z, np.argsort((points**2).sum(axis=1))[None, :width], 0.0, 2)
    np.testing.assert_allclose(fit.slope[0], [2, -3], rtol=1e-3)
    np.testing.assert_allclose(fit.hessian[0], [[4, -6], [-6, 9]], rtol=2e-2)
