"""Responses that are smooth in pieces, through the regressors' public faces."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from surrogate import AutoRegressor, VoronoiRegressor, load_model, save_model

QUERIES = np.random.default_rng(99).random((400, 3))


def first(X):
    return 1 + X[:, 0] + 0.3 * np.sin(2 * X[:, 2])


def second(X):
    return 0.8 + 1.5 * X[:, 1] ** 2 + 0.3 * np.sin(2 * X[:, 2])


def past_the_step(X):
    return X[:, 0] + 0.5 * X[:, 1] - 0.7


RESPONSES = {
    "maximum": lambda X: np.maximum(first(X), second(X)),
    "minimum": lambda X: np.minimum(first(X), second(X)),
    "boundary": lambda X: np.where(past_the_step(X) > 0, first(X) + 2, second(X)),
}


def sites(seed, rows=70):
    return np.random.default_rng(seed).random((rows, 3))


@cache
def fitted(join, seed=0):
    return VoronoiRegressor().fit(sites(seed), RESPONSES[join](sites(seed)))


def misses(model, join):
    return np.abs(model.predict(QUERIES) - RESPONSES[join](QUERIES))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("join", RESPONSES)
def test_the_regimes_are_the_true_ones_and_cut_the_error(join, seed):
    X, model = sites(seed), fitted(join, seed)
    side = past_the_step(X) > 0 if join == "boundary" else first(X) > second(X)
    found = model.regimes_[0]
    assert found.joins == [join]
    assert_allclose(sorted(found.rows), sorted([side.sum(), (~side).sum()]), atol=1)
    assert sorted(found.deciding) == [0, 1]
    single = VoronoiRegressor(max_regimes=1).fit(X, RESPONSES[join](X))
    assert not single.regimes_
    assert misses(model, join).mean() < 0.5 * misses(single, join).mean()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("noise", [0, 0.02, 0.3])
def test_a_smooth_or_noisy_response_is_not_split(noise, seed):
    X = sites(seed)
    y = (
        first(X) * second(X)
        + np.sin(4 * X[:, 0] * X[:, 1])
        + noise * np.random.default_rng(7).normal(size=70)
    )
    model = VoronoiRegressor().fit(X, y)
    assert not model.regimes_
    assert_allclose(model.predict(QUERIES), VoronoiRegressor(max_regimes=1).fit(X, y).predict(QUERIES))


@pytest.mark.parametrize("join", RESPONSES)
def test_it_passes_through_the_rows(join):
    assert_allclose(fitted(join).predict(sites(0)), RESPONSES[join](sites(0)), atol=1e-6)


@pytest.mark.parametrize("join", RESPONSES)
def test_the_gradient_is_that_of_the_prediction(join):
    model, at = fitted(join), QUERIES[:60]
    slopes = [(model.predict(at + step) - model.predict(at - step)) / 2e-7 for step in 1e-7 * np.eye(3)]
    assert_allclose(model.predict_gradient(at), np.transpose(slopes), rtol=1e-3, atol=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_the_intervals_widen_at_a_jump_and_cover(seed):
    model = fitted("boundary", seed)
    stds, distances = model.predict(QUERIES, return_std=True)[1], np.abs(past_the_step(QUERIES))
    assert np.median(stds[distances < 0.02]) > 10 * np.median(stds[distances > 0.3])
    assert np.mean(misses(model, "boundary") <= 1.96 * stds) > 0.85


@pytest.mark.parametrize("join", RESPONSES)
def test_a_saved_model_keeps_its_regimes(join, tmp_path):
    save_model(fitted(join), tmp_path / "model.json")
    loaded = load_model(tmp_path / "model.json")
    assert loaded.regimes_ == fitted(join).regimes_
    assert_allclose(*(model.predict(QUERIES, return_std=True) for model in (loaded, fitted(join))), atol=1e-9)


@pytest.mark.parametrize("join", RESPONSES)
def test_added_rows_are_sorted_as_in_a_fit_with_the_same_settings(join):
    X, settings = np.vstack([sites(0), sites(5, 12)]), fitted(join).settings_
    y = RESPONSES[join](X)
    grown = VoronoiRegressor(settings=settings).fit(X[:70], y[:70]).partial_fit(X[70:], y[70:])
    assert sum(grown.regimes_[0].rows) == 82
    assert_allclose(grown.predict(QUERIES), VoronoiRegressor(settings=settings).fit(X, y).predict(QUERIES))


@pytest.mark.parametrize("kind", [VoronoiRegressor, AutoRegressor])
def test_only_the_kinked_output_is_split_and_the_note_names_its_inputs(kind):
    X = sites(1)
    inputs = pd.DataFrame({"held": 1.0, "load": X[:, 0], "gap": X[:, 1], "angle": X[:, 2]})
    outputs = pd.DataFrame({"mass": X.sum(axis=1), "stress": RESPONSES["maximum"](X)})
    model = kind().fit(inputs, outputs)
    (note,) = [note for note in model.notes_ if "regimes" in note]
    assert note.startswith("stress has 2 regimes")
    assert note.endswith(("depends on load and gap.", "depends on gap and load."))
    values = model.predict(pd.DataFrame(np.insert(QUERIES, 0, 1.0, axis=1), columns=inputs.columns))
    assert_allclose(values, np.column_stack([QUERIES.sum(axis=1), RESPONSES["maximum"](QUERIES)]), atol=0.02)


@pytest.mark.parametrize("most", [0, 1.5, "many"])
def test_a_bad_limit_is_refused(most):
    with pytest.raises(ValueError, match="max_regimes"):
        VoronoiRegressor(max_regimes=most).fit(sites(0), first(sites(0)))


@pytest.mark.parametrize("join", RESPONSES)
def test_only_a_jump_is_said_to_escape_held_out_rows(join):
    assert ("whole jump" in fitted(join).notes_[0]) == (join == "boundary")
