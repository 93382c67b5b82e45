"""One contract, checked on every model."""

import ast
import inspect
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator
from sklearn.utils.validation import has_fit_parameter

import surrogate
from surrogate.core.base import UncertainSurrogate
from surrogate.core.catalogue import MODEL_KINDS
from surrogate.models.auto import contest
from surrogate.models.first_order import FirstOrderApproximation

# Trees are steps, with no true gradient, and have their own tests.
KINDS = [kind for kind in MODEL_KINDS if kind != "TreesRegressor"]
X = np.random.default_rng(0).uniform([1, -2], [4, 3], (30, 2))
QUERIES = np.random.default_rng(1).uniform([1.3, -1.5], [3.7, 2.5], (20, 2))


def responses(X):
    a, b = X.T
    return np.column_stack([np.exp(0.3 * b) / (1 + a) + 0.05 * np.abs(b), np.sin(a) + 0.3 * a * np.tanh(b)])


Y = responses(X)
y = Y[:, 0]


@pytest.fixture(params=KINDS)
def model(request, monkeypatch):
    # A small contest: this suite fits hundreds of times, and test_auto.py runs the full one.
    monkeypatch.setattr(contest, "SMOOTH", ("kriging", "polynomial"))
    monkeypatch.setattr(contest, "TREES", ())
    monkeypatch.setattr(contest, "ENOUGH_HELD_OUT", 1)
    return getattr(surrogate, request.param)()


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_passes_the_checks_of_scikit_learn(model, monkeypatch):
    # The checks fit 200 rows a dozen times. The settings need not be sought on all of them.
    monkeypatch.setattr("surrogate.models.kriging.regressor.SEARCH_ROWS", 40)
    monkeypatch.setattr("surrogate.voronoi.table.candidates._MOST_ROWS", 80)
    monkeypatch.setattr("surrogate.voronoi.table.cross_validation._MOST_HELD_OUT", 40)
    check_estimator(model)


def test_predicts_several_outputs_in_their_own_units(model):
    scale, errors = np.array([1e6, 1e-6]), []
    for seed in range(5):
        X = np.random.default_rng(seed).uniform([1, -2], [4, 3], (30, 2))
        misses = model.fit(X, responses(X) * scale).predict(QUERIES) / scale - responses(QUERIES)
        errors.append(np.sqrt(np.mean(misses**2, axis=0)) / Y.std(axis=0))
    assert np.median(errors, axis=0).max() < (0.2 if isinstance(model, FirstOrderApproximation) else 0.06)
    assert model.predict_gradient(QUERIES).shape == (20, 2, 2)
    assert model.notes_ == []


@pytest.mark.parametrize("shape", [(-1,), (-1, 1)])
def test_predictions_take_the_shape_of_y(model, shape):
    model.fit(X[:6], y[:6].reshape(shape))
    assert model.predict(QUERIES).shape == (20, *shape[1:])
    assert model.predict_gradient(QUERIES).shape == (20, *shape[1:], 2)
    if isinstance(model, UncertainSurrogate):
        value, std = model.predict(QUERIES, return_std=True)
        assert_allclose(value, model.predict(QUERIES))
        assert std.shape == value.shape and (std > 0).all()


def test_works_in_a_pipeline_in_a_grid_search(model):
    pipeline = make_pipeline(StandardScaler(), model)
    grid = {"standardscaler__with_mean": [True, False]}
    search = GridSearchCV(pipeline, grid, cv=2, error_score="raise").fit(X, y)
    assert search.score(QUERIES, responses(QUERIES)[:, 0]) > 0.7


def test_dataframes_give_the_same_model_and_guard_the_names(model):
    expected = clone(model).fit(X, Y).predict(QUERIES)
    model.fit(pd.DataFrame(X, columns=["Höhe", "b"]), pd.DataFrame(Y, columns=["mass", "stress"]))
    assert_array_equal(model.predict(pd.DataFrame(QUERIES, columns=["Höhe", "b"])), expected)
    assert model.output_names_ == ["mass", "stress"]
    with pytest.raises(ValueError, match="same order"):
        model.predict(pd.DataFrame(QUERIES, columns=["b", "Höhe"]))


def test_units_do_not_matter(model):
    expected = clone(model).fit(X, y).predict(QUERIES)
    units = np.array([1e-6, 1e6])
    for size in (1e-6, 1e6):
        predicted = model.fit(X * units, y * size).predict(QUERIES * units) / size
        assert_allclose(predicted, expected, atol=1e-3 * y.std())


def test_gradients_match_differences(model):
    model.fit(X, Y)
    steps = 1e-5 * np.eye(2)
    differences = [(model.predict(QUERIES + step) - model.predict(QUERIES - step)) / 2e-5 for step in steps]
    assert_allclose(model.predict_gradient(QUERIES), np.stack(differences, axis=-1), atol=1e-4)


def test_repeated_rows_are_merged_with_a_note(model):
    values = np.r_[y[0] - 0.01, y[1:], y[0] + 0.01, y[1]]
    model.fit(np.vstack([X, X[:2]]), values)
    assert "Merged 2 repeated rows, leaving 30 distinct; the outputs differed at 1" in model.notes_[0]
    assert_allclose(model.predict(X[:1]), y[0], atol=0.05 * y.std())


def test_rows_that_nearly_coincide_do_no_harm(model):
    close = np.vstack([X, X[:5] + 1e-10])
    assert model.fit(close, responses(close)).score(QUERIES, responses(QUERIES)) > 0.9


def test_constant_and_collinear_columns_are_dropped_with_a_note(model):
    def widen(X):
        return pd.DataFrame({"fixed": 7.0, "a": X[:, 0], "b": X[:, 1], "sum": 3 + X[:, 0] + 2 * X[:, 1]})

    narrow = clone(model).fit(widen(X)[["a", "b"]], y)
    model.fit(widen(X), y)
    assert_allclose(model.predict(widen(QUERIES)), narrow.predict(widen(QUERIES)[["a", "b"]]))
    assert model.notes_ == [
        "Dropped constant inputs: fixed.",
        "Dropped inputs that are collinear with earlier ones: sum.",
        *narrow.notes_,
    ]
    assert not model.predict_gradient(widen(QUERIES))[:, [0, 3]].any()


@pytest.mark.parametrize("value", [0.0, -3e9])
def test_a_constant_response_is_predicted_exactly(model, value):
    model.fit(X, np.full(len(X), value))
    assert_allclose(model.predict(QUERIES), value, rtol=1e-12, atol=1e-12)


@pytest.mark.parametrize("rows", [1, 2, 3, 4, 7])
def test_fits_from_very_few_samples(model, rows):
    points = np.random.default_rng(rows).uniform(1, 9, (rows, 5))
    values = points[:, 0] / points[:, 1]
    model.fit(points, values, **({"focus": points[0]} if has_fit_parameter(model, "focus") else {}))
    assert_allclose(model.predict(points[:1]), values[0], atol=1e-9 + 0.5 * np.ptp(values))
    assert np.isfinite(model.predict_gradient(points + 0.5)).all()


def test_far_and_negative_queries_give_numbers(model):
    positive = np.abs(X) + 0.1
    model.fit(positive, positive[:, 0] ** 3 / (0.1 + positive[:, 1]))
    wild = np.array([[0.0, 0.0], [-5.0, 1.0], [1e6, -1e6], [1e-300, 1e9]])
    assert np.isfinite(model.predict(wild)).all() and np.isfinite(model.predict_gradient(wild)).all()
    if isinstance(model, UncertainSurrogate):
        assert (model.predict(wild, return_std=True)[1] >= 0).all()


def test_survives_pickling_and_saving(model, tmp_path):
    model.fit(X, Y)
    surrogate.save_model(model, tmp_path / "model.json")
    unpickled = pickle.loads(pickle.dumps(model))  # noqa: S301
    for copy in (unpickled, surrogate.load_model(tmp_path / "model.json")):
        assert type(copy) is type(model) and copy.get_params() == model.get_params()
        assert_allclose(copy.predict(QUERIES), model.predict(QUERIES), atol=1e-8)
        assert_allclose(copy.predict_gradient(QUERIES), model.predict_gradient(QUERIES), atol=1e-7)
        if isinstance(model, UncertainSurrogate):
            stds = [one.predict(QUERIES, return_std=True)[1] for one in (copy, model)]
            assert_allclose(*stds, rtol=1e-3)


def test_leaves_the_arguments_and_the_global_generator_alone(model):
    inputs, values = X.copy(), y.copy()
    state = pickle.dumps(np.random.get_state())  # noqa: NPY002
    expected = model.fit(inputs, values).predict(QUERIES)
    assert pickle.dumps(np.random.get_state()) == state  # noqa: NPY002
    assert_array_equal(inputs, X)
    inputs[:], values[:] = 0, 0
    assert_array_equal(model.predict(QUERIES), expected)


def test_a_failed_refit_leaves_no_half_model(model):
    model.fit(X[:5], y[:5])
    with pytest.raises(ValueError, match="NaN"):
        model.fit(X[:2], [np.nan, np.nan])
    with pytest.raises(NotFittedError):
        model.predict(QUERIES)


@pytest.mark.parametrize(
    ("kind", "settings"),
    [
        ("KrigingRegressor", {"kernel": "rbf"}),
        ("KrigingRegressor", {"noise": -1}),
        ("KrigingRegressor", {"variables": ["log"]}),
        ("RBFRegressor", {"smoothing": "yes"}),
        ("RBFRegressor", {"max_samples": 1.5}),
        ("PolynomialRegressor", {"degree": 2.5}),
        ("PolynomialRegressor", {"response_transform": None}),
        ("AutoRegressor", {"random_state": "seed"}),
    ],
)
def test_a_bad_setting_is_named_with_its_remedy(kind, settings):
    with pytest.raises(ValueError, match=f"{kind}: {next(iter(settings))}=.*; (choose from|give)"):
        getattr(surrogate, kind)(**settings).fit(X, y)


@pytest.mark.parametrize("hint", [{"focus": [1.0]}, {"focus": [1.0, np.nan]}, {"gradients": np.ones((3, 2))}])
def test_a_misshapen_hint_is_refused(hint):
    with pytest.raises(ValueError, match=f"^{next(iter(hint))} "):
        surrogate.LinearApproximation().fit(X, y, **hint)


def test_importing_the_package_loads_no_model():
    code = "import sys, surrogate; sys.exit('sklearn' in sys.modules or 'numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_every_public_name_loads():
    assert [getattr(surrogate, name).__name__ for name in surrogate.__all__] == surrogate.__all__


def test_type_checkers_see_every_public_name():
    nodes = ast.walk(ast.parse(inspect.getsource(surrogate)))
    exported = [node.asname for node in nodes if isinstance(node, ast.alias) and node.asname]
    assert sorted(exported) == surrogate.__all__
