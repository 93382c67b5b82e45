"""Array variables, True or False, and problems with constraints only."""

import json
import pickle
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from optimizers import Study, check_gradients, minimize, snapshot
from problems import Choice, Integer, Problem, ProblemError, Program, Real

TARGET = np.array([0.2, 0.5, 0.9])


def bowl(x):
    assert isinstance(x["t"], np.ndarray)
    return {"f": float(np.sum((x["t"] - TARGET) ** 2))}


@pytest.mark.parametrize(
    "variable",
    [Real(0, 1, size=3), (np.zeros(3), np.ones(3)), Real(0, [1, 1, 1]), Real([0, 0, 0], 1, size=3)],
)
def test_an_array_gives_the_run_of_its_entries(variable):
    def apart(x):
        return bowl({"t": np.array([x["a"], x["b"], x["c"]])})

    whole = Problem(bowl, {"t": variable}, minimize="f", constraints=["sum(t) <= 1.3", "t[-1] <= 0.7"])
    scalars = Problem(
        apart, dict.fromkeys("abc", (0, 1)), minimize="f", constraints=["a + b + c <= 1.3", "c <= 0.7"]
    )
    found, expected = (minimize(problem, budget=12) for problem in (whole, scalars))
    assert found.x["t"] == pytest.approx(list(expected.x.values()), abs=1e-5)
    assert found.x["t"] == pytest.approx([0.15, 0.45, 0.7], abs=1e-2)
    assert list(found.history.columns[:3]) == ["t[0]", "t[1]", "t[2]"]
    assert (found.history[["t[0]", "t[1]", "t[2]"]].sum(axis=1) <= 1.3 + 1e-6).all()


def test_an_array_is_asked_told_resumed_and_imported(tmp_path):
    problem = Problem(
        None, {"t": Real(0, 1, size=3), "n": Integer(1, 4, size=2)}, minimize="f", x0=[0.5, [1, 2]]
    )
    with Study(problem, directory=tmp_path) as study:
        for x in study.ask(4):
            assert x["n"].dtype.kind == "i"
            study.tell(x, bowl(x))
        result = study.result()
    assert result.analyses[0].x == {"t[0]": 0.5, "t[1]": 0.5, "t[2]": 0.5, "n[0]": 1, "n[1]": 2}
    assert json.loads((tmp_path / "journal.jsonl").read_text().splitlines()[0])["format"] == 3
    for copy in (snapshot(tmp_path).result(), pickle.loads(pickle.dumps(result))):  # noqa: S301
        assert copy.to_dict()["x"] == {"t": result.x["t"].tolist(), "n": result.x["n"].tolist()}
    assert Study(problem).import_analyses(result.history) == 4
    assert (
        Study(problem).import_analyses({"t": [[0, 0, 1], [0, 1, 0]], "n": [[1, 1], [2, 2]], "f": [1, 2]}) == 2
    )
    assert Study(problem, x0=result.x).ask()[0]["t"].tolist() == result.x["t"].tolist()


@pytest.mark.parametrize("transposed", [False, True])
def test_a_gradient_by_an_array_has_a_column_for_each_entry(transposed):
    slopes = np.array([[1.0, 2.0, 3.0], [4.0, 5.0, 6.0]])

    def analysis(x):
        return {
            "f": {"value": bowl(x)["f"], "gradient": {"t": 2 * (x["t"] - TARGET)}},
            "g": {"value": slopes @ x["t"], "gradient": {"t": slopes.T if transposed else slopes}},
        }

    problem = Problem(analysis, {"t": Real(0, 1, size=3)}, minimize="f", constraints="g <= 20")
    if transposed:
        assert (
            "has shape (3, 2). Give (2, 3)" in Study(problem).tell([0] * 3, analysis({"t": TARGET})).failure
        )
    else:
        assert check_gradients(problem).ok
        assert minimize(problem, budget=5).fun < 1e-4  # without gradients, the first model takes five


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Real(0, 1, size=0), "whole number from 1"),
        (lambda: Real(0, 1, size=10**9), "10,000 entries"),
        (lambda: Real([0, 0], [1, 1, 1]), "2 and 3 entries"),
        (lambda: Real([0, 2], 1), "Swap them"),
        (lambda: Real(np.zeros((2, 2)), 1), "one dimension"),
        (lambda: Problem(None, {"t": Real(0, 1, size=3)}, minimize="f + t[3]"), "entries 0 to 2, and no 3"),
        (lambda: Problem(None, {"t": Real(0, 1, size=3)}, minimize="2 * t"), "has 3 entries"),
        (lambda: Problem(None, {"t": Real(0, 1, size=3)}, constraints="t <= [1, 2]"), "different lengths"),
        (lambda: Problem(None, {"t": Real(0, 1, size=3), "t[1]": (0, 1)}), "entry of the array"),
        (lambda: Problem(None, {"t": Real(0, 1, size=3)}, x0={"t": [0, 1]}), "2 values for 't'"),
        (lambda: Problem(None, {"on": Choice([True, False])}, x0={"on": 2}), "not False or True"),
        (
            lambda: Program("echo {{t[3]}}").prepare(Problem(None, {"t": Real(0, 1, size=3)}).variables),
            "no 3",
        ),
    ],
)
def test_mistakes_are_refused_before_any_analysis(make, message):
    with pytest.raises(ProblemError, match=message):
        make()


def test_variables_with_an_index_in_their_name_are_known_to_formulas():
    def analysis(x):
        return {"f": x["w[0]"] ** 2 + x["w[1]"] ** 2}

    problem = Problem(
        analysis, {"w[0]": (0, 1), "w[1]": (0, 1)}, minimize="f", constraints="w[0] + w[1] >= 1"
    )
    assert minimize(problem, budget=10).x == pytest.approx({"w[0]": 0.5, "w[1]": 0.5}, abs=1e-3)
    with pytest.raises(ProblemError, match="may be the response or the variables"):
        problem.assess({"w[0]": 0, "w[1]": 0}, {"f": 1.0, "w": np.ones(2)})


def test_a_program_gets_an_array_in_templates_and_as_arguments(tmp_path):
    (tmp_path / "deck").write_text("{{t[1]:.2f}}|{{t:.2f,}}|{{2 * t:.1f/}}|{{on}}")
    (tmp_path / "solver.py").write_text("import sys; print('f =', len(sys.argv) - 1)")
    program = Program([[sys.executable, "solver.py", "{{t}}"]], base=tmp_path, templates="deck")
    problem = Problem(program, {"t": Real(0, 1, size=3), "on": Choice([True, False])}, minimize="f")
    result = minimize(problem, x0={"t": [0.111, 0.222, 0.4], "on": True}, budget=1, directory=tmp_path / "s")
    assert (result.fun, result.x["t"].tolist()) == (3, [0.11, 0.22, 0.4])
    deck = tmp_path / "s" / result.analyses[0].folder / "deck"
    assert deck.read_text() == "0.22|0.11, 0.22, 0.40|0.2\n0.4\n0.8|1"
    assert program(result.x) == {"f": 3}


@pytest.mark.parametrize("seed", range(3))
def test_a_switch_is_searched_and_counts_in_formulas(seed, tmp_path):
    def analysis(x):
        assert type(x["cooled"]) is bool
        return {"f": (x["t"] - 0.9) ** 2 - 1 if x["cooled"] else (x["t"] - 0.1) ** 2}

    variables = {"t": (0, 1), "cooled": Choice([True, False])}
    for price, cooled in ((0.9, True), (1.1, False)):
        problem = Problem(analysis, variables, minimize=f"f + {price} * cooled")
        least = min(price - 1, 0)
        result = minimize(problem, budget=24, seed=seed, directory=tmp_path / str(price), target=least + 1e-3)
        assert result.x["cooled"] is cooled
        assert result.fun == pytest.approx(least, abs=1e-3)
        assert snapshot(tmp_path / str(price)).result().x["cooled"] is cooled
    limited = Problem(analysis, variables, minimize="f", constraints="t + cooled <= 1.5")
    assert minimize(limited, budget=20, seed=seed).x == pytest.approx({"t": 0.5, "cooled": True}, abs=1e-4)
    table = pd.DataFrame({"t": [0.1, 0.2, 0.3], "cooled": ["TRUE", "no", 1.0], "f": [1, 2, 3]})
    (study := Study(limited)).import_analyses(table)
    assert [analysis.x["cooled"] for analysis in study.record.analyses] == [True, False, True]


def small_target(x):
    return {"miss": float(np.sum((x["t"] - TARGET) ** 2)), "height": float(np.exp(x["t"].sum()))}


def seeking(limit=0.002):
    return Problem(small_target, {"t": Real(-2, 2, size=3)}, constraints=[f"miss <= {limit}", "height >= 5"])


@pytest.mark.parametrize("seed", range(4))
def test_constraints_alone_stop_at_the_first_feasible_design(seed, tmp_path):
    result = minimize(seeking(), seed=seed, directory=tmp_path)
    assert result.feasible and result.converged and np.isnan(result.fun)
    assert result.number == result.nfev <= 25  # the feasible region is 3 parts in a million of the box
    assert "no objective" in result.message and "miss <= 0.002" in str(result)
    assert minimize(seeking(), seed=seed, directory=tmp_path).nfev == result.nfev
    assert snapshot(tmp_path).result().to_dict() == result.to_dict()
    assert minimize(seeking(), earlier=result.history).nfev == 0
    better = Problem(small_target, {"t": Real(-2, 2, size=3)}, minimize="miss", constraints="height >= 5")
    assert minimize(better, budget=result.nfev + 1, directory=tmp_path).nfev == result.nfev + 1


def test_constraints_that_cannot_be_met_give_the_least_violating_design():
    result = minimize(seeking(-1), budget=20)
    assert not result.feasible and not result.converged
    assert result.violation < 1.01 and "miss <= -1" in result.message


@pytest.mark.parametrize(
    "method", ["sqp", "ga", "space-filling", "voronoi-classic", "slp", "augmented-lagrangian"]
)
def test_other_methods_seek_feasibility_too(method):
    assert minimize(seeking(1.5), method=method, budget=400).feasible


def test_the_default_objective_is_still_minimised_where_the_analysis_returns_it():
    problem = Problem(lambda x: {"objective": x["t"], "g": x["t"]}, {"t": (0, 1)}, constraints="g >= 0.25")
    assert minimize(problem, budget=8).fun == pytest.approx(0.25, abs=1e-3)


def test_a_journal_with_all_these_forms_opens(tmp_path):
    fixture = Path(__file__).parent / "record" / "fixtures" / "journal-format-3-forms.jsonl"
    shutil.copy(fixture, tmp_path / "journal.jsonl")
    result = snapshot(tmp_path).result()
    assert result.to_dict()["x"] == {"t": [0.7004701446795769, 1.9617650798917348], "on": False}
    assert result.problem.seeks_feasibility and result.checks[0].value == pytest.approx(0.51521005)
