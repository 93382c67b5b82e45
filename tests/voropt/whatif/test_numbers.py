"""The page's numbers are Python's."""

import json

import numpy as np
import pytest

from optimizers import minimize
from optimizers.modelling.fitted import FittedProblem
from optimizers.modelling.validation import DEVIATE
from optimizers.results.result import record_of
from problems.expressions.expression import Expression
from problems.expressions.operations import FUNCTIONS
from surrogate import load_model, save_model
from surrogate.export.description import description_of
from surrogate.export.functions import normal_chance
from surrogate.export.graph import design
from surrogate.export.writers.javascript import script
from tests.optimizers.adaptive.voronoi.test_kinks_and_roughness import QUICK, shaft_problem
from tests.surrogate.export.cases import SAVED, VARIED, assert_agrees, awkward, designs, predicted, saved
from tests.voropt.whatif.studies import problem, tell_more
from voropt.report.numbers.run import open_run
from voropt.whatif.formulas import graph_of
from voropt.whatif.writing import write_page


def in_javascript(browser, node, X):
    run = "(x) => { const y = []; graphs.f(Float64Array.from(x), y); return y.map(String); }"
    found = browser(f"((graphs) => {json.dumps(X.tolist())}.map({run}))({script({'f': {'y': node}})})")
    return np.array(found, float)


@pytest.mark.parametrize("name", VARIED)
def test_a_models_graph(browser, name):
    found, X = description_of(model := saved(name)), designs(saved(name), beyond=0.3)
    assert_agrees(in_javascript(browser, found.value, X), model, X)
    if found.std:
        assert_agrees(in_javascript(browser, found.std(), X), model, X, return_std=True)


def test_the_normal_distribution_far_into_its_tail(browser):
    from scipy.special import ndtr

    X = np.linspace(-30, 9, 400)[:, None]
    np.testing.assert_allclose(in_javascript(browser, normal_chance(design(1)), X), ndtr(X), rtol=1e-11)


def test_every_operation_of_a_formula(browser):
    texts = [f"{name}({'a, v' if one.arity == 2 else 'v'})" for name, one in FUNCTIONS.items()]
    texts += ["min(a, v, 1)", "max(v, a)", "-a^2 / pi + v[-1] * v[0] - 3", "[a, 2, a] * v"]
    X, x = np.array([[0.3, 0.5, 1.5, 2.5], [-1.2, -0.5, 0.0, 0.7]]), design(4)
    for formula in map(Expression, texts):
        found = in_javascript(browser, graph_of(formula, {"a": x[0], "v": x[1:]}), X)
        expected = formula.evaluate({"a": X[:, :1], "v": X[:, 1:]})
        np.testing.assert_allclose(found, expected, rtol=1e-13, err_msg=formula.text)


def test_a_studys_responses_bands_objective_and_margins(browser, tmp_path):
    write_page(folder := tell_more(problem(), tmp_path / "a.study", 20), tmp_path / "page.html")
    browser.open(tmp_path / "page.html")
    browser.drag("#slider0", 0.5, 0.4, 0.3)
    browser.type("#value1", "12,5")
    browser.press("#slider3", "End")
    x = np.array([browser("current.x")])
    assert 2.3 < x[0, 0] < 2.7 and x[0, [1, 3]].tolist() == [12.5, 1]

    fitted = FittedProblem(open_run(folder).record)
    values = {name: own[0] for name, own in fitted.predict(x).items()}
    expected = fitted.problem.assess(fitted.problem.decode(x[0]), {n: values[n] for n in fitted.responses})
    assert "Capped" in {type(part).__name__ for _, part in fitted.approximate.posterior._parts}
    np.testing.assert_allclose(browser("[...current.y]"), fitted.approximate.responses(x)[0], rtol=1e-9)
    assert browser("current.results[0]") == pytest.approx(expected.fun, rel=1e-9)
    assert float(browser.text("#predicted0")) == pytest.approx(expected.fun, rel=1e-4)
    margins = browser("limits.map((_, k) => -current.results[excessAt(k)])")
    np.testing.assert_allclose(margins, [check.margin for check in expected.checks], rtol=1e-9)
    widening = next(one.widening for one in fitted.validations if one.name == "mass")
    ends = fitted.approximate.draw_responses(x, DEVIATE * widening * np.array([[-1.0] * 5, [1.0] * 5]))[
        :, 0, 0
    ]
    band = browser("current.band(measures.findIndex((one) => one.label === 'mass'))")
    np.testing.assert_allclose(
        band, [min(ends[0], *values["mass"]), max(ends[1], *values["mass"])], rtol=1e-6
    )


def test_a_study_with_a_kink_has_the_regimes_that_the_search_went_by(browser, tmp_path):
    result = minimize(shaft_problem(), budget=150, options=QUICK, directory=tmp_path / "a.study")
    write_page(tmp_path / "a.study", tmp_path / "page.html")
    browser.open(tmp_path / "page.html")
    fit = FittedProblem(record_of(result)).approximate
    assert fit.branches(fit.focus)
    for key in ("PageUp", "Home"):
        browser.press("#slider0", key)
        expected = fit.responses(np.array([browser("current.x")]))[0]
        np.testing.assert_allclose(browser("[...current.y]")[: len(expected)], expected, rtol=1e-8)


@pytest.mark.parametrize("kind", ["voronoi", "polynomial"])
def test_a_saved_model_with_its_own_errors_or_its_held_out_ones(browser, tmp_path, kind):
    save_model(awkward(kind), tmp_path / "beam.json")
    write_page(tmp_path / "beam.json", tmp_path / "page.html")
    browser.open(tmp_path / "page.html")
    browser.press("#slider0", "PageUp")
    browser.press("#slider3", "ArrowRight")
    model, X = load_model(tmp_path / "beam.json"), np.array([browser("current.x")])
    assert_agrees(browser("[...current.y]"), model, X)
    std = predicted(model, X, return_std=True)[0, 0] if kind == "voronoi" else 0.125
    assert np.ptp(browser("current.band(0)")) == pytest.approx(2 * DEVIATE * std, rel=1e-6)
    assert ("error unknown" in browser.text("#predicted1 + small")) == (kind == "polynomial")
    assert "not good enough to use" in browser.text(".notice")
    browser.type("#value0", "9")
    assert "Höhe [mm] is outside the valid range" in browser.text("#standing.outside")


def test_a_long_array_of_outputs_is_one_curve(browser, tmp_path):
    model = load_model(SAVED["fixtures/KrigingRegressor-components"])
    model.output_names_ = [f"u[{j}] [mm]" for j in range(model.n_outputs_)]
    save_model(model, tmp_path / "field.json")
    write_page(tmp_path / "field.json", tmp_path / "page.html")
    browser.open(tmp_path / "page.html")
    expected = predicted(model, np.array([browser("current.x")]))
    assert browser("measures.map((one) => one.label)") == ["max(u)", "min(u)"]
    np.testing.assert_allclose(browser("[...current.results]"), [expected.max(), expected.min()], rtol=1e-6)
    assert browser("document.querySelectorAll('#results svg').length") == 1
