"""The commands and the report, with scatter and with noise."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from voropt import limit_costs, plot
from voropt.report.errors import ReportError

BY_HAND = """
minimize = "mass"
constraints = "chance(stress > 50) <= 0.01"
budget = 12
[variables]
t = { real = [1, 4], scatter = 0.05 }
load = { normal = [100, 10] }
"""
STUDY = f"""{BY_HAND}
[analysis]
command = "'{sys.executable}' -S solver.py"
templates = "solver.py"
"""
SOLVER = "print('mass =', {{t:.4f}}); print('stress =', {{load:.2f}} / {{t:.4f}})"


def chance_at(t):
    return stats.norm.sf((50 * t - 100) / np.hypot(10, 2.5))


def answer(cli, count, **responses):
    cli("ask", "s.toml", "-n", count, "-o", "next.csv")
    sheet = pd.read_csv("next.csv").assign(**responses)
    sheet.to_csv("next.csv", index=False)
    return cli.json("tell", "s.toml", "next.csv")


def test_a_program_is_optimised_propagated_exported_and_reported(cli):
    Path("s.toml").write_text(STUDY)
    Path("solver.py").write_text(SOLVER)
    assert "not judged" in cli("check", "s.toml").stdout
    assert "95 % interval" in cli("run", "s.toml").stdout
    result = cli.json("status", "s.toml")["result"]
    assert result["estimates"]["chance(stress > 50)"]["value"] == pytest.approx(
        chance_at(result["x"]["t"]), rel=0.1
    )
    found = cli.json("propagate", "s.toml", "--at", "t=2.2", "--budget", 3, "--statistic", "expected(mass)")
    assert found["chances"]["stress > 50"]["value"] == pytest.approx(chance_at(2.2), rel=0.05)
    assert found["statistics"]["expected(mass)"]["value"] == pytest.approx(2.2, rel=1e-3)
    table = pd.DataFrame(cli.json("export", "s.toml"))
    assert table["stress"].tolist() == pytest.approx(table["load"] / table["t"], rel=1e-12)
    assert (len(table), table["feasible"][table["rule"] == "scatter"].any()) == (15, False)
    page = Path(cli.json("report", "s.toml")["report"]).read_text()
    assert "Scatter at t = 2.2" in page
    assert "stress &gt; 50" in page
    panel = plot("s.toml", "scatter").axes[0]
    assert (panel.get_xlabel(), panel.lines[1].get_xdata()[0]) == ("stress", 50)
    with pytest.raises(ReportError, match="statistics or noise"):
        limit_costs("s.toml")


def test_scatter_is_propagated_by_hand(cli):
    Path("s.toml").write_text(BY_HAND.replace("budget = 12", "budget = 3"))
    assert "7 designs wait" in cli("propagate", "s.toml", "--at", "t=1.02").stderr
    told = answer(cli, 7, mass=lambda rows: rows.t, stress=lambda rows: rows.load / rows.t)
    assert (told["warnings"], told["pending"]) == ([], [])
    found = cli.json("propagate", "s.toml", "--at", "t=1.02", "--budget", 0)
    assert found["spreads"]["mass"]["std"]["value"] == pytest.approx(0.05, rel=0.02)


def test_a_sheet_may_repeat_a_noisy_design_and_be_told_twice(cli):
    Path("s.toml").write_text('minimize = "y"\nnoisy = true\n[variables]\nt = [0, 5]')
    Path("own.csv").write_text("t,y\n1,0\n1,5\n1,5\n2,2\n2,2.5\n3,4\n")
    assert [len(cli.json("tell", "s.toml", "own.csv")["recorded"]) for _ in range(2)] == [6, 0]
    assert answer(cli, 2, y=[2.2, 2.4])["recorded"] == [7, 8]
    assert cli.json("tell", "s.toml", "next.csv")["repeated"] == 2
    assert "standard error" in cli("status", "s.toml").stdout
    assert "mostly luck" in Path(cli.json("report", "s.toml")["report"]).read_text()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[100, 10]", "[100, -1]", "line 7: variables.load: Give [mean, standard deviation]"),
        ("normal = [100, 10]", "lognormal = [0, 1]", "mean above 0"),
        ("normal = [100, 10]", "uniform = 3", "[lower, upper]"),
        ("0.05", '"5 %"', "own units"),
        ("0.05", "{ cauchy = [0, 1] }", "Give one of normal"),
        ("real =", "integer =", "Only a real variable"),
        ("budget = 12", 'noisy = ["stres"]', "Did you mean 'stress'"),
        ("budget = 12", 'method = "sqp"', "no statistics"),
        ("-S solver.py", "-S solver.py {{std(t)}}", "no place in a template"),
    ],
)
def test_mistakes_are_refused_before_any_analysis(cli, old, new, message):
    Path("s.toml").write_text(STUDY.replace(old, new))
    Path("solver.py").write_text(SOLVER)
    assert message in cli.refusal("propagate", "s.toml")
    assert not Path("s.study").exists()


def test_at_changes_the_best_design_even_if_that_is_in_a_warm_start_or_predates_an_input(cli):
    study = 'minimize = "y"\nwarm_start = "old.csv"\nstart = {a = 0, t = 1}\n[variables]\na = [0, 9]\n'
    Path("s.toml").write_text(study + "t = { real = [1, 4], scatter = 0.05 }\n")
    Path("old.csv").write_text("a,t,y\n5,2,1\n7,3,2\n")
    assert cli.json("propagate", "s.toml", "--at", "t=2.5", "--budget", 0)["x"] == {"a": 5, "t": 2.5}
    added = Path("s.toml").read_text().replace('warm_start = "old.csv"', "") + "load = { normal = [9, 1] }"
    Path("s.toml").write_text(added)
    found = cli.json("propagate", "s.toml", "--at", "t=3", "--budget", 0, "--on-change", "keep")
    assert found["x"] == {"a": 5, "t": 3, "load": 9}


def test_the_best_folder_is_kept_when_later_analyses_change_the_estimates(cli):
    Path("s.toml").write_text(
        'minimize = "y"\nnoisy = true\nmethod = "space-filling"\n[variables]\nt = [0, 5]\n'
        '[analysis]\ncommand = "sh solver.sh {{t}}"\nkeep = "best"'
    )
    Path("solver.sh").write_text("case $PWD in *2) echo y = -0.1;; *4) echo y = 9;; *) echo y = 0;; esac")
    best = cli.json("run", "s.toml", "--budget", 4)["number"]
    assert [int(folder.name) for folder in Path("s.study/analyses").iterdir()] == [best]
