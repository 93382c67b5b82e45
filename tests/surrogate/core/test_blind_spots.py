"""Standard errors hold where a table's layout leaves no row, and are left alone where it does not."""

import itertools
import json

import numpy as np
import pytest

from surrogate import AutoRegressor, KrigingRegressor, PolynomialRegressor, VoronoiRegressor
from surrogate.core.blind_spots import BlindSpots
from surrogate.core.plain_data import ModelFileError
from surrogate.core.saving import from_data, to_data

SEEDS = range(2)


def response(X, interaction=40):
    a, b, c = X.T
    return (
        10 * np.tanh(3 * a - 1)
        + 5 * np.exp(2 * b)
        + 8 * np.sqrt(c + 0.01)
        + interaction * (a - 0.5) * (c - 0.5)
    )


def covered(model, X, actual):
    values, stds = model.predict(X, return_std=True)
    return np.mean(abs(values - actual) <= 1.96 * stds)


def factorial(rng):
    return np.array(list(itertools.product([0, rng.uniform(0.4, 0.6), 1], repeat=3)))


def sweeps(rng):
    base = rng.uniform(0.4, 0.6, 3)
    return np.array([np.where(np.arange(3) == j, v, base) for j in range(3) for v in np.linspace(0, 1, 7)])


def clusters(rng):
    return abs(np.repeat(rng.random((6, 3)), 6, axis=0) + 0.005 * rng.normal(size=(36, 3)))


def corners(rng):
    return rng.lognormal(-2.5, 1, (60, 3))


@pytest.mark.parametrize("kind", ["levels", "sweeps", "clusters", "corners"])
def test_intervals_hold_where_the_table_has_no_row(kind):
    unwidened = []
    for rng in map(np.random.default_rng, range(3)):
        X = {"levels": factorial, "sweeps": sweeps, "clusters": clusters, "corners": corners}[kind](rng)
        new = rng.uniform(X.min(axis=0), X.max(axis=0), (300, 3))
        model = VoronoiRegressor(max_regimes=1).fit(X, response(X))
        assert kind in {spot.kind for spot in model._surveyed().spots}
        assert covered(model, new, response(new)) > 0.85
        loaded = from_data(json.loads(json.dumps(to_data(model))))
        assert np.allclose(loaded.predict(new, return_std=True), model.predict(new, return_std=True))
        unwidened.append(covered(model._without_survey(), new, response(new)))
    assert min(unwidened) < 0.85


def test_auto_doubts_an_exact_polynomial_between_the_levels_but_not_at_them():
    X = factorial(np.random.default_rng(0))
    y, new = response(X, 0), np.random.default_rng(1).random((300, 3))
    model = AutoRegressor().fit(X, y)
    assert covered(model, new, response(new, 0)) > 0.9
    assert model.predict(X, return_std=True)[1].max() < 1e-4 * y.std()


def test_a_power_law_that_every_level_bears_out_is_trusted():
    X = np.array(list(itertools.product([1, 2, 3], [10, 15, 25, 30])), dtype=float)
    y = X[:, 1] ** 2 / X[:, 0] ** 3
    for values, trusted in ((y, True), (y + 50 * X[:, 0], False)):
        spots = PolynomialRegressor().fit(X, values)._surveyed().spots
        assert (max(spot.rates[0] for spot in spots) < 1e-6 * y.std()) == trusted


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", [KrigingRegressor, VoronoiRegressor])
@pytest.mark.parametrize(("constant", "share"), [(0.5, 0), (0, 0.05)])
def test_the_scatter_of_repeats_stays_in_the_interval(kind, constant, share, seed):
    rng = np.random.default_rng(seed)
    X = np.repeat(rng.random((12, 1)), 60, axis=0)
    exact = np.exp(4 * X[:, 0])
    y = exact + (constant + share * exact) * rng.normal(size=len(X))
    model = kind().fit(X[::4], y[::4])
    for half in (exact < np.median(exact), exact > np.median(exact)):
        assert covered(model, X[half], y[half]) > 0.88
    largest = exact.argmax()
    assert model.predict(X[[largest]], return_std=True)[1] < 2 * (constant + share * exact[largest])


def test_a_row_that_breaks_a_tie_between_inputs_gets_a_wide_interval():
    width, load = np.random.default_rng(0).uniform([10, 1], [30, 2], (30, 2)).T
    model = KrigingRegressor().fit(np.c_[width, load, 2 * width], load / (4 * width**3))
    values, stds = model.predict([[28, 1.5, 24], [28, 1.5, 56]], return_std=True)
    assert abs(values[0] - 1.5 / (28 * 24**2)) < 1.96 * stds[0]
    assert stds[1] < 0.01 * values[1]


def test_rows_on_a_curve_say_little_of_the_space_about_it():
    a = np.linspace(0.01, 0.997, 120)
    X = np.c_[a, abs(2 * a - 1)]  # each input is even, and they are not correlated
    (spot,) = KrigingRegressor().fit(X, np.sin(3 * X[:, 0] * X[:, 1]))._surveyed().spots
    assert spot.distances(np.array([[0.5, 0.9]]))[0] > 0.1 and not spot.distances(X).any()


def test_rows_between_the_levels_end_the_doubt():
    rng = np.random.default_rng(0)
    X, more = factorial(rng), rng.random((60, 3))
    model = VoronoiRegressor(max_regimes=1).fit(X, response(X))
    assert model._surveyed().spots
    assert not model.partial_fit(more, response(more))._surveyed().spots


@pytest.mark.parametrize("seed", range(5))
def test_a_space_filling_table_has_no_blind_spot(seed):
    X = np.random.default_rng(seed).random((15 + 5 * seed, 3))
    assert to_data(KrigingRegressor().fit(X, response(X)))["model"]["blind_spots"] == BlindSpots().to_data()


def test_a_search_is_spared_the_survey():
    X = factorial(np.random.default_rng(0))
    for model in (KrigingRegressor(), VoronoiRegressor(degree=1)):
        assert not model.fit(X, response(X), focus=X[0])._surveyed().spots


def test_a_damaged_blind_spot_is_refused_on_loading():
    X = factorial(np.random.default_rng(0))
    document = to_data(KrigingRegressor().fit(X, response(X)))
    document["model"]["blind_spots"]["spots"][0]["columns"] = [7]
    with pytest.raises(ModelFileError, match="damaged"):
        from_data(document)
