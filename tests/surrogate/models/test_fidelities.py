"""Models of many cheap and few true rows."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import approx_fprime
from sklearn.linear_model import LinearRegression

from surrogate import KrigingRegressor, LinearApproximation, VoronoiRegressor, compare
from surrogate.comparison import ComparisonError
from surrogate.comparison.caveats import empty_parts
from surrogate.comparison.dataset import from_frame
from surrogate.comparison.fitting import fit_dataset
from surrogate.comparison.held_out import held_out_errors
from surrogate.core.saving import from_data, to_data
from surrogate.export.description import description_of
from surrogate.export.graph import evaluate
from surrogate.models.fidelities.correction import _Form
from surrogate.models.fidelities.regressor import borrowed_jumps
from voropt.tables.accuracy import accuracy_warnings
from voropt.tables.predictions import describe_columns

NEW = pd.DataFrame({"x": np.linspace(0.02, 0.98, 50)})


def true(x):
    """With `cheap`, the pair of Forrester, Sobester and Keane (2007)."""
    return (6 * x - 2) ** 2 * np.sin(12 * x - 4)


def cheap(x):
    return 0.5 * true(x) + 10 * (x - 0.5) - 5


def unrelated(x):
    return np.cos(23 * x)


def table_of(seed=0, **levels):
    """Each level is a function and a number of rows, which are spread evenly and are not nested."""
    rng, parts = np.random.default_rng(seed), []
    for name, (function, rows) in levels.items():
        x = (np.arange(rows) + rng.random(rows)) / rows
        parts.append(pd.DataFrame({"x": x, "mesh": name, "y": function(x)}))
    return pd.concat(parts, ignore_index=True)


def fitted(table):
    return fit_dataset(KrigingRegressor(), from_frame(table, ["y"], fidelity="mesh"), 0)


@pytest.mark.parametrize("seed", range(2))
def test_five_true_rows_are_enough_and_the_errors_are_honest(seed):
    values, stds = fitted(table_of(seed, coarse=(cheap, 20), fine=(true, 5))).predict(NEW, return_std=True)
    misses = np.abs(values - true(NEW["x"]))
    assert misses.mean() < 0.03 * true(NEW["x"]).std() and np.mean(misses < 1.96 * stds) > 0.85
    assert stds.mean() < 0.2 * true(NEW["x"]).std()


def test_cheap_rows_that_mislead_leave_the_model_of_the_true_rows():
    table = table_of(coarse=(unrelated, 20), fine=(true, 12))
    model, rows = fitted(table), table[table["mesh"] == "fine"]
    assert_allclose(model.predict(NEW), KrigingRegressor().fit(rows[["x"]], rows["y"]).predict(NEW))
    assert "not shown to help" in model.notes_[-1]
    description_of(from_data(to_data(model))).checked_std()


def test_a_level_that_misleads_is_passed_over_and_the_model_saves_and_exports():
    model = fitted(table_of(coarse=(cheap, 24), medium=(unrelated, 12), fine=(true, 6)))
    assert model.notes_[-1] == "y: the mesh=fine rows correct a model of the mesh=coarse rows."
    assert_allclose(from_data(to_data(model)).predict(NEW), model.predict(NEW), atol=1e-6)
    description_of(model).checked_std()
    differences = (model.predict(NEW + 1e-4) - model.predict(NEW - 1e-4)) / 2e-4
    assert_allclose(model.predict_gradient(NEW)[:, 0], differences, atol=0.05)


def test_the_likelihood_has_the_gradient_that_its_search_uses():
    rng = np.random.default_rng(0)
    data = rng.random((9, 2)), rng.normal(size=9), rng.normal(size=9), np.arange(1, 10)
    cost, theta = _Form(None, None, "matern52", False, 1.0)._cost, np.log([0.4, 0.9, 0.05, 2.0])
    assert_allclose(cost(theta, *data)[1], approx_fprime(theta, lambda t: cost(t, *data)[0], 1e-7), atol=1e-4)


@pytest.mark.parametrize(
    ("levels", "fidelity", "outcome"),
    [
        ({10: 12, 5: 4}, "mesh", "5"),
        ({1000: 12, 8000: 7, 64000: 4}, "mesh", "64000"),
        ({10: 6, 5: 6}, "mesh=5.0", "5"),
        ({"a": 4, "B": 12}, {"mesh": "b"}, "B"),
        ({10: 6, 5: 5}, "mesh", "none has clearly the fewest rows"),
        ({10: 12, 5: 4, 3: 8}, "mesh", "lies between others"),
        ({"Fine": 12, "medium": 4}, "mesh", "not named as the best"),
        ({"a": 12, "b": 4}, "mesh=c", "has no level 'c'"),
        ({"a": 12, "b": 2}, "mesh", "needs at least 3"),
        ({"a": 12}, "mesh", "2 to 8 levels"),
        ({"a": 12, "b": 4}, "mush", "Did you mean 'mesh'"),
    ],
)
def test_the_true_level_is_the_rarest_or_is_named_and_is_never_a_guess(levels, fidelity, outcome):
    column = [name for name, rows in levels.items() for _ in range(rows)]
    table = pd.DataFrame({"x": np.linspace(0, 1, len(column)), "mesh": column, "y": 1.0})
    if " " in outcome:
        with pytest.raises(ComparisonError, match=outcome):
            from_frame(table, ["y"], fidelity=fidelity)
    else:
        data = from_frame(table, ["y"], fidelity=fidelity)
        assert data.cheap.true == outcome and data.inputs == ["x"]


def test_a_held_out_design_takes_its_cheap_twin_with_it():
    table = table_of(coarse=(cheap, 12))
    data = from_frame(pd.concat([table, table[:5].assign(mesh="fine")]), ["y"], fidelity="mesh")
    assert data.training(np.arange(3)).cheap.X[:, 0].tolist() == table["x"].drop([3, 4]).tolist()


@pytest.mark.parametrize("names", [("coarse", "fine"), (10, 5)])
def test_without_a_fidelity_the_error_of_a_rare_label_is_not_hidden(names):
    x = np.random.default_rng(0).random(208)
    rare = np.arange(208) < 8
    table = pd.DataFrame({"x": x, "mesh": np.where(rare, *names[::-1]), "y": x + 0.3 * rare * np.sin(90 * x)})
    result = compare(table, outputs="y", models=[LinearRegression()])
    assert result.ranking()["nrmse"][0] < 0.2 and not result.usable["y"]
    assert f"not good enough to use for mesh = {names[1]}" in result.verdicts["y"]


def test_a_twin_that_was_printed_with_fewer_digits_is_held_out_too():
    table = table_of(coarse=(cheap, 12))
    data = from_frame(pd.concat([table, table[:5].round(3).assign(mesh="fine")]), ["y"], fidelity="mesh")
    assert data.training(np.arange(3)).cheap.X[:, 0].tolist() == table["x"].drop([3, 4]).tolist()


@pytest.mark.parametrize("untried", ["a", "c", "abcd"])
def test_every_label_without_a_true_row_is_outside(untried):
    table = table_of(coarse=(cheap, 36), fine=(true, 6))
    tried = sorted(set("abcdef") - set(untried))
    table["alloy"] = [*"abcdef" * 6, *np.resize(tried, 6)]
    data = from_frame(table, ["y"], fidelity="mesh")
    model = LinearApproximation().fit(data.designs, table["y"])
    model.metadata_ = describe_columns(data)
    outside = description_of(model).outside
    flags = evaluate([outside], np.c_[np.full(6, 0.5), np.arange(6)])[outside]
    assert flags.ravel().tolist() == [label in untried for label in "abcdef"]


def test_an_output_is_a_guess_beyond_the_true_rows_that_have_it():
    x = np.r_[np.linspace(0, 1, 41), 0, 0.05, 0.1, 0.15, 0.2, 0.6, 1]
    table = pd.DataFrame({"x": x, "mesh": ["coarse"] * 41 + ["fine"] * 7, "mass": x, "y": x})
    table.loc[46:, "y"] = np.nan
    (part,) = empty_parts(from_frame(table, ["mass", "y"], fidelity="mesh"))
    assert part["outputs"] == ["y"] and part["bounds"] == {"x": [pytest.approx(0.2125), None]}


def test_a_jump_that_only_cheap_rows_place_is_not_covered_by_the_error():
    table = table_of(coarse=(lambda x: x + 4 * (x > 0.52), 30), fine=(lambda x: 2 * x + 8 * (x > 0.5), 4))
    data = from_frame(table, ["y"], fidelity="mesh")
    model = fit_dataset(VoronoiRegressor(), data, 0)
    assert borrowed_jumps(model) == [0] and not borrowed_jumps(fitted(table))
    model._held_out = data.Y.to_numpy()  # which spares the folds
    assert "At mesh=fine it may lie elsewhere" in accuracy_warnings(held_out_errors(model, data, 0))[0]


def test_the_winner_of_a_comparison_knows_where_it_has_no_rows():
    x = np.linspace(0, 1, 30)
    table = pd.DataFrame({"x": x, "mass": x, "y": np.where(x < 0.6, x, np.nan)})
    result = compare(table, outputs=["mass", "y"], models=["linear"], folds=2)
    for output, flags in (("mass", [0, 0]), ("y", [0, 1])):
        outside = description_of(result.fit_winner(output)).outside
        assert evaluate([outside], np.array([[0.3], [0.9]]))[outside].ravel().tolist() == flags
