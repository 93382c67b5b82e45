import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import approx_fprime
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, Matern

from surrogate import KrigingRegressor
from surrogate.models.kriging.process import Process

U = np.random.default_rng(0).random((25, 3))
Z = np.sin(4 * U[:, 0]) + U[:, 1] * U[:, 2]
LENGTHS = np.array([0.4, 1.0, 2.0])
COUNTS = np.resize([1, 2, 3], 25)


def uniform(rows, n, seed=0):
    return np.random.default_rng(seed).uniform(1, 5, (rows, n))


@pytest.mark.parametrize(
    ("kernel", "oracle"),
    [
        ("gaussian", RBF(LENGTHS)),
        ("matern52", Matern(LENGTHS, nu=2.5)),
        ("matern32", Matern(LENGTHS, nu=1.5)),
    ],
)
def test_matches_scikit_learn_with_a_vague_mean(kernel, oracle):
    process = Process.condition(kernel, U, Z, COUNTS, LENGTHS, 1e-3)[0]
    reference = GaussianProcessRegressor(oracle + ConstantKernel(1e6), alpha=1e-3 / COUNTS, optimizer=None)
    value, std = reference.fit(U, Z).predict(U + 0.1, return_std=True)
    assert_allclose(process.value(U + 0.1), value, atol=1e-5)
    assert_allclose(process.std(U + 0.1) ** 2, process.variance * (std**2 + 1e-3), rtol=1e-4)


def test_leave_one_out_residuals_match_refits():
    residuals = Process.condition("matern52", U, Z, COUNTS, LENGTHS, 1e-3)[1]
    without = Process.condition("matern52", U[1:], Z[1:], COUNTS[1:], LENGTHS, 1e-3)[0]
    assert_allclose(residuals[0], Z[0] - without.value(U[:1]))


@pytest.mark.parametrize("seed", range(3))
def test_an_inert_input_gets_a_long_length_scale(seed):
    X = uniform(40, 3, seed)
    lengths = KrigingRegressor().fit(X, np.sin(2 * X[:, 0]) * X[:, 1]).fits_[0].function.process.lengths
    assert lengths[2] > 30 * lengths[0]


@pytest.mark.parametrize("seed", range(3))
def test_a_power_law_is_found_and_extrapolated(seed):
    X, beyond = uniform(25, 3, seed), np.array([[6.0, 0.8, 0.8]])
    model = KrigingRegressor().fit(X, X[:, 0] ** 2 / X[:, 1] / X[:, 2] ** 3)
    assert model.fits_[0].transform.kind == "log"
    assert_allclose(model.predict(beyond), 36 / 0.8**4, rtol=0.01)


def test_noise_is_smoothed_and_shows_in_the_standard_error():
    errors = []
    for seed in range(5):
        X, queries = uniform(120, 1, seed), uniform(200, 1, seed + 10)
        y = np.sin(2 * X[:, 0]) + 0.2 * np.random.default_rng(seed + 20).standard_normal(120)
        value, std = KrigingRegressor().fit(X, y).predict(queries, return_std=True)
        errors.append(np.std(value - np.sin(2 * queries[:, 0])))
        assert 0.17 < np.median(std) < 0.28
    assert np.mean(errors) < 0.06


def test_without_noise_it_interpolates_and_is_sure_at_the_samples():
    y = Z + 0.1 * np.random.default_rng(1).standard_normal(25)
    model = KrigingRegressor(noise=0).fit(U, y)
    value, std = model.predict(U, return_std=True)
    assert_allclose(value, y, atol=1e-5)
    assert std.max() < 1e-2 * model.predict(U + 0.2, return_std=True)[1].min()


def test_intervals_cover_about_95_percent():
    def response(X):
        return np.sin(X[:, 0] * X[:, 1] / 2) + np.abs(X[:, 2] - 3)

    covered = []
    for seed in range(4):
        X, queries = uniform(60, 3, seed), uniform(300, 3, 10 + seed)
        value, std = KrigingRegressor().fit(X, response(X)).predict(queries, return_std=True)
        covered.append(np.abs(value - response(queries)) <= 1.96 * std)
    assert 0.88 <= np.mean(covered) <= 0.99


@pytest.mark.parametrize("seed", range(3))
def test_a_long_table_is_subsampled_with_a_note(seed):
    X = uniform(1200, 2, seed)
    y = np.sin(6 * X[:, 0]) * np.cos(5 * X[:, 1])
    model = KrigingRegressor(max_samples=40)
    assert model.fit(X, y).notes_ == ["Fitted to 40 random rows, of 1200; raise max_samples to use more."]
    assert model.fit(X, y, focus=[3, 3]).notes_ == ["Fitted to 40 rows nearest the focus, of 1200."]
    assert_allclose(model.predict([[3, 3]]), np.sin(18) * np.cos(15), atol=2e-3)


def test_a_transform_that_cannot_apply_is_noted():
    model = KrigingRegressor(response_transform="log").fit(U, Z - Z.mean())
    assert model.notes_ == ["Left output 0 untransformed: log needs varying values of one sign."]


@pytest.mark.parametrize(("levels", "along", "bound"), [(6, 20, 0.03), (4, 25, 0.15), (5, 40, 0.1)])
def test_the_gaps_between_a_grids_levels_are_bridged(levels, along, bound):
    def wave(X):
        return np.sin(3 * X[:, 0]) + np.cos(2 * X.sum(axis=1))

    X = np.reshape(np.meshgrid(np.linspace(0, 1, levels), np.linspace(0, 1, along)), (2, -1)).T
    queries = np.random.default_rng(0).random((200, 2))
    assert np.sqrt(1 - KrigingRegressor().fit(X, wave(X)).score(queries, wave(queries))) < bound


@pytest.mark.parametrize("seed", range(3))
def test_scipys_default_differences_give_the_gradient_of_a_very_smooth_response(seed):
    X = np.random.default_rng(seed).random((100, 4))
    model = KrigingRegressor().fit(X, ((X - 0.4) ** 2).sum(axis=1) + 0.3 * np.sin(2 * X[:, 0] * X[:, 1]))
    at = np.random.default_rng(9).uniform(0.1, 0.9, (10, 4))
    slopes = [approx_fprime(x, lambda x: model.predict([x])[0]) for x in at]
    assert np.median(np.abs(slopes - model.predict_gradient(at)).max(axis=1)) < 1e-3
