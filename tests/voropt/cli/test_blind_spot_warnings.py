"""`fit`, `predict` and `compare` say what a table cannot show, and only where it matters."""

import itertools
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression
from typer.testing import CliRunner

from optimizers import Study
from problems import Integer, Problem
from surrogate import compare, load_model
from surrogate.comparison.caveats import empty_parts
from surrogate.comparison.dataset import from_frame
from voropt.cli.app import app

GRID = pd.DataFrame(itertools.product([1.0, 1.5, 2.0], repeat=2), columns=["a", "b"])


def voropt(line):
    result = CliRunner().invoke(app, line.split(), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result


def solved(designs):
    return designs.assign(y=np.sin(3 * designs["a"]) + designs["b"] ** 2)


def scattered(rows, seed=0):
    return pd.DataFrame(np.random.default_rng(seed).uniform(1, 2, (rows, 2)), columns=["a", "b"])


def fit(table, model="polynomial"):
    table.to_csv("runs.csv", index=False)
    return json.loads(voropt(f"fit runs.csv --outputs y --model {model} -o m.json --json").stdout)


def predict(**columns):
    pd.DataFrame(columns).to_csv("new.csv", index=False)
    return json.loads(voropt("predict m.json new.csv --json").stdout)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_factorial_is_doubted_between_its_levels_only():
    grid = pd.DataFrame(itertools.product([1.0, 1.5, 2.0], repeat=3), columns=["a", "b", "c"])
    (warning,) = fit(solved(grid))["warnings"]
    assert "Only 3 levels" in warning and "between the levels of a, b and c" in warning
    assert "good at the rows only" in voropt("fit runs.csv --outputs y --model polynomial -o m.json").stdout
    assert not predict(a=[1, 2], b=[1.5, 1], c=[2, 2])["warnings"]
    (warning,) = predict(a=[1, 1.25, None], b=[1.5, 1, 1], c=[2, 2, 2])["warnings"][1:]
    assert "On 1 of 2 rows" in warning and "levels of a, where" in warning and "line 3." in warning


def test_sweeps_are_said_to_hide_interactions():
    steps = np.linspace(1, 2, 9)
    sweeps = pd.concat([pd.DataFrame({"a": steps, "b": 1.5}), pd.DataFrame({"a": 1.5, "b": steps})])
    assert "no interaction shows" in fit(solved(sweeps), "kriging")["warnings"][-1]
    assert not predict(a=[1.3], b=[1.5])["warnings"]
    assert "off the sweeps" in predict(a=[1.1], b=[1.9])["warnings"][-1]


def test_labels_and_switches_have_nothing_between_their_levels():
    table = solved(scattered(30)).assign(alloy=["x", "y", "z"] * 10, ribbed=[0, 1] * 15)
    summary = fit(table)
    assert not summary["warnings"] and not any("levels" in note for note in summary["notes"])


def test_a_row_that_breaks_a_tie_is_extrapolated():
    summary = fit(solved(scattered(30)).assign(c=lambda table: 2 * table["a"]))
    assert not summary["warnings"] and "a and c always move together" in summary["notes"][-1]
    result = predict(a=[1.5, 1.5], b=[1.5, 1.5], c=[3.0, 2.4])
    assert [row["extrapolated"] for row in result["rows"]] == [False, True]
    assert "do not on line 3" in result["warnings"][0]


def test_the_part_in_which_runs_failed_is_named_and_flagged():
    table = solved(scattered(80))
    table.loc[(table["a"] > 1.6) & (table["b"] < 1.5), "y"] = np.nan
    (warning,) = fit(table)["warnings"]
    assert "a > 1.6" in warning.replace("a > 1.59", "a > 1.6") and "b < 1." in warning
    assert [row["extrapolated"] for row in predict(a=[1.8, 1.8], b=[1.2, 1.8])["rows"]] == [True, False]
    assert warning in compare(table, outputs="y", models=["linear"]).notes
    refitted = load_model("m.json").fit(GRID, solved(GRID)["y"])
    assert "failed_parts" not in refitted.metadata_


def test_a_part_that_failed_may_be_a_label():
    table = solved(scattered(60)).assign(alloy=["x", "y"] * 30)
    table.loc[(table["a"] > 1.5) & (table["alloy"] == "x"), "y"] = np.nan
    assert "alloy other than y" in fit(table)["warnings"][-1]


def test_runs_that_fail_at_random_form_no_part():
    found = 0
    for seed in range(40):
        table = solved(scattered(60, seed))
        table.loc[: 5 + seed // 2, "y"] = np.nan
        found += bool(empty_parts(from_frame(table, ["y"])))
    assert found <= 1


def test_a_study_knows_its_whole_numbers_and_where_it_failed():
    problem = Problem(None, {"a": (1, 2), "n": Integer(2, 4)}, minimize="y")
    with Study(problem, budget=40, directory="runs.study") as study:
        for k, a in enumerate(np.linspace(1, 2, 40)):
            x = {"a": a, "n": 2 + k % 3}
            study.fail(x, "diverged") if a > 1.7 else study.tell(x, {"y": np.sin(3 * a) + x["n"] ** 2})
    (warning,) = json.loads(voropt("fit runs.study --model kriging -o m.json --json").stdout)["warnings"]
    assert "12 of 12 runs with a > 1.7" in warning


class Fussy(LinearRegression):
    def predict(self, X):
        if not np.isin(X, (1, 1.5, 2)).all():
            raise ValueError("unknown level")
        return super().predict(X)


@pytest.mark.parametrize("model", ["polynomial", LinearRegression(), Fussy()])
def test_a_comparison_qualifies_a_verdict_that_the_layout_belies(model):
    for designs, doubted in ((GRID, True), (pd.concat([GRID[:0], scattered(12)]), False)):
        if doubted or not isinstance(model, Fussy):
            result = compare(designs, 3 * designs["a"] - designs["b"], models={"plane": model})
            assert ("holds only for designs like" in result.verdicts["y"]) == doubted
            assert any("between the levels" in note for note in result.notes) == doubted


@pytest.mark.parametrize("ending", [".c", ".xlsx"])
def test_fit_exports_to_a_name_with_a_format_of_its_own(ending):
    solved(scattered(12)).to_csv("runs.csv", index=False)
    for _ in range(2):  # its own file may be replaced
        result = voropt(f"fit runs.csv --outputs y --model polynomial -o beam{ending}")
    start = Path(f"beam{ending}").read_bytes()
    assert b"beam_predict" in start if ending == ".c" else start.startswith(b"PK")
    assert "voropt predict" not in result.stdout.replace("`voropt predict`", "")
    Path(f"mine{ending}").write_text("by hand")
    refused = CliRunner().invoke(app, f"fit runs.csv --outputs y -o mine{ending}".split())
    assert refused.exit_code and Path(f"mine{ending}").read_text() == "by hand"
