"""Arrays, True or False, and constraints only, through study files and every command."""

import json
import shlex
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from surrogate import load_model
from voropt import sensitivity
from voropt.cli.app import app

VARIABLES = """
[variables]
t = { real = [0, [1, 1, 2]] }
n = { integer = [1, 3], size = 2 }
cooled = { choice = [true, false] }
[start]
t = 0.5
n = [1, 2]
cooled = true
"""
MODEL = """
def analyse(x):
    assert type(x["cooled"]) is bool and x["t"].shape == (3,)
    return {"f": ((x["t"] - 0.3) ** 2).sum() + x["n"].sum() - x["cooled"]}
"""
DRIVER = """
import sys
x = {name: float(value) for value, name in map(str.split, open(sys.argv[1]).readlines()[1:7])}
open(sys.argv[2], "w").write(str(x["t[2]"] + 10 * x["cooled"] + 100 * x["n[1]"]))
"""


def voropt(*words):
    done = CliRunner().invoke(app, list(words))
    assert done.exit_code == 0, (done.output, done.exception)
    return done.stdout


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("model.py").write_text(MODEL)


@pytest.mark.parametrize("goal", ['minimize = "f"', 'constraints = ["f <= 1.05"]'])
def test_a_function_gets_arrays_and_every_command_shows_them(goal):
    Path("s.toml").write_text(f'{goal}\nbudget = 30\n{VARIABLES}[analysis]\nfunction = "model.py:analyse"')
    checked = json.loads(voropt("check", "s.toml", "--at", "t=0.3", "--at", "cooled=false", "--json"))
    assert checked["responses"]["f"] == 3
    assert "t[2]" in voropt("run", "s.toml")
    found = json.loads(voropt("run", "s.toml", "--json"))
    assert (found["x"]["n"], found["x"]["cooled"], len(found["x"]["t"])) == ([1, 1], True, 3)
    assert found["responses"]["f"] <= 1.05
    assert "cooled" in voropt("status", "s.toml")
    voropt("report", "s.toml", "-o", "r.html")
    assert "t[2]" in Path("r.html").read_text() and "False, True" in Path("r.html").read_text()
    voropt("export", "s.toml", "-o", "all.csv")
    Path("again.toml").write_text('warm_start = "all.csv"\n' + Path("s.toml").read_text())
    assert f"{found['nfev']} earlier analyses" in voropt("check", "again.toml", "--no-run")


@pytest.mark.parametrize("sheet", ["next.csv", "next.xlsx"])
def test_a_sheet_goes_out_and_comes_back(sheet):
    Path("s.toml").write_text(f'minimize = "f"\n{VARIABLES}')
    voropt("ask", "s.toml", "-n", "4", "-o", sheet)
    table = pd.read_csv(sheet) if sheet.endswith("csv") else pd.read_excel(sheet, engine="openpyxl")
    table = table.assign(f=[1.0, 2.0, 3.0, 4.0])
    (table.to_csv if sheet.endswith("csv") else table.to_excel)(sheet, index=False)
    voropt("tell", "s.toml", sheet)
    status = json.loads(voropt("status", "s.toml", "--json"))
    assert (status["nfev"], status["pending"]) == (4, 0)


def test_a_dakota_driver_gets_each_entry_and_1_for_true():
    Path("driver.py").write_text(DRIVER)
    analysis = (
        f'command = "{shlex.quote(sys.executable)} driver.py"\ndakota = {{ responses = "f", state = "n" }}'
    )
    Path("s.toml").write_text(f'minimize = "f"\n{VARIABLES}[analysis]\n{analysis}')
    assert json.loads(voropt("check", "s.toml", "--json"))["responses"]["f"] == 210.5


def test_a_study_s_model_keeps_the_kinds_of_its_inputs():
    Path("kinds.py").write_text(
        "import math\nf = lambda x: {'y': 2 * x['a'] + 7 * x['c'] + math.log(x['g'])}"
    )
    variables = "a = [1, 8]\nc = { choice = [true, false] }\ng = { log = [1e-4, 1] }\nk = 2.0"
    Path("s.toml").write_text(
        f'method = "space-filling"\nbudget = 40\nminimize = "y"\n[variables]\n{variables}\n'
        '[analysis]\nfunction = "kinds.py:f"'
    )
    voropt("run", "s.toml")
    voropt("fit", "s.toml", "-o", "m.json", "--model", "kriging")
    variances = np.array([14**2 / 12, 7**2 / 4, np.log(1e4) ** 2 / 12])
    found = sensitivity(load_model("m.json")).set_index("variable")["total"]
    assert found[["a", "c", "g"]].tolist() == pytest.approx(variances / variances.sum(), abs=0.05)
    Path("new.csv").write_text("a,c,g\n2,True,0.1\n")
    voropt("predict", "m.json", "new.csv", "-o", "out.csv")
    assert pd.read_csv("out.csv")["y"][0] == pytest.approx(11 + np.log(0.1), abs=0.5)


def test_a_study_s_units_go_with_its_exported_model():
    Path("rod.py").write_text("f = lambda x: {'sag': x['span'] ** 3}")
    Path("s.toml").write_text(
        'method = "space-filling"\nbudget = 8\nminimize = "sag"\n[variables]\nspan = [1, 2]\n'
        '[units]\nspan = "ft"\nsag = "mil"\n[analysis]\nfunction = "rod.py:f"'
    )
    voropt("run", "s.toml")
    voropt("fit", "s.toml", "-o", "rod.c", "--model", "polynomial")
    header = Path("rod.c").read_text().partition("#include")[0]
    assert " ft\n" in header and " mil (good)" in header
