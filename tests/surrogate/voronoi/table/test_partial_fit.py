import numpy as np
import pandas as pd
import pytest

from surrogate import VoronoiRegressor, load_model, save_model


def responses(X):
    return np.column_stack([np.sin(3 * X[:, 0]) + X[:, 1] ** 2, np.exp(4 * X[:, 0] * X[:, 1])])


def assert_equals_fresh_fit(model, X, Y):
    fresh = VoronoiRegressor(settings=model.settings_).fit(X, Y)
    Q = np.random.default_rng(9).random((100, X.shape[1]))
    np.testing.assert_allclose(
        model.predict(Q, return_std=True), fresh.predict(Q, return_std=True), atol=1e-9
    )


@pytest.mark.parametrize("options", [{}, {"smoothing": 1e-4}, {"local": "published"}])
@pytest.mark.parametrize("stops", [(4, 5, 8, 30), (155, 160, 161, 200, 201)])
def test_equals_a_fresh_fit_with_the_same_settings(options, stops):
    X = np.random.default_rng(0).random((stops[-1], 2))
    Y = responses(X)
    model = VoronoiRegressor(**options).partial_fit(X[: stops[0]], Y[: stops[0]])
    settings = model.settings_
    for start, stop in zip(stops, stops[1:], strict=False):
        model.partial_fit(X[start:stop], Y[start:stop])
        assert (model.settings_ != settings) == any("chosen again" in note for note in model.notes_)
        assert model.settings_ == settings or start < 10  # which only a handful of rows gave
        settings = model.settings_
        assert_equals_fresh_fit(model, X[:stop], Y[:stop])


def test_published_fit_in_fixed_bounds_equals_a_plain_fit():
    rng = np.random.default_rng(1)
    X, Q = rng.random((60, 3)), rng.random((50, 3))
    grown, whole = (VoronoiRegressor("published", bounds=[(0, 1)] * 3) for _ in range(2))
    for rows in np.split(X, 20):
        grown.partial_fit(rows, responses(rows))
    np.testing.assert_allclose(grown.predict(Q), whole.fit(X, responses(X)).predict(Q), atol=1e-9)


@pytest.mark.parametrize("local", ["regularised", "published"])
def test_a_new_sample_changes_only_the_models_near_it(local):
    rng = np.random.default_rng(2)
    X, far, new = rng.random((500, 2)), rng.uniform(0.7, 1, (30, 2)), np.array([[0.1, 0.1]])
    model = VoronoiRegressor(local).fit(X, responses(X))
    before = model.predict(far)
    model.partial_fit(new, responses(new) + 1)
    assert 1 < model.n_refitted_ < 80
    np.testing.assert_array_equal(model.predict(far), before)
    np.testing.assert_allclose(model.predict(new), responses(new) + 1)


def test_a_repeated_row_is_averaged():
    X = np.random.default_rng(3).random((200, 2))
    Y = responses(X)
    model = VoronoiRegressor().fit(X, Y).partial_fit(X[:1], Y[:1] + 2)
    np.testing.assert_allclose(model.predict(X[:1]), Y[:1] + 1)
    assert "Merged 1 repeated row" in model.notes_[0]
    assert_equals_fresh_fit(model, np.vstack([X, X[:1]]), np.vstack([Y, Y[:1] + 2]))


def test_an_input_that_starts_to_vary_is_taken_up():
    X = np.random.default_rng(4).random((40, 2))
    X[:10, 1] = 0.5
    model = VoronoiRegressor()
    for rows in (X[:1], X[1:10], X[10:]):
        model.partial_fit(rows, responses(rows))
    np.testing.assert_allclose(
        model.predict(X + 0.01), VoronoiRegressor().fit(X, responses(X)).predict(X + 0.01)
    )


def test_refused_rows_leave_the_model_as_it_was():
    X = np.random.default_rng(5).random((20, 2))
    Y = pd.DataFrame(responses(X), columns=["lift", "drag"])
    model = VoronoiRegressor().fit(X[:19], Y[:19])
    for bad, message in [
        (Y[["lift"]], "1 outputs"),
        (Y[["drag", "lift"]], "in that order"),
        (Y * np.nan, "NaN"),
    ]:
        with pytest.raises(ValueError, match=message):
            model.partial_fit(X[19:], bad[19:])
    assert_equals_fresh_fit(model.partial_fit(X[19:], Y[19:]), X, Y)


def test_the_callers_arrays_may_be_reused():
    X = np.random.default_rng(6).random((30, 2))
    inputs, outputs = X[:29].copy(), responses(X[:29])
    model = VoronoiRegressor().fit(inputs, outputs)
    inputs[:], outputs[:] = 0, 0
    assert_equals_fresh_fit(model.partial_fit(X[29:], responses(X[29:])), X, responses(X))


def test_a_refit_that_fails_leaves_the_model_as_it_was():
    X = np.random.default_rng(7).random((20, 2))
    X[:19, 1] = 0.5
    model = VoronoiRegressor(bounds=[(0, 1), (0.5, 0.5)]).fit(X[:19], responses(X[:19]))
    before = model.predict(X)
    with pytest.raises(ValueError, match="low below high"):
        model.partial_fit(X[19:], responses(X[19:]))
    np.testing.assert_array_equal(model.predict(X), before)


def test_a_loaded_model_forgets_the_errors_of_its_old_table(tmp_path):
    X = np.random.default_rng(8).random((20, 2))
    save_model(VoronoiRegressor().fit(X[:19], X[:19, 0]), tmp_path / "m", {"held_out": {}, "unit": "mm"})
    assert load_model(tmp_path / "m").partial_fit(X[19:], X[19:, 0]).metadata_ == {"unit": "mm"}


def test_a_loaded_model_of_one_design_cannot_grow_and_says_so(tmp_path):
    save_model(VoronoiRegressor().fit([[1.0]], [2.0]), tmp_path / "m")
    with pytest.raises(ValueError, match="Call fit with every row"):
        load_model(tmp_path / "m").partial_fit([[2.0]], [3.0])


@pytest.mark.parametrize("batch", [1, 30])
def test_rows_from_a_region_where_an_inert_input_acts_have_the_settings_chosen_again(batch):
    def truth(X):
        return np.sin(3 * X[:, 0]) + 2 * np.maximum(X[:, 1] - 1, 0) * np.sin(4 * X[:, 1])

    rng = np.random.default_rng(0)
    old, new, queries = rng.random((60, 2)), rng.random((30, 2)) + [0, 1], rng.random((300, 2)) + [0, 1]
    model, notes = VoronoiRegressor().fit(old, truth(old)), []
    for rows in np.split(new, 30 // batch):
        notes += model.partial_fit(rows, truth(rows)).notes_
    assert any("chosen again" in note for note in notes)
    assert np.std(model.predict(queries) - truth(queries)) < 0.3 * truth(queries).std()
