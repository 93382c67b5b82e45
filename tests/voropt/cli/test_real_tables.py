"""Gaps, pass or fail, and fidelities, from a table's file to the answer of a study."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from optimizers import minimize
from problems import Problem
from voropt import Fidelity
from voropt.tables import read_table
from voropt.tables.outcomes import response_numbers

STUDY = """minimize = "mass"
constraints = [{constraints}]
budget = 12
{more}
[variables]
t = [{low}, {high}]
b = 20
[analysis]
{analysis}
"""


@pytest.fixture
def runs(cli):
    rng = np.random.default_rng(0)
    t, b = rng.uniform([1, 10], [5, 40], (60, 2)).round(3).T
    check = np.where(t**2 * b > 120, rng.choice(["PASS", "pass", "WAHR"], 60), "Fail")
    check[3] = "-"
    columns = {"t": t, "b": b, "mass": t * b, "freq": np.where(t > 4, np.nan, 30 * t), "check": check}
    (table := pd.DataFrame(columns)).to_csv("runs.csv", index=False)
    return table


def test_a_table_with_gaps_and_verdicts_is_fitted_predicted_and_searched(cli, runs):
    fit = cli.json("fit", "runs.csv", "--outputs", "mass,freq,check", "--model", "polynomial", "-o", "m.json")
    assert fit["rows_by_output"] == {"mass": 60, "freq": runs["freq"].count(), "check": 59}
    assert fit["outputs"]["check"] == "classifier" and fit["held_out"]["check"]["quality"] == "good"
    assert [text[:25] for text in fit["warnings"]] == ["There is no value of freq"]
    Path("new.csv").write_text("t,b\n1.5,20\n4.5,20\n")
    thin, thick = cli.json("predict", "m.json", "new.csv")["rows"]
    assert thin["check"] < 0.1 < 0.9 < thick["check"] and thick["extrapolated"] and not thin["extrapolated"]
    assert "no value of freq" in cli("sensitivity", "m.json", "--outputs", "freq").stderr

    def study(name, constraints):
        text = STUDY.format(constraints=constraints, more="", low=1.5, high=4.8, analysis='model = "m.json"')
        Path(name).write_text(text)
        return name

    assert "never quite 0 or 1" in cli.refusal("run", study("sure.toml", '"check == 1"'))
    answer = cli.json("run", study("a.toml", '"check >= 0.9"'))
    kinds = [finding["kind"] for finding in answer["findings"]]
    assert (
        6**0.5 < answer["x"]["t"] < 3 and "prediction-chance" in kinds and "prediction-unfounded" not in kinds
    )
    answer = cli.json("run", study("b.toml", '"freq >= 130"'))
    assert "prediction-unfounded" in [finding["kind"] for finding in answer["findings"]]


def test_a_warm_start_reads_a_fail_as_a_result_and_not_as_a_gap(cli, runs):
    read = response_numbers(read_table("runs.csv"), "check")
    assert read.isna().sum() == 1 and (read == 0).sum() == (runs["check"] == "Fail").sum()
    Path("few.csv").write_text("t,b,mass,check\n2,20,40,fail\n3,20,60,pass\n4,20,80,Pass\n")
    Path("f.py").write_text('def f(x):\n    return {"mass": 20 * x["t"], "check": x["t"] ** 2 > 6}\n')
    more, analysis = 'warm_start = "few.csv"', 'function = "f.py:f"'
    text = STUDY.format(constraints='"check >= 0.5"', more=more, low=1, high=5, analysis=analysis)
    Path("s.toml").write_text(text)
    assert 6**0.5 < cli.json("run", "s.toml")["x"]["t"] < 2.55


def test_a_stray_word_among_verdicts_is_named(cli, runs):
    runs.assign(check=runs["check"].replace("-", "marginal")).to_csv("runs.csv", index=False)
    assert "line 5 has 'marginal'" in cli.refusal("compare", "runs.csv", "--outputs", "check")


def test_a_fidelity_is_compared_fitted_and_left_out_of_predictions(cli):
    x = np.r_[np.linspace(0, 1, 30), np.linspace(0.01, 0.45, 8)]
    fine = np.arange(38) >= 30
    table = pd.DataFrame({"x": x, "Mesh [mm]": np.where(fine, 2.5, 10), "y": np.sin(9 * x) * (1 + fine) + x})
    table.to_csv("runs.csv", index=False)
    common = "runs.csv", "--outputs", "y", "--fidelity", "mesh"
    shown = cli("compare", *common, "--models", "rbf", "--folds", 2)
    assert "8 rows at Mesh [mm]=2.5" in shown.stdout and "Took 2.5 as true" in " ".join(shown.stderr.split())
    fit = cli.json("fit", *common, "--model", "rbf", "-o", "m.json")
    assert fit["held_out"]["y"]["rows"] == 8 and list(fit["inputs"]) == ["x"]
    Path("new.csv").write_text("x\n0.2\n0.9\n")
    among, beyond = cli.json("predict", "m.json", "new.csv")["rows"]
    assert among["y"] == pytest.approx(2 * np.sin(1.8) + 0.2, abs=0.01)
    assert beyond["extrapolated"] and not among["extrapolated"]


def test_a_study_says_which_of_its_levels_is_true(cli):
    variables = {"a": (0, 1), "mesh": Fidelity([10, 3], cost=[1, 10])}
    problem = Problem(lambda x: {"f": x["a"] * x["mesh"]}, variables, minimize="f")
    designs = [{"a": a / 8, "mesh": mesh} for mesh, rows in ((10, 4), (3, 9)) for a in range(rows)]
    minimize(problem, designs=designs, directory="s.study")
    fit = cli.json("fit", "s.study", "--model", "linear", "-o", "m.json")
    assert fit["rows_by_output"] == {"f": 9} and list(fit["inputs"]) == ["a"]


def test_a_model_of_fidelities_stands_for_no_other_level(cli):
    t = np.r_[np.linspace(1, 5, 12), 1.1, 2.2, 3.9, 4.8]
    fine = np.arange(16) >= 12
    table = pd.DataFrame({"t": t, "mesh": np.where(fine, "fine", "coarse"), "mass": t * (1 + fine)})
    table.to_csv("runs.csv", index=False)
    cli("fit", "runs.csv", "--outputs", "mass", "--fidelity", "mesh", "--model", "linear", "-o", "m.json")
    found = cli.json("predict", "m.json", "runs.csv")
    assert "on 4 rows: RMSE" in found["notes"][-1] and "12 rows of another level" in found["warnings"][-1]
    text = STUDY.format(constraints="", more="", low=2, high=4, analysis='model = "m.json"')
    Path("s.toml").write_text(text.replace("b = 20", 'mesh = "coarse"'))
    assert "predicts only mesh=fine" in cli.refusal("run", "s.toml")
    Path("s.toml").write_text(text.replace("b = 20", 'mesh = "fine"'))
    cli("check", "s.toml")


def test_indices_are_those_of_the_true_level(cli):
    a, b = np.r_[np.random.default_rng(0).random((12, 2)), [[0, 0.1], [0.9, 0], [0.2, 1], [1, 0.8]]].T
    fine = np.arange(16) >= 12
    table = pd.DataFrame({"a": a, "b": b, "mesh": np.where(fine, 0.5, 4), "y": a + b * np.where(fine, 2, 1)})
    table.to_csv("runs.csv", index=False, sep=";", decimal=",")
    found = cli.json("sensitivity", "runs.csv", "--outputs", "y", "--fidelity", "mesh=0,5")["indices"]
    assert {row["variable"]: row["total"] for row in found} == pytest.approx({"a": 0.2, "b": 0.8}, abs=0.03)


def test_indices_of_ones_and_zeros_are_the_classifiers_and_no_outcome_is_called_a_failure(cli):
    a, b = np.random.default_rng(0).random((2, 40))
    pd.DataFrame({"a": a, "b": b, "ok": 1 * (a > 0.5)}).to_csv("runs.csv", index=False)
    found = cli.json("sensitivity", "runs.csv", "--outputs", "ok")
    fit = cli.json("fit", "runs.csv", "--outputs", "ok", "-o", "m.json")
    assert found["indices"][0]["error"] == pytest.approx(fit["held_out"]["ok"]["nrmse"])
    assert found["indices"][0]["first"] > 0.95 and "--missing" not in str(fit["notes"])


def test_indices_are_doubted_if_gaps_leave_only_sweeps(cli):
    line, anywhere = np.linspace(-1, 1, 4), np.random.default_rng(0).uniform(-1, 1, (2, 24))
    a, b = np.c_[[line, 0 * line], [0 * line, line], anywhere]
    y = np.where(np.arange(32) < 8, a + 0.1 * b + 3 * a * b, np.nan)  # b's total is 0.75, but looks like 0.01
    pd.DataFrame({"a": a, "b": b, "mass": a + b, "y": y}).to_csv("runs.csv", index=False)
    cli("fit", "runs.csv", "--outputs", "mass,y", "--model", "linear", "-o", "m.json")
    for source in ("runs.csv", "m.json"):
        found = cli.json("sensitivity", source, "--outputs", "mass,y")
        assert found["indices"][0]["error"] < 1e-3 and found["indices"][-1]["error"] > 0.2
        assert "varied one at a time" in str(found["warnings"])
