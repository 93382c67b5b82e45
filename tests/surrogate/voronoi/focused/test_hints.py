import json
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from optimizers import minimize
from problems import benchmark
from surrogate import VoronoiRegressor, load_model, save_model

X = np.random.default_rng(0).uniform(1, 3, (30, 3))
FOCUS = np.array([2.0, 2.0, 2.0])
NEAR = FOCUS + np.random.default_rng(1).uniform(-0.2, 0.2, (7, 3))


def responses(X):
    a, b, c = X.T
    return np.column_stack([a**2 / (b * c), np.sin(a) + b * c])


def differences(function, X):
    return np.stack([(function(X + h) - function(X - h)) / 2e-5 for h in 1e-5 * np.eye(3)], axis=-1)


def slopes(known):
    gradients = differences(responses, X)
    gradients[:, known:] = np.nan
    return gradients


@pytest.fixture(params=[0, 1, 2], ids=["no gradients", "some gradients", "all gradients"])
def model(request):
    return VoronoiRegressor().fit(X, responses(X), focus=FOCUS, gradients=slopes(request.param))


def test_it_is_accurate_near_the_focus_and_its_gradient_is_its_own(model):
    assert_allclose(model.predict(NEAR), responses(NEAR), rtol=5e-3)
    assert_allclose(model.predict_gradient(NEAR), differences(model.predict, NEAR), rtol=1e-3, atol=1e-4)
    assert model.settings_ is None


def test_errors_grow_away_from_the_samples(model):
    nearest = X[np.linalg.norm(X - FOCUS, axis=1).argmin()]
    values, errors = model.predict([nearest, [4, 4, 4]], return_std=True)
    assert_allclose(values, model.predict([nearest, [4, 4, 4]]))
    assert (errors >= 0).all() and errors[0, 1] < 0.01 * errors[1, 1]


def test_many_and_wild_queries_give_numbers(model):
    assert_allclose(model.predict(np.tile(NEAR, (100, 1)))[-7:], model.predict(NEAR))
    wild = np.array([[0.0, 0, 0], [-5, 1, 1], [1e6, -1e6, 1]])
    assert np.isfinite(model.predict(wild, return_std=True)).all()


def test_it_survives_pickling_and_saving(model, tmp_path):
    save_model(model, tmp_path / "m")
    for copy in (pickle.loads(pickle.dumps(model)), load_model(tmp_path / "m")):  # noqa: S301
        assert_allclose(copy.predict(NEAR, return_std=True), model.predict(NEAR, return_std=True))
        assert copy.partial_fit(NEAR, responses(NEAR)).settings_ is None


@pytest.mark.parametrize("rows", [1, 2, 5])
def test_given_gradients_are_matched(rows):
    x, gradients = X[:rows], slopes(2)[:rows]
    model = VoronoiRegressor().fit(x, responses(x), focus=x[0], gradients=gradients)
    assert_allclose(model.predict(x), responses(x))
    assert_allclose(model.predict_gradient(x), gradients, rtol=1e-6)


def test_partial_fit_equals_a_fresh_fit_and_keeps_the_names():
    table, y, G = (
        pd.DataFrame(X, columns=list("abc")),
        pd.DataFrame(responses(X), columns=list("uv")),
        slopes(1),
    )
    model = VoronoiRegressor().fit(table[:20], y[:20], focus=FOCUS, gradients=G[:20])
    model.partial_fit(table[20:], y[20:], gradients=G[20:])
    fresh = VoronoiRegressor().fit(table, y, focus=FOCUS, gradients=G)
    assert_allclose(model.predict(table + 0.1), fresh.predict(table + 0.1))
    assert model.output_names_ == ["u", "v"]
    assert model.fit(table, y).partial_fit(table + 0.1, y).settings_ is not None


@pytest.mark.parametrize("given", [{"local": "published"}, {"degree": 1}, {"smoothing": 0.1}])
def test_an_explicit_setting_overrules_the_hints_and_says_so(given):
    y = responses(X)[:, 1]
    model = VoronoiRegressor(**given).fit(X, y, focus=FOCUS)
    assert_allclose(model.predict(NEAR), VoronoiRegressor(**given).fit(X, y).predict(NEAR))
    assert f"Used no hints: {next(iter(given))}=" in model.notes_[-1]


def test_unused_gradients_and_rows_are_reported():
    assert "focus too" in VoronoiRegressor().fit(X, responses(X), gradients=slopes(2)).notes_[-1]
    long = np.random.default_rng(2).uniform(1, 3, (500, 3))
    assert "100 of 500" in VoronoiRegressor().fit(long, responses(long), focus=FOCUS).notes_[-1]
    with pytest.raises(ValueError, match="focus must be one point"):
        VoronoiRegressor(degree=1).fit(X, responses(X), focus=[1.0])


def test_it_drives_the_adaptive_loop():
    problem = benchmark("welded_beam")
    target = 1.001 * problem.optimum
    result = minimize(problem, surrogate=VoronoiRegressor(), budget=30, target=target)
    assert result.feasible and result.fun <= target


def test_a_focus_with_names_is_matched_by_name():
    table, named = pd.DataFrame(X, columns=list("abc")), {"c": 1.2, "a": 2.8, "b": 2.0}
    expected = VoronoiRegressor().fit(table, responses(X), focus=[2.8, 2.0, 1.2]).predict(table + 0.1)
    for focus in (named, pd.Series(named), pd.DataFrame([named])):
        assert_allclose(
            VoronoiRegressor().fit(table, responses(X), focus=focus).predict(table + 0.1), expected
        )
    with pytest.raises(ValueError, match="by their names"):
        VoronoiRegressor().fit(table, responses(X), focus={"a": 1, "b": 1, "d": 1})


@pytest.mark.parametrize("seed", range(3))
def test_a_valley_askew_is_fitted_in_its_own_axes_and_saved_so(seed, tmp_path):
    rng = np.random.default_rng(seed)
    rotation = np.linalg.qr(rng.standard_normal((3, 3)))[0]

    def valley(x):
        along = x @ rotation * [30, 3, 1]
        return (along**2 + 0.02 * along**4).sum(axis=1)

    X, queries = (rng.standard_normal((count, 3)) / [30, 3, 1] @ rotation.T for count in (40, 100))
    X[0] = 0
    model = VoronoiRegressor().fit(X, valley(X), focus=X[0])
    assert np.median(np.abs(model.predict(queries) - valley(queries))) < 0.03 * valley(queries).std()
    save_model(model, tmp_path / "m")
    assert json.loads((tmp_path / "m").read_text())["model"]["state"]["fitted"]["blends"][0]["axes"]
    np.testing.assert_allclose(load_model(tmp_path / "m").predict(queries), model.predict(queries), rtol=1e-9)


def test_deviates_may_differ_from_point_to_point():
    model = VoronoiRegressor().fit(X, responses(X), focus=FOCUS, gradients=slopes(1))._blend
    deviates = np.random.default_rng(2).standard_normal((4, len(NEAR), 2))
    singly = [model.draw(NEAR, deviates[:, k])[:, k] for k in range(len(NEAR))]
    assert_allclose(model.draw(NEAR, deviates), np.stack(singly, axis=1))
    assert_allclose(model.draw(NEAR, deviates[:, :1]), model.draw(NEAR, deviates[:, 0]))
