import numpy as np
import pytest
from numpy.testing import assert_allclose

from surrogate import AutoRegressor, RBFRegressor
from surrogate.core.saving import from_data, to_data
from surrogate.models.contest import FAMILIES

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
    assert set(model.errors_[1]) <= set(FAMILIES) and len(model.errors_[1]) >= 3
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

    monkeypatch.setattr(RBFRegressor, "_fit", fail)
    model = AutoRegressor().fit(X, responses(X)[:, 1])
    assert model.notes_ == ["output 0: rbf was left out, because it failed: singular"]
    assert model.score(QUERIES, responses(QUERIES)[:, 1]) > 0.99
