"""NaN in y: each output is fitted to the rows that have it."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from surrogate import KrigingRegressor, LinearApproximation, VoronoiRegressor, compare, load_model, save_model
from surrogate.core.catalogue import MODEL_NAMES, make_model
from surrogate.core.failed_parts import of_gaps
from surrogate.core.saving import ModelFileError, from_data, to_data
from surrogate.export.description import description_of

X = np.random.default_rng(0).uniform(1, 3, (12, 2))
WHOLE = np.column_stack([X[:, 0] * X[:, 1], np.sin(X[:, 0]) + X[:, 1], X[:, 0] / X[:, 1]])
Y = np.where(np.arange(12)[:, None] % 4 == [0, 1, 0], np.nan, WHOLE)


@pytest.mark.parametrize("name", MODEL_NAMES)
def test_each_output_is_as_if_fitted_to_its_own_rows_and_is_saved_and_exported(name, tmp_path):
    model = make_model(name).fit(X, Y)
    assert model.notes_[0].endswith("of 12, 9 for output 0, 9 for output 1 and 9 for output 2.")
    rows = ~np.isnan(Y[:, 1])
    own = make_model(name).fit(X[rows], Y[rows, 1])
    save_model(model, tmp_path / "model.json")
    for one in model, load_model(tmp_path / "model.json"):
        assert_allclose(one.predict(X)[:, 1], own.predict(X), rtol=1e-7)
        assert_allclose(one.predict_gradient(X)[:, 1], own.predict_gradient(X), rtol=1e-5, atol=1e-7)
    std = description_of(model).checked_std()  # which raises unless the graph gives the same
    assert (std is not None) == hasattr(own, "_predict_with_std")
    if std is not None:
        assert_allclose(model.predict(X, return_std=True)[1][:, 1], own.predict(X, return_std=True)[1])


def test_hints_reach_each_part_and_a_refit_forgets_the_parts():
    slopes = np.tile([[1.0, 2.0], [3.0, 4.0], [5.0, 6.0]], (12, 1, 1))
    model = LinearApproximation().fit(X, Y, focus=X[2], gradients=slopes)
    assert_allclose(model.predict_gradient(X[2:3])[0], slopes[0])
    assert model.score(X, np.where(np.isnan(Y), np.nan, model.predict(X))) == 1
    assert_allclose(model.fit(X, X).predict(X), X)


def test_what_has_no_remedy_is_refused():
    with pytest.raises(ValueError, match="X contains NaN"):
        KrigingRegressor().fit(Y, X)
    with pytest.raises(ValueError, match="infinite"):
        KrigingRegressor().fit(X, np.nan_to_num(Y, nan=np.inf))
    with pytest.raises(ValueError, match="NaN in every row of b"):
        KrigingRegressor().fit(X, pd.DataFrame({"a": Y[:, 0], "b": np.nan}))
    with pytest.raises(ValueError, match="Call fit with every row"):
        VoronoiRegressor("published").fit(X, Y).partial_fit(X, WHOLE)
    damaged = to_data(LinearApproximation().fit(X, Y))
    damaged["model"]["parts"]["outputs"][1] = [0]
    with pytest.raises(ModelFileError, match="damaged"):
        from_data(damaged)


def test_gaps_in_one_region_are_reported_and_scattered_ones_are_not():
    rng, alarms = np.random.default_rng(0), 0
    for share in np.tile([0.1, 0.5, 0.85], 20):
        many = rng.random((80, 3))
        gaps = np.where(rng.random((80, 1)) < share, np.nan, 1.0)
        alarms += bool(of_gaps(many, gaps, list("abc"), ["y"]))
    assert alarms <= 2
    table = pd.DataFrame(many, columns=list("abc"))
    model = LinearApproximation().fit(table, pd.DataFrame({"y": table.a.where(table.b < 0.7), "z": table.c}))
    assert "There is no value of y for" in model.notes_[1] and "b > 0." in model.notes_[1]


def test_a_comparison_scores_each_output_on_its_own_rows():
    table = pd.DataFrame(np.c_[X, Y[:, :2]], columns=list("abyz")).assign(few=[1.0, 2, 3] + [np.nan] * 9)
    result = compare(table, outputs=["y", "z", "few"], models=["linear"], folds=3)
    misses = (result.predictions["linear"] - result.actual)["z"]
    assert misses.count() == result.to_dict()["outputs"]["z"]["rows"] == 9
    assert result.ranking("z")["rmse"][0] == pytest.approx(np.sqrt((misses**2).mean()))
    assert result.winners["few"] is None and result.verdicts["few"].startswith("Only 3 rows have it")
    assert result.learning_curves(fractions=[0.9]).query("output == 'z'")["rmse"].notna().all()


def test_regimes_are_told_of_an_output_with_gaps_and_of_a_curve():
    table = pd.DataFrame({"load": np.linspace(1, 3, 24)})
    kink = np.minimum(table["load"], 5.1 - 1.5 * table["load"])
    outputs = pd.DataFrame({"plain": table["load"], "kink": kink.where(table.index != 3)})
    assert {j: own.joins for j, own in VoronoiRegressor().fit(table, outputs).regimes_.items()} == {
        1: ["minimum"]
    }
    curves = VoronoiRegressor().fit(table, np.outer(kink, np.arange(1, 41)))
    assert "The regime depends on load." in curves.notes_[1]
