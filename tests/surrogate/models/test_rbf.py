import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.interpolate import RBFInterpolator

from surrogate import RBFRegressor

X = np.vstack([[0, 0], [1, 1], np.random.default_rng(0).random((30, 2))])
Y = np.sin(4 * X[:, 0]) + X[:, 1] ** 3
QUERIES = np.random.default_rng(1).random((20, 2))


@pytest.mark.parametrize("kernel", ["cubic", "thin_plate_spline", "quintic"])
@pytest.mark.parametrize("smoothing", [0.0, 0.01])
def test_matches_scipy(kernel, smoothing):
    settings = {"kernel": kernel, "smoothing": smoothing}
    model = RBFRegressor(**settings, response_transform="none").fit(X, Y)
    oracle = RBFInterpolator(X, Y, **settings)
    assert_allclose(model.predict(QUERIES), oracle(QUERIES), atol=1e-8)
    slopes = [(oracle(QUERIES + h) - oracle(QUERIES - h)) / 2e-5 for h in 1e-5 * np.eye(2)]
    assert_allclose(model.predict_gradient(QUERIES), np.transpose(slopes), atol=1e-5)
    left_out = RBFInterpolator(X[:-1], Y[:-1], **settings)(X[-1:])
    assert_allclose(model.loo_residuals_[-1], Y[-1] - left_out, atol=1e-8)


@pytest.mark.parametrize("seed", range(3))
def test_it_smooths_only_noisy_data(seed):
    points = np.random.default_rng(seed).random((150, 2))
    clean = np.sin(4 * points[:, 0]) + points[:, 1]
    noisy = clean + 0.2 * np.random.default_rng(seed + 10).standard_normal(150)
    errors = RBFRegressor().fit(points, np.column_stack([clean, noisy])).predict(points) - clean[:, None]
    assert np.abs(errors[:, 0]).max() < 1e-4
    assert errors[:, 1].std() < 0.08


def test_it_finds_reciprocal_variables():
    model = RBFRegressor().fit(X + 0.2, (1 / (X + 0.2)) @ [2, -3])
    assert_allclose(model.predict([[0.1, 5.0]]), 20 - 0.6)
