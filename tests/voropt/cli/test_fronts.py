"""The commands and the report, with several objectives."""

import re
import sys
from pathlib import Path

import pandas as pd
import pytest

from optimizers import minimize
from problems import Problem
from voropt import limit_costs, plot, sensitivity, write_report
from voropt.report.errors import ReportError

STUDY = f"""
minimize = ["mass", "sag"]
budget = 10
[variables]
width = [1, 4]
waste = [0, 1]
[analysis]
command = "'{sys.executable}' -S solver.py"
templates = "solver.py"
keep = "best"
[responses]
mass = {{ regex = 'mass (\\S+)' }}
sag = {{ regex = 'sag (\\S+)' }}
"""
SOLVER = "print('mass', {{width}} + {{waste}}, 'sag', 1 / {{width}})"


def test_the_commands_show_one_front_and_keep_its_folders(cli):
    Path("s.toml").write_text(STUDY)
    Path("solver.py").write_text(SOLVER)
    assert len(cli.json("check", "s.toml")["fun"]) == 2
    assert "on the front, compromise mass = " in cli("run", "s.toml").stderr
    front = cli.json("status", "s.toml")["result"]["front"]
    assert 3 <= len(front) < 10
    assert f"The front has {len(front)} designs" in cli("status", "s.toml").stdout
    cli("export", "s.toml", "-o", "all.csv")
    table = pd.read_csv("all.csv")
    assert set(table.number[table.front]) == {design["number"] for design in front}
    assert [Path("s.study", folder).is_dir() for folder in table.folder] == list(table.front)
    for source in ("all.csv", "s.toml"):
        assert not re.search(
            r"fun\[|front",
            cli("fit", source, "--outputs", "sag", "--model", "rbf", "-o", source + ".json").stdout,
        )
    page = write_report("s.toml").read_text()
    assert all(f'href="./s.study/{design["folder"]}/"' in page for design in front)
    Path("s.toml").write_text(STUDY.replace("budget = 10", "budget = 12"))
    cli("ask", "s.toml", "-o", "next.csv")
    sheet = pd.read_csv("next.csv")
    sheet.assign(mass=0.5, sag=0.125).to_csv("next.csv", index=False)
    assert cli.json("tell", "s.toml", "next.csv")["result"]["fun"] == [0.5, 0.125]
    assert "takes one objective" in cli.refusal("run", "s.toml", "--method", "sqp")


def spread(count, constraints=()):
    def analysis(x):
        return {f"<r{k}>": (x["a"] - k / 4) ** 2 + (x["b"] - k % 2) ** 2 for k in range(count)}

    goals = [f"`<r{k}>`" for k in range(count)]
    problem = Problem(analysis, {"a": (0, 1), "b": (0, 1)}, minimize=goals, constraints=constraints)
    return minimize(problem, method="space-filling", budget=12)


def test_every_design_can_be_picked_in_every_panel(tmp_path):
    result = spread(3)
    page = write_report(result, tmp_path / "r.html").read_text()
    assert "<r0>" not in page
    assert f'id="pick{result.number}" aria-label="Analysis {result.number}" checked' in page
    places = re.findall(r'for="pick(\d+)" title="[^"]*" style="left:([\d.]+)%;top:([\d.]+)%', page)
    assert [int(number) for number, _, _ in places[::3]] == list(result.front.index)
    assert [float(left) for _, left, _ in places[::3]] == sorted(float(left) for _, left, _ in places[::3])


def test_a_report_without_a_front_says_why(tmp_path):
    assert "no front yet" in write_report(spread(2, "`<r0>` <= -1"), tmp_path / "r.html").read_text()


def test_plots_and_indices_take_every_objective_and_costs_refuse():
    assert len(plot(spread(5)).axes) == 10
    result = minimize(
        Problem(lambda x: {"p": x["a"]}, {"a": (0, 1), "b": (0, 1)}, minimize="2 * p", maximize="p + b"),
        method="space-filling",
        budget=12,
    )
    for kind in ("along", "convergence", "slices", "cells", "parallel", "influence", "parity"):
        assert plot(result, kind).axes
    assert {"2 * p", "p + b"} <= set(sensitivity(result)["response"])
    with pytest.raises(ReportError, match="takes one objective"):
        limit_costs(result)
