"""Measured data in a study file, and a solver's curve at its abscissae."""

import json
import re
import shlex
import sys

import numpy as np
import pandas as pd
import pytest

from optimizers import ChangedError, minimize, snapshot
from problems import AnalysisError, Problem, ProblemError
from problems.external.readers.curve import interpolate
from surrogate import LinearApproximation, save_model
from voropt import write_report
from voropt.studyfile.loading import load_study

# Its steps differ from design to design.
SOLVER = """
import json, math, sys
def analyse(x):
    steps = 60 + int(37 * x["k"]) % 23
    t = [2 * (i / steps) ** 1.3 for i in range(steps + 1)]
    return {"t": t, "y": [math.exp(-x["k"] * v) for v in t]}
if __name__ == "__main__":
    found = analyse({"k": float(sys.argv[1])})
    open("curve.csv", "w").write("t,y\\n" + "".join(f"{t!r},{y!r}\\n" for t, y in zip(*found.values())))
    print(json.dumps(found))
"""
COMMAND = f'command = "{shlex.quote(sys.executable)} solver.py {{{{k}}}}"'
STUDY = f"""
minimize = "sum((y - measured)**2)"
[variables]
k = [0.2, 5]
[data]
time = {{ file = "m.csv", column = "time", scale = 1e-3 }}
measured = {{ file = "m.csv", column = "y" }}
[analysis]
{COMMAND}
[responses]
y = {{ file = "curve.csv", column = "y", along = "t", at = "time" }}
"""
TIMES = np.array([2.0, 0.0, 0.5, 1.25])
TABLE = "time (ms),y\n" + "".join(f"{1e3 * t},{np.exp(-1.5 * t)}\n" for t in TIMES)


@pytest.fixture
def load(tmp_path):
    (tmp_path / "solver.py").write_text(SOLVER)

    def load(*edits, table=TABLE):
        text = STUDY
        for old, new in zip(edits[::2], edits[1::2], strict=True):
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "m.csv").write_text(table)
        (tmp_path / "s.toml").write_text(text)
        return load_study(tmp_path / "s.toml")

    return load


IN_A_TABLE = 'file = "curve.csv", column = "y", '


@pytest.mark.parametrize(
    "edits",
    [
        (),
        ('along = "t"', "along = 1"),
        (IN_A_TABLE, ""),
        (IN_A_TABLE, "", COMMAND, 'function = "solver.py:analyse"'),
        ("[responses]", '[responses]\nt = { file = "curve.csv", column = "t", take = "all" }'),
    ],
)
def test_the_curve_is_read_at_the_measured_abscissae(load, edits):
    analysis = load(*edits).problem.analysis
    for k in (0.7, 3.1):
        assert analysis({"k": k})["y"] == pytest.approx(np.exp(-k * TIMES), abs=2e-5)


def test_a_fit_is_resumed_reported_and_asks_when_the_abscissae_change(load, tmp_path):
    study = load()
    result = minimize(study.problem, **study.run_keywords() | {"budget": 9})
    assert result.x["k"] == pytest.approx(1.5, abs=2e-3)
    assert snapshot(study.directory).result().fun == result.fun
    assert json.loads((study.directory / "journal.jsonl").read_text().splitlines()[0])["format"] == 3
    assert 'id="fit"' in write_report(study.directory, tmp_path / "r.html").read_text()
    study = load(table=TABLE.replace(",1.0\n", ",0.9\n"))
    again = minimize(study.problem, **study.run_keywords() | {"budget": 9})
    assert (again.nfev, again.fun) == (9, pytest.approx(result.fun + 0.01))
    study = load(table=TABLE.replace("500.0", "600.0"))
    with pytest.raises(ChangedError, match="response y changed"):
        minimize(study.problem, **study.run_keywords())


def test_a_row_with_a_gap_is_left_out_of_every_column(load):
    with pytest.warns(UserWarning, match="left out: 3"):
        data = load(table="time;y\n100;0,5\n200;\n300;0,25\n").problem.data
    assert (data["time"].tolist(), data["measured"].tolist()) == (pytest.approx([0.1, 0.3]), [0.5, 0.25])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('column = "y" }', 'column = "v" }', "no column 'v'"),
        ('"m.csv", column = "y"', '"n.csv", column = "y"', "n.csv"),
        ('at = "time"', 'at = "tme"', "Did you mean 'time'"),
        ('along = "t", ', "", "Give both"),
        ('along = "t"', 'along = "t", take = "max"', "takes all"),
        ("[responses]", '[responses]\nt = { file = "curve.csv", column = "t" }', "take = 'all'"),
        ('{ file = "m.csv", column = "y" }', "[1, 2]", "different lengths"),
        ('{ file = "m.csv", column = "y" }', '"m.csv"', "column ="),
        ("[data]", "[data]\nk = [1]", "no variable has"),
        ("[data]", "[data]\ny = [1]", "Rename one"),
    ],
)
def test_a_mistake_is_refused_before_any_analysis(load, old, new, message):
    with pytest.raises(ProblemError, match=f"s.toml.*{message}"):
        load(old, new)


def test_a_curve_is_never_extrapolated(load):
    with pytest.raises(AnalysisError, match="runs from 0 to 2, but is wanted from 0 to 2000.*same unit"):
        load(", scale = 1e-3", "").problem.analysis({"k": 1.0})


def test_steps_falling_abscissae_and_loops():
    x, y = np.array([0, 1, 1, 2, 3.0]), np.array([0, 0, 1, 1, 1.0])
    assert interpolate(x, y, np.array([1, 1.5])).tolist() == [1, 1]
    assert interpolate(x[:1:-1], x[:1:-1], np.array([1.5])).tolist() == [1.5]
    with pytest.raises(ValueError, match="turn back at 3"):
        interpolate(np.array([0, 3, 1.0]), np.zeros(3), np.array([0.5]))


@pytest.mark.parametrize(
    "values", [[1, np.nan], [], [[1, 2], [3, 4]], ["a"], np.ma.array([1, 2], mask=[0, 1])]
)
def test_data_must_be_a_list_of_finite_numbers(values):
    with pytest.raises(ProblemError, match="data 'm'"):
        Problem(None, {"k": (0, 1)}, data={"m": values})


def test_data_may_be_a_limit():
    problem = Problem(None, {"k": (0, 1)}, minimize="k", constraints="most >= y", data={"most": [1, 4]})
    (check,) = problem.assess({"k": 0}, {"y": np.array([0.5, 5.0])}).checks
    assert (problem.responses, check.entry, check.violation) == (("y",), 1, 0.25)


def test_the_columns_of_one_file_lose_the_same_rows_however_it_is_named(load):
    with pytest.warns(UserWarning, match="left out: 3, 4"):
        study = load('"m.csv", column = "y"', '"./m.csv", column = "y"', table="time,y\n1,5\n,6\n3,\n4,8\n")
    assert study.problem.data["measured"].tolist() == [5, 8]


def test_each_column_s_mark_of_a_gap_counts_and_other_keys_must_agree(load):
    edits = ("scale = 1e-3", "missing = -999", 'column = "y" }', 'column = "y", missing = -1 }')
    with pytest.warns(UserWarning, match="left out: 3, 4"):
        data = load(*edits, table="time,y\n1,5\n-999,6\n3,-1\n4,8\n").problem.data
    assert data["time"].tolist() == [1, 4]
    with pytest.raises(ProblemError, match="same decimal"):
        load("scale = 1e-3", 'decimal = "comma"', 'column = "y" }', 'column = "y", decimal = "point" }')


def test_a_column_must_be_scaled_to_the_unit_of_its_label(load):
    units = ("[analysis]", '[units]\ntime = "s"\n[analysis]')
    assert load(*units).problem.data["time"].tolist() == TIMES.tolist()
    for scale in ("", ", scale = 1e3"):
        with pytest.raises(ProblemError, match="in 'ms', but .* in 's'.*scale = 0.001"):
            load(*units, ", scale = 1e-3", scale)


def stamp_in(refusal):
    return re.search('abscissae = "[0-9a-f]+"', str(refusal))[0]


def test_a_warm_start_s_curves_are_used_only_at_the_abscissae_that_were_vouched_for(load, tmp_path):
    (tmp_path / "old.csv").write_text("k,y[0],y[1],y[2],y[3]\n1,0.14,1,0.61,0.29\n")
    with pytest.raises(ProblemError, match="4 from 0 to 2") as refusal:
        load("minimize", 'warm_start = "old.csv"\nminimize')
    edits = "minimize", f'warm_start = {{ file = "old.csv", {stamp_in(refusal.value)} }}\nminimize'
    assert load(*edits, table=TABLE.replace(",1.0\n", ",0.9\n")).earlier["y[2]"] == [0.61]
    with pytest.raises(ProblemError, match="abscissae have changed"):
        load(*edits, table=TABLE.replace("500.0", "600.0"))


def test_so_are_a_saved_model_s(load, tmp_path):
    k = np.linspace(0.2, 5, 9)
    curves = pd.DataFrame(np.exp(-np.outer(k, TIMES)), columns=[f"y[{i}]" for i in range(4)])
    save_model(LinearApproximation().fit(pd.DataFrame({"k": k}), curves), tmp_path / "y.json")
    program = STUDY[STUDY.index(COMMAND) :]
    with pytest.raises(ProblemError, match="4 from 0 to 2") as refusal:
        load(program, 'model = "y.json"')
    edits = program, f'model = "y.json"\n{stamp_in(refusal.value)}'
    assert len(load(*edits).problem.analysis({"k": 1.0})["y"]) == 4
    with pytest.raises(ProblemError, match="abscissae have changed"):
        load(*edits, table=TABLE.replace("500.0", "600.0"))
