import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.decomposition import PCA

from surrogate import AutoRegressor, KrigingRegressor, VoronoiRegressor, compare
from surrogate.core.catalogue import make_model
from surrogate.core.components import principal_components
from surrogate.core.saving import from_data, to_data

X, QUERIES = np.split(np.random.default_rng(0).uniform(1, 2, (50, 2)), [30])
TIMES = np.linspace(0, 1, 300)


def curves(X):
    """The first output is constant, and the units grow a billionfold along the curve."""
    return X[:, :1] * np.sin(3 * X[:, 1:] * TIMES) * 1e9**TIMES


def misses(values, X):
    return (values - curves(X))[:, 1:] / curves(X)[:, 1:].std(axis=0)


def test_the_components_are_those_of_the_outputs_at_their_relative_sizes():
    Y = X[:, :1] * np.sin(3 * X[:, 1:] * (0.2 + TIMES))
    basis, scores = principal_components(X, Y)
    reference = PCA(3, svd_solver="full").fit(Y / Y.std(axis=0).max())
    assert_allclose(scores[:, :3].var(axis=0, ddof=1), reference.explained_variance_)
    assert_allclose((basis.origin + scores @ basis.shapes - Y) / Y.std(axis=0), 0, atol=1e-5)


def test_a_few_dozen_unrelated_outputs_keep_their_own_models():
    assert principal_components(X, np.random.default_rng(0).random((30, 60))) is None
    assert principal_components(X, curves(X)[:, ::5]) is not None


@pytest.mark.parametrize(
    ("name", "bound"),
    [("kriging", 0.01), ("polynomial", 0.01), ("rbf", 0.02), ("voronoi", 0.02), ("convex", 0.2)],
)
def test_a_curve_is_predicted_differentiated_and_saved(name, bound):
    model = make_model(name).fit(X, curves(X))
    assert "300 outputs through" in model.notes_[0]
    for one in (model, from_data(to_data(model))):
        assert np.sqrt(np.mean(misses(one.predict(QUERIES), QUERIES) ** 2)) < bound
        assert not one.predict(QUERIES)[:, 0].any()
        step = np.array([0, 1e-4])
        differences = (one.predict(QUERIES + step) - one.predict(QUERIES - step)) / 2e-4
        assert_allclose((one.predict_gradient(QUERIES)[:, :, 1] - differences) / 1e9**TIMES, 0, atol=1e-3)


def test_intervals_and_left_out_errors_are_the_outputs_own():
    Y = curves(X) * (1 + 0.01 * np.random.default_rng(1).standard_normal((30, 300)))
    model = KrigingRegressor().fit(X, Y)
    values, stds = model.predict(QUERIES, return_std=True)
    assert np.mean(np.abs(values - curves(QUERIES)) <= 1.96 * stds) > 0.9
    assert 0.008 < np.median(np.abs(model.loo_residuals_[:, 1:] / Y[:, 1:])) / 0.6745 < 0.03


def test_a_shape_times_a_power_law_is_exact():
    def deflections(X):
        return X[:, :1] ** 3 / X[:, 1:] * TIMES**2

    model = AutoRegressor().fit(X, deflections(X))
    assert model.choices_ == ["polynomial"] * 300
    assert_allclose(model.predict(2 * QUERIES), deflections(2 * QUERIES), rtol=1e-8)
    assert_allclose(model._held_out, deflections(X), rtol=1e-8)


def test_settings_speak_of_the_outputs_and_the_mean_stays_the_mean():
    Y = curves(X)[:, ::8]
    assert len(make_model("rbf").set_params(kernel="cubic").fit(X, Y).fits_) == Y.shape[1]
    assert_allclose(make_model("mean").fit(X, Y).predict(QUERIES[:1])[0], Y.mean(axis=0))


def test_rows_can_be_added_while_the_table_is_at_hand():
    model = VoronoiRegressor().fit(X[:20], curves(X[:20])).partial_fit(X[20:], curves(X[20:]))
    assert_allclose(model.predict(QUERIES), VoronoiRegressor().fit(X, curves(X)).predict(QUERIES))
    with pytest.raises(ValueError, match="Call fit with every row"):
        from_data(to_data(model)).partial_fit(QUERIES, curves(QUERIES))


def test_a_comparison_scores_every_output_and_shows_the_worst():
    Y = curves(X)
    Y[:, 77] = np.random.default_rng(1).standard_normal(30)
    result = compare(X, Y, models=["rbf"], folds=3)
    assert [name for name, usable in result.usable.items() if not usable] == ["y78"]
    assert len(result.to_dict()["outputs"]) == 300
    assert "\ny78\n" in repr(result) and repr(result).count("largest error ") == 12


def test_nodes_that_hold_only_round_off_do_no_harm_to_the_others():
    def field(X):
        return X[:, :1] * np.exp(-8 * (TIMES - 0.3 * X[:, 1:]) ** 2)

    dust = 1e-14 * np.random.default_rng(1).normal(size=(len(X), 100))
    clean, dusty = (KrigingRegressor().fit(X, np.hstack([field(X), extra])) for extra in (0 * dust, dust))
    errors = [np.std(model.predict(QUERIES)[:, :300] - field(QUERIES)) for model in (clean, dusty)]
    assert errors[1] < 1.5 * errors[0]
