import numpy as np
import pytest
from sklearn.ensemble import ExtraTreesRegressor, GradientBoostingRegressor

from surrogate import TreesRegressor
from surrogate.core.saving import ModelFileError, from_data, to_data
from surrogate.models import trees

RNG = np.random.default_rng(0)
X, QUERIES = RNG.random((100, 2)), RNG.uniform(-0.5, 1.5, (2500, 2))
X[:2] = [[0, 0], [1, 1]]
STEP = 3.0 * (X[:, 0] > 0.5) + X[:, 1]


@pytest.fixture(scope="module")
def model():
    return TreesRegressor().fit(X, STEP)


def test_the_plain_arrays_predict_as_scikit_learns_trees_do(model):
    z = model.scales_[0].forward(STEP)
    weights = np.ones(len(X))
    randomised = ExtraTreesRegressor(trees.RANDOM_TREES, random_state=0).fit(X, z, weights)
    boosted = GradientBoostingRegressor(
        n_estimators=trees.BOOSTED_TREES, learning_rate=trees.LEARNING_RATE, subsample=0.7, random_state=0
    ).fit(X, z, weights)
    expected = model.scales_[0].inverse((randomised.predict(QUERIES) + boosted.predict(QUERIES)) / 2)
    np.testing.assert_allclose(model.predict(QUERIES), expected, atol=1e-12)


@pytest.mark.parametrize("seed", range(3))
def test_the_gradient_is_the_trend(seed):
    X = np.random.default_rng(seed).random((100, 2))
    model = TreesRegressor(seed).fit(X, 3.0 * (X[:, 0] > 0.5) + X[:, 1])
    points = np.column_stack([np.full(9, 0.8), np.linspace(0.2, 0.8, 9)])
    np.testing.assert_allclose(model.predict_gradient(points).mean(axis=0), [0, 1], atol=0.2)


def test_it_is_saved_exactly_and_a_cycle_is_refused(model):
    data = to_data(model)
    np.testing.assert_array_equal(from_data(data).predict(QUERIES), model.predict(QUERIES))
    data["model"]["state"]["forests"][0]["right"][0] = 0
    with pytest.raises(ModelFileError, match="damaged"):
        from_data(data)
