"""`fit` states its held-out errors, and `predict` repeats its warnings."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from optimizers import minimize
from problems import Problem
from surrogate import RBFRegressor, load_model, save_model
from voropt.cli.app import app
from voropt.named_model import NamedModel


def voropt(line):
    result = CliRunner().invoke(app, line.split(), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result


@pytest.fixture(autouse=True)
def runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.uniform(1, 2, (30, 2)), columns=["a", "b"])
    frame["smooth"], frame["noise"] = np.sin(frame["a"] * frame["b"]), rng.standard_normal(30)
    frame["typo"] = frame["a"] + frame["b"] + 5 * (frame.index == 17)
    frame.loc[3, "a"] = np.nan  # a row that is left out must not shift the lines
    frame.to_csv("runs.csv", index=False)
    return frame


def test_the_error_is_the_one_that_compare_finds_and_is_saved():
    summary = json.loads(voropt("fit runs.csv --outputs 3-5 --model rbf -o m.json --json").stdout)
    compared = json.loads(voropt("compare runs.csv --outputs 3-5 --models rbf --json").stdout)["outputs"]
    for name, errors in summary["held_out"].items():
        (expected,) = (row for row in compared[name]["ranking"] if row["model"] == "rbf")
        assert [errors[key] for key in ("rmse", "nrmse", "max_error")] == pytest.approx(
            [expected[key] for key in ("rmse", "nrmse", "max_error")]
        )
    assert [errors["quality"] for errors in summary["held_out"].values()] == ["good", "poor", "poor"]
    assert load_model("m.json").metadata_["held_out"] == summary["held_out"]
    assert NamedModel(load_model("m.json")).errors[1] == summary["held_out"]["noise"]["rmse"]


@pytest.mark.parametrize("model", ["auto", "polynomial"])
def test_a_poor_model_is_said_to_be_so_and_its_worst_row_is_named(model):
    fitted = voropt(f"fit runs.csv --outputs typo --inputs a,b --model {model} -o m.json")
    assert "NOT GOOD ENOUGH" in fitted.stdout and "typo: line 19 is" in fitted.stdout
    (warning,) = (line for line in fitted.stderr.splitlines() if line.startswith("Warning"))
    assert "not good enough to use for typo" in warning
    assert warning in voropt("predict m.json runs.csv").stderr
    assert json.loads(voropt("predict m.json runs.csv --json").stdout)["warnings"][0] in warning


def test_a_good_model_gets_no_warning():
    assert "Warning" not in voropt("fit runs.csv --outputs smooth --inputs a,b --model rbf -o m.json").stderr
    assert "The model" not in voropt("predict m.json runs.csv").stderr


def test_too_few_rows_leave_the_error_unknown(runs):
    runs[4:8].to_csv("few.csv", index=False)
    assert "untested" in voropt("fit few.csv --outputs smooth --inputs a -o m.json").stdout
    assert "error is unknown for smooth" in voropt("predict m.json few.csv").stderr


@pytest.mark.parametrize("saved", [3, {"smooth": 1}, {"smooth": {"quality": "poor", "rmse": "x"}}])
def test_a_programs_own_metadata_is_not_taken_for_errors(runs, saved):
    save_model(RBFRegressor().fit(runs[["b"]], runs["smooth"]), "m.json", {"held_out": saved})
    assert "Warning" not in voropt("predict m.json runs.csv").stderr


def test_a_curve_is_fitted_and_predicted_on_one_screen(runs):
    curve = {f"u[{i}]": runs["b"] ** 2 * i + runs["a"] for i in range(150)}
    pd.concat([runs[["a", "b"]], pd.DataFrame(curve)], axis=1).to_csv("curve.csv", index=False)
    fitted = voropt("fit curve.csv --outputs u --model polynomial -o m.json")
    predicted = voropt("predict m.json curve.csv -o out.csv")
    assert max(len(result.output.splitlines()) for result in (fitted, predicted)) < 30
    assert Path("m.json").stat().st_size < 150_000
    np.testing.assert_allclose(pd.read_csv("out.csv")["u[149]"], curve["u[149]"])


def test_finite_differences_do_not_give_a_held_out_design_away():
    def wavy(x):
        return np.sin(9 * x["a"]) * np.cos(6.3 * x["b"]) + np.sin(9.9 * x["c"])

    result = minimize(
        Problem(wavy, dict.fromkeys("abc", (0, 1))), method="sqp", budget=8, directory="s.study"
    )
    assert list(result.history.rule).count("difference") == 6
    assert "NOT GOOD ENOUGH" in voropt("fit s.study --model polynomial -o m.json").stdout
    assert "No model is good enough" in voropt("compare s.study --models polynomial").stdout
    result.history[["a", "b", "c", "objective"]].to_csv("t.csv", index=False)
    assert "NOT GOOD ENOUGH" in voropt("fit t.csv --outputs objective --model polynomial -o m.json").stdout
    assert "all but repeat" in voropt("compare t.csv --outputs objective --models polynomial").output


def test_a_loaded_model_that_is_fitted_again_forgets_its_old_errors(runs):
    voropt("fit runs.csv --outputs noise --inputs b --model rbf -o m.json")
    save_model(load_model("m.json").fit(runs[["b"]], (runs["b"] ** 2).rename("noise")), "m.json")
    assert "not good enough" not in voropt("predict m.json runs.csv").stderr
