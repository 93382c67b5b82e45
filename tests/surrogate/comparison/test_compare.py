import os
import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.compose import make_column_transformer
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import LinearRegression
from sklearn.metrics import max_error, r2_score, root_mean_squared_error
from sklearn.model_selection import PredefinedSplit, cross_val_predict
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline

from surrogate import compare
from surrogate.comparison import ComparisonError
from surrogate.comparison.scores import clearly_worse
from surrogate.comparison.verdicts import judge
from surrogate.core.catalogue import MODEL_NAMES, UnknownModelError

RNG = np.random.default_rng(0)
X = RNG.uniform(1, 2, (40, 2))
SMOOTH = np.sin(4 * X[:, 0]) + X[:, 1] ** 2
NOISE = RNG.normal(size=40)
LINE = {"line": LinearRegression()}


class Fussy(RegressorMixin, BaseEstimator):
    """Predicts zero, but fails on negative outputs in the manner given."""

    def __init__(self, manner="raise"):
        self.manner = manner

    def fit(self, X, y):
        self.value_ = 0.0
        if np.min(y) < 0:
            if self.manner == "exit":
                os._exit(1)
            if self.manner == "raise":
                raise RuntimeError("no negatives")
            self.value_ = np.nan
        return self

    def predict(self, X):
        return np.full(len(X), self.value_)


def test_every_model_runs_and_a_smooth_one_wins():
    result = compare(X, SMOOTH, models="all", folds=2)
    assert set(result.table["model"]) == set(MODEL_NAMES)
    assert result.table["failure"].isna().all()
    assert result.table["rmse"].is_monotonic_increasing
    assert result.winners["y"] in ("kriging", "rbf", "polynomial", "voronoi", "auto")
    assert result.usable == {"y": True}
    np.testing.assert_allclose(
        result.fit_winner().predict(np.array([[1.5, 1.5]])), np.sin(6) + 2.25, atol=0.02
    )


def test_scores_agree_with_scikit_learn_on_the_same_folds():
    result = compare(X, SMOOTH, models=LINE)
    expected = cross_val_predict(LinearRegression(), X, SMOOTH, cv=PredefinedSplit(result.folds))
    np.testing.assert_allclose(result.predictions["line"]["y"], expected)
    by_fold = [
        root_mean_squared_error(SMOOTH[result.folds == k], expected[result.folds == k]) for k in range(5)
    ]
    row = result.table.set_index("model").loc["line"]
    assert row["rmse"] == pytest.approx(root_mean_squared_error(SMOOTH, expected))
    assert row["rmse_spread"] == pytest.approx(np.std(by_fold, ddof=1))
    assert row["nrmse"] == pytest.approx(row["rmse"] / SMOOTH.std())
    assert row["max_error"] == pytest.approx(max_error(SMOOTH, expected))
    assert row["r2"] == pytest.approx(r2_score(SMOOTH, expected))


def test_a_held_out_value_has_no_effect_on_its_own_fold():
    before = compare(X, SMOOTH, models=["rbf", "polynomial"])
    after = compare(X, SMOOTH + 50 * (np.arange(40) == 0), models=["rbf", "polynomial"])
    own = before.folds == before.folds[0]
    for name in ("rbf", "polynomial", "mean"):
        assert before.predictions[name][own].equals(after.predictions[name][own])
        assert not before.predictions[name][~own].equals(after.predictions[name][~own])


def test_repeats_cannot_make_noise_look_predictable():
    result = compare(np.tile(X, (3, 1)), np.tile(NOISE, 3), models=[KNeighborsRegressor(1)])
    assert (result.folds.reshape(3, 40) == result.folds[:40]).all()
    assert not result.usable["y"]
    assert "No model is good enough" in result.verdicts["y"]


def test_groups_stay_together_and_join_through_a_shared_design():
    groups = np.repeat(list("abcdefgh"), 5)
    shared = X.copy()
    shared[-1] = shared[0]
    folds = compare(shared, SMOOTH, groups=groups, models=LINE).folds.reshape(8, 5)
    assert (folds == folds[:, :1]).all()
    assert folds[0, 0] == folds[-1, 0]
    assert set(folds.ravel()) == set(range(5))


def test_fewer_groups_than_folds():
    result = compare(X, SMOOTH, groups=np.arange(40) % 3, models=LINE)
    assert result.folds.max() == 2
    assert any("Used 3 folds" in note for note in result.notes)


def test_ties():
    y = 3 * X[:, 0] + 0.05 * NOISE
    result = compare(X, y, models={**LINE, "twin": LinearRegression(), "nearest": KNeighborsRegressor(20)})
    assert result.table.set_index("model")["tied"].to_dict() == {
        "line": False,
        "twin": True,
        "nearest": False,
        "mean": False,
    }
    assert "cannot be told apart from twin" in result.verdicts["y"]


def test_an_erratic_model_is_no_tie():
    predictions = {
        "mean": np.zeros(40),
        "steady": NOISE + 0.1,
        "erratic": NOISE + 0.09 + 9 * (np.arange(40) == 0),
    }
    verdict = judge(NOISE, predictions, {}, np.arange(40) % 5)
    assert verdict.winner == "steady"
    assert not any(row["tied"] for row in verdict.rows)


def test_a_lucky_winner_on_few_rows_is_not_recommended():
    actual = np.array([-2.0, -0.1, 0.1, 0.2, 2.0])
    verdict = judge(actual, {"mean": np.zeros(5), "lucky": actual + 0.4}, {}, np.arange(5))
    assert not verdict.usable
    assert "cannot be told apart from the mean" in verdict.text


def test_equal_models_are_seldom_told_apart_and_unequal_ones_usually_are():
    errors = np.sqrt((np.random.default_rng(1).normal(size=(500, 2, 5, 20)) ** 2).mean(axis=-1))
    assert np.mean([clearly_worse(a, b) for a, b in errors]) < 0.025
    assert np.mean([clearly_worse(2 * a, b) for a, b in errors]) > 0.9


@pytest.mark.parametrize("manner", ["raise", "nan"])
def test_a_failure_costs_only_that_model_and_output(manner):
    result = compare(X, np.column_stack([SMOOTH + 5, NOISE]), models=LINE, extra_models=[Fussy(manner)])
    failed = result.table.dropna(subset="failure")
    assert failed[["output", "model"]].to_numpy().tolist() == [["y2", "Fussy"]]
    assert result.winners["y1"] == "line"
    assert "Fussy failed" in repr(result)
    assert result.to_dict()["outputs"]["y2"]["ranking"][-1]["rmse"] is None


def test_workers_change_nothing_and_survive_a_model_that_kills_its_process():
    models = {"forest": RandomForestRegressor(3)}
    serial = compare(X, NOISE, models=models, folds=2)
    parallel = compare(X, NOISE, models=models, extra_models=[Fussy("exit")], folds=2, workers=2)
    assert parallel.predictions["forest"].equals(serial.predictions["forest"])
    assert parallel.table.dropna(subset="failure")["model"].tolist() == ["Fussy"]
    assert models["forest"].random_state is None


def test_seeds_and_progress():
    calls = []
    state = np.random.get_state()[1].copy()  # noqa: NPY002
    first = compare(X, SMOOTH, models=LINE, progress=lambda *call: calls.append(call))
    assert calls[0] == (0, 10, "") and calls[-1] == (10, 10, "line") and len(calls) == 11
    assert (compare(X, SMOOTH, models=LINE).folds == first.folds).all()
    assert (compare(X, SMOOTH, models=LINE, seed=1).folds != first.folds).any()
    assert (np.random.get_state()[1] == state).all()  # noqa: NPY002


@pytest.mark.parametrize("scale", [1e-150, 1e150])
def test_units_do_not_matter(scale):
    plain, scaled = (compare(X, SMOOTH * factor, models=["linear"]).table for factor in (1, scale))
    np.testing.assert_allclose(scaled["nrmse"], plain["nrmse"], rtol=1e-6)


def test_a_constant_output():
    result = compare(X, np.full(40, 0.1), models=["rbf"])
    assert result.winners == {"y": "mean"}
    assert "0.1 in every row" in repr(result)


def test_a_frame_with_labels_gaps_and_bookkeeping():
    alloy = np.array(["steel", "alu", "Steel ", "iron"] * 10)
    frame = pd.DataFrame(
        {"run": range(40), "a": X[:, 0], "alloy": alloy, "who": [f"n{i}" for i in range(40)]}
    )
    frame["y"] = frame["a"] + 5 * (alloy == "alu") - (alloy == "iron")
    frame.loc[[3, 4], "y"] = [np.nan, np.inf]
    result = compare(frame, outputs="y", models=LINE)
    assert result.inputs == ["a", "alloy"]
    assert result.table["nrmse"][0] < 1e-12
    assert list(result.actual.index) == [i for i in range(40) if i not in (3, 4)]
    for words in ("'run': row numbers", "'who': text", "2 of 40 rows", "alu, iron and "):
        assert words in " ".join(result.notes)


def test_a_pipeline_sees_the_frames_names():
    picky = make_pipeline(make_column_transformer(("passthrough", ["b"])), LinearRegression())
    result = compare(pd.DataFrame(X, columns=["a", "b"]), pd.Series(X[:, 1], name="c"), models={"b": picky})
    assert result.winners == {"c": "b"}


def test_learning_curves_fall_and_end_at_the_tables_error():
    result = compare(X, SMOOTH, models=["rbf"])
    curve = result.learning_curves()
    assert curve["rows"].tolist() == [4, 8, 16, 32]
    assert curve["nrmse"].iloc[-1] == result.table["nrmse"][0] < curve["nrmse"].iloc[1] / 5


def test_names_stay_text_and_a_result_pickles():
    frame = pd.DataFrame({"<i>": X[:, 0], "<script>\x1b[2J": SMOOTH})
    result = pickle.loads(pickle.dumps(compare(frame, frame.columns[1], models={"<b>": LinearRegression()})))  # noqa: S301
    assert not any(tag in result._repr_html_() for tag in ("<i>", "<script>", "<b>"))
    assert "&lt;script&gt;" in result._repr_html_()
    assert "\x1b" not in repr(result)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((X,), {}, "outputs="),
        ((X, SMOOTH[:-1]), {}, "40 rows and y has 39"),
        ((X[:4], SMOOTH[:4]), {}, "at least 5 rows"),
        ((X[:0], SMOOTH[:0]), {}, "no values"),
        (("runs.csv",), {"outputs": "y"}, "voropt compare"),
        ((pd.DataFrame({"x": NOISE, "mass": NOISE}),), {"outputs": "mas"}, "Did you mean 'mass'"),
        ((pd.DataFrame({"x": NOISE, "y": "a"}),), {"outputs": "y"}, "holds text"),
        ((pd.DataFrame({"y": NOISE}),), {"outputs": "y"}, "No column is left"),
        ((X, SMOOTH), {"groups": [1] * 40}, "one group"),
        ((X, SMOOTH), {"groups": [1, 2]}, "each of the 40 rows"),
        ((X, SMOOTH), {"folds": 1}, "at least 2"),
        ((X, SMOOTH), {"models": [LinearRegression]}, "not a regressor"),
        ((X, SMOOTH), {"models": {"mean": LinearRegression()}}, "another model"),
        ((X, SMOOTH), {"models": {"mean": "rbf"}}, "another model"),
        ((X, SMOOTH), {"models": ["krigging"]}, "Did you mean 'kriging'"),
    ],
)
def test_mistakes(arguments, options, message):
    with pytest.raises((ComparisonError, UnknownModelError), match=message):
        compare(*arguments, **options)
