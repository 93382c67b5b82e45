import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import RBFInterpolator
from sklearn.utils.estimator_checks import check_estimator

from surrogate import VoronoiRegressor, load_model, save_model

both_fits = pytest.mark.parametrize("local", ["regularised", "published"])
several_seeds = pytest.mark.parametrize("rng", range(3), indirect=True)


def wave(X):
    return np.sin(3 * X[:, 0]) + np.cos(2 * X.sum(axis=1))


def two_outputs(X):
    return np.column_stack([wave(X), np.exp(3 * X[:, 0]) / (0.2 + X[:, -1])])


def error(predicted, truth):
    return np.sqrt(np.mean((predicted - truth) ** 2)) / truth.std()


@pytest.fixture
def rng(request):
    return np.random.default_rng(getattr(request, "param", 0))


@both_fits
@pytest.mark.parametrize("shape", [(2, 1), (3, 5), (12, 1), (40, 2), (100, 4), (40, 15)])
def test_interpolates(local, shape, rng):
    X = rng.random(shape)
    Y = np.column_stack([np.sin(3 * X[:, 0]) + X[:, -1] ** 2, np.exp(X.sum(axis=1))])
    values, stds = VoronoiRegressor(local).fit(X, Y).predict(X, return_std=True)
    np.testing.assert_allclose(values, Y, rtol=1e-10)
    np.testing.assert_allclose(stds / Y.std(axis=0), 0, atol=1e-6)


@both_fits
@pytest.mark.parametrize("name", ["duplicates", "near duplicates", "line", "grid", "cluster"])
@several_seeds
def test_awkward_samples_do_no_harm(local, name, rng):
    X, Q = rng.random((100, 2)), rng.random((200, 2))
    extra = {
        "duplicates": X[:50],
        "near duplicates": X[:50] + 1e-10 * rng.normal(size=(50, 2)),
        "line": np.linspace(0, 1, 25)[:, None] * [1, 1],
        "grid": np.array(list(itertools.product(np.linspace(0, 1, 8), repeat=2))),
        "cluster": 0.5 + 1e-6 * rng.random((60, 2)),
    }[name]
    before = error(VoronoiRegressor(local).fit(X, wave(X)).predict(Q), wave(Q))
    X = np.vstack([X, extra])
    model = VoronoiRegressor(local).fit(X, wave(X))
    assert error(model.predict(Q), wave(Q)) < 2 * before
    np.testing.assert_allclose(model.predict(X), wave(X), atol=1e-8)


@both_fits
@pytest.mark.parametrize("count", [5, 30])
def test_samples_all_on_one_line(local, count):
    X, Q = (np.linspace(0, 1, size)[:, None] * [1, 2, -1] for size in (count, 50))
    assert error(VoronoiRegressor(local).fit(X, X[:, 0] ** 2).predict(Q), Q[:, 0] ** 2) < 0.02


def sweeps(rng):
    """Six levels of one input, each with 300 values of the other."""
    along = np.linspace(0, 1, 300)
    return rng.permutation(list(itertools.product(np.linspace(0, 1, 6), along + 1e-3 * rng.random(300))))


@several_seeds
def test_dense_sweeps_far_apart(rng):
    """A sample's 40 nearest all lie on its own sweep, and say nothing of the slope across it."""
    X, Q = sweeps(rng), rng.random((200, 2))
    assert error(VoronoiRegressor().fit(X, wave(X)).predict(Q), wave(Q)) < 0.01


@several_seeds
def test_fine_detail_along_sweeps_is_kept(rng):
    def ripple(X):
        return X[:, 0] + np.sin(70 * X[:, 1])

    X, Q = sweeps(rng), rng.random((200, 2))
    assert error(VoronoiRegressor().fit(X, ripple(X)).predict(Q), ripple(Q)) < 0.002


@several_seeds
def test_near_grid_samples_beat_the_cubic_rbf(rng):
    """Three jittered levels leave a least-squares quadratic all but undetermined."""
    grid = np.array(list(itertools.product([0, 0.5, 1], np.linspace(0, 1, 4), np.linspace(0, 1, 14))))
    X, Q = grid + 1e-5 * rng.normal(size=grid.shape), rng.random((200, 3))

    def thrust(X):
        return (1 - 0.3 * X[:, 0]) * np.exp(-X[:, 1]) * (0.05 + np.abs(X[:, 2]) ** 1.5)

    rival = error(RBFInterpolator(X, thrust(X), kernel="cubic")(Q), thrust(Q))
    assert error(VoronoiRegressor().fit(X, thrust(X)).predict(Q), thrust(Q)) < rival


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"degree": 1},
        {"smoothing": 1e-3},
        {"local": "published", "variables": "log", "response_transform": "log"},
    ],
)
def test_gradients_match_differences(options, rng):
    X, Q = rng.uniform(0.1, 2, (50, 3)), rng.uniform(0.05, 2.5, (30, 3))
    model = VoronoiRegressor(**options).fit(X, two_outputs(X))
    differences = [(model.predict(Q + step) - model.predict(Q - step)) / 2e-6 for step in 1e-6 * np.eye(3)]
    np.testing.assert_allclose(model.predict_gradient(Q), np.stack(differences, axis=2), rtol=1e-4, atol=1e-5)


@several_seeds
def test_finds_the_variables_in_which_a_power_law_is_linear(rng):
    X, Q = rng.uniform(0.1, 10, (40, 3)), rng.uniform(0.5, 9, (100, 3))
    y, truth = (np.prod(points ** [1, -2, -1], axis=1) for points in (X, Q))
    model = VoronoiRegressor().fit(X, y)
    assert model.settings_["outputs"][0]["transform"]["kind"] == "log"
    # Beyond twice the largest sample the transform goes on straight, by design.
    within = truth < 2 * y.max()
    np.testing.assert_allclose(model.predict(Q[within]), truth[within], rtol=0.005)


@several_seeds
def test_ignores_inputs_that_do_not_matter(rng):
    X, Q = rng.random((80, 8)), rng.random((200, 8))
    assert error(VoronoiRegressor().fit(X, wave(X[:, :2])).predict(Q), wave(Q[:, :2])) < 0.02


@pytest.mark.parametrize("count", [200, 2500])
@several_seeds
def test_smooths_noise_unless_told_not_to(count, rng):
    X, Q = rng.random((count, 2)), rng.random((300, 2))
    y = wave(X) + 0.2 * rng.normal(size=count)
    smooth, exact = VoronoiRegressor().fit(X, y), VoronoiRegressor(smoothing=0).fit(X, y)
    assert np.std(smooth.predict(Q) - wave(Q)) < 0.07
    assert "Smoothed output 0" in smooth.notes_[0]
    np.testing.assert_allclose(exact.predict(X), y, atol=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_is_no_worse_than_the_mean_on_pure_noise(seed):
    rng = np.random.default_rng(seed)
    X, y = rng.random((650, 4)), rng.normal(size=650)
    model = VoronoiRegressor().fit(X[:150], y[:150])
    assert error(model.predict(X[150:]), y[150:]) < 1.02 * error(y[:150].mean(), y[150:])


@pytest.mark.parametrize("seed", range(4))
def test_does_not_overshoot_between_sparse_samples(seed):
    X = np.random.default_rng(seed).random((330, 6))
    y = np.exp(-8 * ((X - 0.3) ** 2).sum(axis=1)) + np.exp(-12 * ((X - 0.7) ** 2).sum(axis=1))
    assert VoronoiRegressor().fit(X[:30], y[:30]).predict(X[30:]).max() < 2


@pytest.mark.parametrize(
    ("count", "inputs", "noise"), [(150, 2, 0), (150, 5, 0), (150, 3, 0.1), (2500, 3, 0)]
)
@several_seeds
def test_intervals_cover_about_95_percent(count, inputs, noise, rng):
    X = rng.random((count + 1000, inputs))
    y = wave(X) + noise * rng.normal(size=len(X))
    values, stds = VoronoiRegressor().fit(X[:count], y[:count]).predict(X[count:], return_std=True)
    assert 0.88 <= np.mean(np.abs(values - y[count:]) <= 1.96 * stds) <= 0.99


@several_seeds
def test_one_extreme_row_does_not_flatten_the_model(rng):
    X, Q = rng.random((80, 2)), rng.random((200, 2))
    y = wave(X)
    y[3] = 1e4
    assert np.median(np.abs(VoronoiRegressor().fit(X, y).predict(Q) - wave(Q))) < 0.1


@several_seeds
def test_std_grows_away_from_the_samples(rng):
    X = rng.random((60, 2))
    _, stds = VoronoiRegressor().fit(X, wave(X)).predict([[0.5, 0.5], [1.3, 1.3], [3, 3]], return_std=True)
    assert stds[0] < stds[1] < stds[2]


@both_fits
@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_units_and_row_order_do_not_matter(local, unit, rng):
    X, Q, scales = rng.random((50, 2)), rng.random((50, 2)), np.array([unit, 1 / unit])
    plain = VoronoiRegressor(local).fit(X, wave(X))
    scaled = VoronoiRegressor(local).fit(X[::-1] * scales, unit * wave(X)[::-1])
    np.testing.assert_allclose(scaled.predict(Q * scales) / unit, plain.predict(Q), atol=2e-3)


@both_fits
@several_seeds
def test_a_constant_output_stays_constant(local, rng):
    X, Q = rng.random((30, 2)), rng.random((20, 2))
    model = VoronoiRegressor(local).fit(X, np.column_stack([np.full(30, 4.2), wave(X)]))
    np.testing.assert_allclose(model.predict(Q)[:, 0], 4.2)
    assert error(model.predict(Q)[:, 1], wave(Q)) < 0.2


def test_says_when_a_transform_does_not_apply(rng):
    X = rng.random((20, 2))
    model = VoronoiRegressor(response_transform="log").fit(X, pd.Series(X[:, 0] - 0.5, name="lift"))
    assert model.notes_ == ["Left lift untransformed: log does not apply to its values."]


@both_fits
def test_a_saved_model_predicts_and_grows_like_the_original(local, rng, tmp_path):
    X, Q = rng.random((61, 2)), rng.random((20, 2))
    model = VoronoiRegressor(local, bounds=[(0, 1)] * 2).fit(X[:60], two_outputs(X[:60]))
    save_model(model, tmp_path / "model.json")
    loaded = load_model(tmp_path / "model.json")
    np.testing.assert_allclose(
        loaded.predict(Q, return_std=True), model.predict(Q, return_std=True), rtol=1e-12
    )
    grown = [each.partial_fit(X[60:], two_outputs(X[60:])).predict(Q) for each in (loaded, model)]
    np.testing.assert_allclose(*grown, rtol=1e-9)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"local": "paper"}, "choose from 'regularised', 'published'"),
        ({"degree": 3}, "choose from 1, 2"),
        ({"variables": "square"}, "choose from"),
        ({"response_transform": "exp"}, "choose from"),
        ({"smoothing": -1}, "0 or more"),
        ({"smoothing": float("nan")}, "0 or more"),
        ({"smoothing": None}, "0 or more"),
        ({"smoothing": 0.1, "local": "published"}, "always interpolates"),
        ({"neighbours": 2.5}, "whole number"),
        ({"bounds": [(0, 1)]}, "2 finite"),
        ({"bounds": [(0, 1), (0,)]}, "2 finite"),
        ({"bounds": [(0, 1), (0, np.inf)]}, "2 finite"),
        ({"bounds": [(0, 1), (1, 0)]}, "low below high"),
        ({"settings": {"degree": 2}}, "settings_ of a fit"),
    ],
)
def test_bad_parameters_name_the_remedy(options, message, rng):
    with pytest.raises(ValueError, match=message):
        VoronoiRegressor(**options).fit(rng.random((8, 2)), rng.random(8))


def test_published_fit_passes_scikit_learns_checks():
    """The default is checked with the other models, in the conformance suite."""
    check_estimator(VoronoiRegressor("published"), on_skip=None)
