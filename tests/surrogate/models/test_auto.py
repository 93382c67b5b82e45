import numpy as np
import pytest
from numpy.testing import assert_allclose

from surrogate import AutoRegressor, PolynomialRegressor, TreesRegressor, VoronoiRegressor
from surrogate.core.catalogue import MODEL_NAMES
from surrogate.core.saving import from_data, to_data
from surrogate.models.auto.caps import UNLIMITED, find_limits
from surrogate.models.auto.entrants import choices_of

X = np.random.default_rng(0).uniform(-1, 1, (30, 2))
QUERIES = np.random.default_rng(1).uniform(-1, 1, (400, 2))


def responses(X):
    a, b = X.T
    return np.column_stack([a**3 - a * b, np.sin(4 * a) + 0.1 * b])


@pytest.mark.parametrize("focus", [None, [0.0, 0.0]])
@pytest.mark.parametrize("seed", range(3))
def test_each_output_gets_its_own_family(focus, seed):
    X = np.random.default_rng(seed).uniform(-1, 1, (30, 2))
    model = AutoRegressor().fit(X, np.column_stack([X[:, 0] * X[:, 1], responses(X)[:, 1]]), focus=focus)
    assert model.choices_ == ["polynomial", "kriging"]
    assert set(model.errors_[1]) <= set(MODEL_NAMES)
    # A focus holds no contest, and trees stand no chance where a smooth model is so close.
    assert set(model.errors_[1]) == ({"kriging", "polynomial"} if focus is None else set())
    assert_allclose(model.predict([[0.1, 0.2]]), [[0.02, np.sin(0.4) + 0.02]], atol=1e-3)


def test_an_exact_polynomial_is_sure_of_itself():
    value, std = AutoRegressor().fit(X, responses(X)[:, 0]).predict(QUERIES, return_std=True)
    assert_allclose(value, responses(QUERIES)[:, 0], atol=1e-10)
    assert std.max() < 1e-5


@pytest.mark.parametrize("seed", range(3))
def test_trees_win_on_steps_and_get_intervals_that_survive_saving(seed):
    def steps(X):
        return 3.0 * (X[:, 0] > 0.2) - 2.0 * (X[:, 1] > -0.3) + (X[:, 2] > 0)

    rng = np.random.default_rng(seed)
    points, queries = rng.uniform(-1, 1, (120, 3)), rng.uniform(-1, 1, (400, 3))
    model = AutoRegressor().fit(points, steps(points))
    assert model.choices_ == ["trees"]
    value, std = model.predict(queries, return_std=True)
    assert 0.88 <= np.mean(np.abs(value - steps(queries)) <= 1.96 * std) <= 0.99
    assert_allclose(from_data(to_data(model)).predict(queries, return_std=True), (value, std), atol=1e-8)


def test_a_family_that_fails_is_left_out_with_a_note(monkeypatch):
    def fail(self, samples):
        raise np.linalg.LinAlgError("singular")

    monkeypatch.setattr(TreesRegressor, "_fit", fail)
    model = AutoRegressor().fit(X, responses(X)[:, 1] + 0.04 * np.resize([1, -1], 30))  # so trees are tried
    assert model.notes_ == [
        f"output 0: Left out {kind} trees, which failed: singular" for kind in ("extra", "boosted")
    ]
    assert model.score(QUERIES, responses(QUERIES)[:, 1]) > 0.99


def saturating(X):
    return np.clip(3 * X[:, 0] + np.sin(2 * X[:, 1]), -5, 1.0)


@pytest.mark.parametrize("seed", range(2))
def test_a_cap_is_kept_and_its_corner_stays_sharp(seed):
    points = np.random.default_rng(seed).uniform(-1, 1, (40, 2))
    model = AutoRegressor().fit(points, saturating(points))
    assert model.notes_ == ["output 0 stops at 1 in many rows, so no prediction goes above it."]
    for one in (model, from_data(to_data(model))):
        assert one.predict(QUERIES).max() == 1
        assert_allclose(one.predict(QUERIES), saturating(QUERIES), atol=0.05)
        assert_allclose(one.predict_gradient([[0.9, 0.5], [-0.5, 0]]), [[0, 0], [3, 2]], atol=0.05)


def test_repeated_values_on_a_grid_are_no_cap():
    a, b = np.reshape(np.meshgrid(np.linspace(0, 1, 6), np.linspace(1, 2, 8)), (2, -1))
    grid = np.column_stack([a, b])
    assert find_limits(grid, np.sin(3 * a)) == find_limits(grid, a * np.exp(b)) == UNLIMITED
    assert find_limits(grid, np.minimum(a * np.exp(b), 4)) == (-np.inf, 4)


def test_close_rivals_share_the_weight_and_repeats_share_a_held_out_prediction():
    rng = np.random.default_rng(0)
    rows = np.r_[rng.permutation(30), 3, 7]
    y = (X[:, 0] + 0.5 * rng.standard_normal(30))[rows]
    model = AutoRegressor().fit(X[rows], y)
    weights = list(model.weights_[0].values())
    assert len(weights) > 1 and sum(weights) == pytest.approx(1) and weights == sorted(weights, reverse=True)
    assert_allclose(model._held_out[-2:], model._held_out[np.argsort(rows[:30])[[3, 7]]])
    assert 0.3 < np.std(model._held_out[:, 0] - y) < 0.8


def test_a_fold_keeps_the_forms_of_the_whole_fit_but_seeks_its_own_regimes():
    points = np.random.default_rng(0).uniform(1, 3, (50, 2))
    a, b = points.T
    polynomial = PolynomialRegressor().fit(points, a**2 / b)
    assert choices_of(polynomial, points[:40]) == {"variables": "log", "response_transform": "log"}
    assert choices_of(VoronoiRegressor().fit(points, np.maximum(a, b)), points[:40]) == {"max_regimes": 2}
    smooth = VoronoiRegressor().fit(points, np.sin(a * b))
    assert choices_of(smooth, points[:40]) == {"settings": smooth.settings_}
    assert choices_of(smooth, points[:40] * [1, 0]) == {}  # a fold in which an input does not vary
