"""The fit that many responses, or responses of many variables, share."""

import numpy as np
import pytest

from surrogate import VoronoiRegressor, load_model, save_model
from surrogate.core.box import Box
from surrogate.voronoi.focused.blend import FocusedBlend
from surrogate.voronoi.focused.hyperparameters import choose
from surrogate.voronoi.focused.model import FocusedModel, Table
from surrogate.voronoi.focused.shared import Curvature, SharedFit


def table(inputs, count, outputs=6):
    rng = np.random.default_rng(0)
    x = rng.uniform(1, 3, (count, inputs))
    x = x[np.argsort(np.linalg.norm(x - x[0], axis=1))]
    turn = rng.normal(size=(inputs, outputs)) * np.geomspace(0.1, 4, outputs) / inputs**0.5
    return x, np.sin(x @ turn) + 2 + 1 / x[:, :1], Box.spanning(np.ones(inputs), np.full(inputs, 3.0))


def test_it_believes_what_each_response_s_own_factorisation_does():
    x, y, box = table(3, 25)
    choice = choose(x, y, box, np.full(6, np.nan), np.zeros(6, bool))
    assert len(np.unique(choice.vector, axis=0)) > 1
    queries = np.random.default_rng(1).uniform(1, 3, (10, 3))
    mean, error = SharedFit(x, y, box, choice, Curvature()).belief(queries)
    expected_mean, expected_error = FocusedBlend(x, y, box, choice).belief(queries)
    assert (np.abs(mean - expected_mean) < 1e-3 * expected_error).all()
    assert error == pytest.approx(expected_error, rel=1e-3)


@pytest.mark.parametrize(("inputs", "count", "outputs"), [(3, 25, 40), (32, 80, 6)])
def test_its_slopes_are_those_of_its_values(inputs, count, outputs):
    x, y, box = table(inputs, count, outputs)
    model = FocusedModel.fit(Table(x, y, None, np.array([[0, 1], [2, 2]])), box, 0)
    (fit,) = [part.blend for part in model.parts if isinstance(part.blend, SharedFit)]
    point, steps = x[:3].mean(axis=0), 1e-5 * np.eye(inputs)
    value, slopes = fit.linearize(point)
    assert value == pytest.approx(fit.predict(point[None])[0])
    assert slopes == pytest.approx(
        (fit.predict(point + steps) - fit.predict(point - steps)).T / 2e-5, abs=1e-4
    )


def test_products_of_powers_are_exact_in_40_variables():
    x, _, box = table(40, 50)
    powers = np.random.default_rng(2).normal(size=(40, 3)) / 5
    model = FocusedModel.fit(Table(x[:45], np.exp(np.log(x[:45]) @ powers)), box, 0)
    assert model.predict(x[45:]) == pytest.approx(np.exp(np.log(x[45:]) @ powers), rel=1e-3)


@pytest.mark.parametrize(("inputs", "count", "outputs"), [(3, 25, 40), (32, 80, 2)])
def test_it_is_saved_as_it_was_fitted(inputs, count, outputs, tmp_path):
    x, y, _ = table(inputs, count, outputs)
    model = VoronoiRegressor().fit(x[:-3], y[:-3], focus=x[0])
    save_model(model, tmp_path / "model.json")
    assert "shared" in (tmp_path / "model.json").read_text()
    assert load_model(tmp_path / "model.json").predict(x[-3:]) == pytest.approx(
        model.predict(x[-3:]), rel=1e-9
    )
