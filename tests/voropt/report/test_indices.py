from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import qmc
from sklearn.linear_model import LinearRegression

import voropt
from surrogate import AutoRegressor, PolynomialRegressor
from surrogate.comparison.dataset import from_frame
from voropt import Choice, Integer, Problem, Real, minimize, sensitivity
from voropt.report import ReportError
from voropt.report.numbers.ranges import table_variables

# The variances of Ishigami's function that are due to x1 alone, to x2 alone, and to x1 with x3.
A, B, AC = (1 + np.pi**4 / 50) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * (1 / 18 - 1 / 50)


def table(rows=40, seed=0):
    frame = pd.DataFrame(qmc.LatinHypercube(2, rng=seed).random(rows), columns=["a", "b"])
    frame.loc[:1] = [[0, 1], [1, 0]]
    return frame.assign(y=frame.a + 2 * frame.b)


@pytest.mark.parametrize("seed", range(2))
def test_a_study_gives_ishigamis_known_indices_within_their_intervals(seed):
    def ishigami(x):
        return np.sin(x["a"]) * (1 + 0.1 * x["c"] ** 4) + 7 * np.sin(x["b"]) ** 2

    problem = Problem(ishigami, dict.fromkeys("abc", (-np.pi, np.pi)))
    found = sensitivity(minimize(problem, method="space-filling", budget=80, seed=seed))
    assert list(found.columns[:4]) == ["response", "variable", "first", "total"]
    for kind, truth in (("first", [A, B, 0]), ("total", [A + AC, B, AC])):
        truth = np.array(truth) / (A + B + AC)
        assert found[kind].to_numpy() == pytest.approx(truth, abs=0.01)
        assert ((found[f"{kind}_low"] - 1e-3 <= truth) & (truth <= found[f"{kind}_high"] + 1e-3)).all()


def test_names_logarithms_and_formulas_are_spread_as_the_study_spreads_them():
    offsets = {"x": 0.0, "y": 1.0, "z": 2.0}
    variables = {"gap": Real(1e-4, 1, log=True), "kind": Choice(list(offsets)), "load": (3, 3)}
    problem = Problem(lambda x: {"y": np.log10(x["gap"]) + offsets[x["kind"]]}, variables, maximize="2 * y")
    result = minimize(problem, method="space-filling", budget=24)
    found = sensitivity(result)
    assert list(found.response) == ["2 * y", "2 * y", "y", "y"]
    assert found.total.to_numpy() == pytest.approx([2 / 3, 1 / 3] * 2, abs=0.01)  # variances 16/12 and 2/3
    from_table = sensitivity(result.history, responses="y", variables=["gap", "kind"])
    assert from_table.total.to_numpy() == pytest.approx([2 / 3, 1 / 3], abs=0.04)


def test_a_table_a_model_and_a_comparison_agree(cli):
    frame = table()
    frame.to_csv("t.csv", index=False)
    cli("fit", "t.csv", "--outputs", "y", "--model", "polynomial", "-o", "y.json")
    answers = [
        sensitivity(AutoRegressor().fit(frame[["a", "b"]].to_numpy(), frame.y)),
        sensitivity(voropt.compare(frame, outputs="y", models={"theirs": LinearRegression()})),
        sensitivity("y.json"),
        pd.DataFrame(cli.json("sensitivity", "y.json")["indices"]),
    ]
    shown = cli("sensitivity", "t.csv", "--outputs", "y", "-o", "indices.csv").stdout
    assert shown.splitlines()[2].split()[:2] == ["b", "0.80"]
    for found in (*answers, pd.read_csv("indices.csv")):
        assert found["first"].to_numpy() == pytest.approx([0.2, 0.8], abs=0.002)
        assert (found.first_high - found.first_low < 0.01).all()
    cli("sensitivity", "y.json", "-o", "effects.png")
    assert Path("effects.png").read_bytes().startswith(b"\x89PNG")
    assert "--outputs" in cli.refusal("sensitivity", "t.csv")
    assert "Did you mean 'y'" in cli.refusal("sensitivity", "y.json", "--outputs", "yy")


def test_a_tables_ranges_are_those_that_its_rows_were_drawn_from():
    unit = qmc.LatinHypercube(3, rng=0).random(30)
    frame = pd.DataFrame(
        {"round": 20 + 20 * unit[:, 0], "positive": unit[:, 1], "odd": np.pi * (1 + unit[:, 2])}
    )
    frame = frame.assign(
        grid=np.resize([0.125, 0.25, 0.3, 0.45], 30), ribs=np.resize([1, 2, 3, 4], 30), y=0.0
    )
    found = table_variables(from_frame(frame, ["y"]))
    assert (found["round"], found["grid"], found["ribs"]) == (Real(20, 40), Real(0.125, 0.45), Integer(1, 4))
    assert found["positive"].lower > 0
    assert (found["odd"].lower, found["odd"].upper) == pytest.approx((np.pi, 2 * np.pi), abs=np.pi / 55)


def test_a_main_effect_is_the_mean_over_the_other_inputs():
    frame = table()
    figure = voropt.plot(frame.assign(y=frame.a * frame.b + frame.b), "sensitivity", responses="y")
    b, mean = figure.axes[1].lines[0].get_data()
    assert (figure.axes[1].get_xlabel(), mean) == ("b", pytest.approx(1.5 * b, abs=0.01))


def test_a_poor_model_and_correlated_inputs_are_warned_of():
    frame = table()
    with pytest.warns(UserWarning, match="too poor"):
        found = sensitivity(frame.assign(y=np.random.default_rng(0).normal(size=40)), responses="y")
    assert (found.total_high - found.total_low > 0.5).all()
    with pytest.warns(UserWarning, match="too poor"):
        sensitivity(AutoRegressor().fit(frame[["a", "b"]], np.random.default_rng(0).normal(size=40)))
    frame["b"] = 0.8 * frame.a + 0.2 * frame.b
    frame["y"] = frame.a + frame.b
    for source in (frame, PolynomialRegressor().fit(frame[["a", "b"]], frame.y)):
        with pytest.warns(UserWarning) as caught:
            sensitivity(source, responses="y")
        assert any("correlated with the others: " in str(warning.message) for warning in caught)


def test_analyses_that_crowd_in_one_corner_are_not_taken_for_the_box():
    corner = table().drop(columns="y") / 10
    corner["objective"] = np.sin(12 * corner.a) * np.cos(9 * corner.b)
    study = voropt.Study(Problem(None, {"a": (0, 1), "b": (0, 1)}, constraints="a <= 2 * b + 0.1"))
    study.import_analyses(corner)
    with pytest.warns(UserWarning) as caught:
        sensitivity(study)
    assert ["too poor" in str(caught[0].message), "rule out 20 %" in str(caught[1].message)] == [True, True]


def test_what_has_no_indices_is_refused():
    frame = table()
    for source, keywords, said in (
        (frame, {}, "responses="),
        (frame.assign(y=1.0), {"responses": "y"}, "does not vary"),
        (frame[:4], {"responses": "y"}, "at least 6"),
        (LinearRegression().fit(frame[["a"]], frame.y), {}, "another library's"),
    ):
        with pytest.raises(ReportError, match=said):
            sensitivity(source, **keywords)


def test_a_study_file_without_an_objective_is_explored_by_hand_and_reported(cli, read_page):
    table(13).assign(run=range(13)).to_csv("old.csv", index=False)
    Path("s.toml").write_text(
        'method = "explore"\nwarm_start = "old.csv"\n[variables]\na = [0, 1]\nb = [0, 1]\n'
    )
    cli("ask", "s.toml", "-n", 3, "-o", "next.csv")
    sheet = pd.read_csv("next.csv")
    assert list(sheet.columns) == ["number", "a", "b", "y", "failure"]
    sheet.assign(y=sheet.a + 2 * sheet.b).to_csv("next.csv", index=False)
    assert "no best design" in cli("tell", "s.toml", "next.csv").stdout
    assert cli.json("status", "s.toml")["result"]["fun"] is None
    cli("report", "s.toml")
    page = read_page(Path("s-report.html"))
    assert "est design" not in page.text
    assert "estimated at this share of the standard deviation: y under 0.001 %" in page.text
    assert ["y", "b", "0.80"] in [row[:3] for row in page.rows]


@pytest.mark.parametrize("seed", [1, 4])
def test_few_rows_give_wide_intervals_and_not_narrow_ones_about_wrong_indices(seed):
    table = pd.DataFrame(np.random.default_rng(seed).uniform(1, 3, (12, 8)), columns=list("abcdefgh"))
    with pytest.warns(UserWarning, match="too poor|rough guide"):
        found = sensitivity(table.assign(y=table.a * table.b + table.c * table.d), responses="y")
    true = np.array([0.24] * 4 + [0] * 4)
    assert found.error[0] > 0.2
    assert ((found.first_low <= true + 0.01) & (true - 0.01 <= found.first_high)).all()
