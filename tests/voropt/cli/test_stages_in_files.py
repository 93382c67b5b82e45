"""Stages and fidelities from a study file: its mistakes, `check`, `run`, and sheets."""

import sys
from pathlib import Path

import pandas as pd
import pytest

from voropt.studyfile.loading import load_study

HEAD = """\
minimize = "mass"
constraints = ["stress <= 3"]
[variables]
a = [1, 4]
stages = [1, 2]
mesh = { fidelity = ["coarse", "fine"], cost = [1, 4] }
"""
STUDY = f"""{HEAD}\
[stages.meshing]
command = "sh mesh.sh {{{{a}}}} {{{{mesh}}}}"
outputs = "nodes"
[stages.static]
command = "sh static.sh {{{{stages}}}}"
takes = {{ meshing = "mesh.inp" }}
cost = 2
[stages.static.responses]
stress = 'peak (\\S+)'
[stages.weigh]
function = "model.py:weigh"
inputs = ["a", "nodes"]
outputs = ["mass"]
only_if = "stress <= 3"
"""
BY_HAND = f"""{HEAD}\
[stages.load]
inputs = ["a"]
outputs = ["force"]
[stages.static]
inputs = ["force", "stages", "mesh"]
outputs = ["stress", "mass"]
cost = 3
"""
posix = pytest.mark.skipif(sys.platform == "win32", reason="The solvers are shell scripts.")


@pytest.fixture
def study(cli):
    Path("mesh.sh").write_text('echo $1 > mesh.inp; echo "{\\"nodes\\": [1, ${#2}]}"')
    Path("static.sh").write_text('echo "peak $(cat mesh.inp)"')
    Path("model.py").write_text("def weigh(x):\n    return x['a'] * x['nodes'].sum()\n")
    Path("s.toml").write_text(STUDY)
    return Path("s.toml")


@posix
@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("cost = 2", "cots = 2", "line 13: stages.static.cots: Unknown key. Did you mean 'cost'?"),
        ("cost = 2", "cost = 0", "line 13: stages.static.cost: Its cost must be above 0"),
        ("cost = 2", "budget = 2", "line 13: stages.static.budget: Move this line above the first [table]."),
        ("{{stages}}", "{{stagse}}", "line 10: stages.static: It uses 'stagse' in the command"),
        ("{ meshing =", "{ mesher =", "line 12: stages.static.takes: It takes files from 'mesher'"),
        (
            '"nodes"\n',
            '["nodes", "stress"]\n',
            "line 14: stages.static.responses: Stages 'meshing' and 'static'",
        ),
        ("{{a}}", "{{mass}}", "meshing -> "),
        ("(\\S+)", "(\\S+", "line 15: stages.static.responses.stress"),
        ("cost = [1, 4]", "cost = [1]", "line 6: variables.mesh: The levels ['coarse', 'fine'] need 2 costs"),
        (" {{mesh}}", "", "line 6: variables.mesh: Nothing that runs is given this fidelity"),
        ("[stages.meshing]", "[analysis]\n[stages.meshing]", "line 7: analysis: Give [analysis] or [stages]"),
        ('outputs = ["mass"]', 'outputs = ["mas"]', "uses 'mass', which is neither a variable nor a stage's"),
    ],
)
def test_a_mistake_is_refused_with_its_line_and_names(cli, study, old, new, message):
    study.write_text(STUDY.replace(old, new, 1))
    assert message in cli.refusal("run", study)
    assert not Path("s.study").exists()


@posix
def test_a_variable_that_no_stage_sees_is_warned_of(cli, study):
    study.write_text(STUDY.replace(" {{stages}}", ""))
    with pytest.warns(UserWarning, match="No stage or formula uses 'stages'"):
        load_study(study)


@posix
def test_check_runs_each_stage_at_each_level_that_its_condition_allows(cli, study):
    found = cli.json("check", study)
    assert [level["responses"]["mass"] for level in found["levels"]] == [2.5 * 7, 2.5 * 5]
    assert [run["cost"] for run in found["runs"]] == [1 / 16, 1 / 4, 1 / 8, 1 / 2, 1 / 16, 1 / 4]
    assert found["fun"] == 12.5 and found["sources"]["stress"]["text"] == "peak 2.5"
    barred = cli("check", study, "--at", "a=4", "--at", "mesh=coarse")
    assert "Stage weigh was not run, because stress <= 3 is false" in barred.stdout
    assert "mesh = fine" not in barred.output and "static/stdout.txt, line 1:  peak 4" in barred.stdout
    Path("static.sh").write_text("exit 3")
    assert "The run of static at mesh = coarse failed" in cli("check", study, status=1).stderr


@posix
def test_check_says_when_the_costs_do_not_fit_the_times(cli, study):
    Path("mesh.sh").write_text("sleep 1; " + Path("mesh.sh").read_text())
    study.write_text(STUDY.replace("cost = 2", "cost = 2000"))
    assert "The stated costs do not fit" in cli("check", study, "--at", "mesh=fine").stderr


@posix
def test_a_run_prunes_by_stage_asks_by_stage_and_hands_its_history_on(cli, study):
    Path("d.csv").write_text("a,stages,mesh\n2,1,coarse\n2,1,fine\n4,1,fine\n1,1,fine\n2,2,fine\n")
    run = ["run", study, "--designs", "d.csv"]
    found = cli.json(*run, "--keep", "best")
    assert (found["fun"], found["cost"]) == (5, 0.25 + 1 + 0.75 + 1 + 0.5)
    kept = {
        stage: [p.name for p in sorted(Path("s.study/stages", stage).glob("*/0*"))]
        for stage in ("meshing", "static")
    }
    assert kept == {"meshing": ["0001", "0002", "0003", "0004"], "static": ["0004"]}
    assert "--budget 8" in cli("run", study, "--budget", 3).stderr
    cli("export", study, "-o", "old.csv")
    Path("t.toml").write_text('warm_start = "old.csv"\n' + STUDY)
    assert cli.json("run", "t.toml", "--designs", "d.csv")["cost"] == 0
    Path("model.py").write_text("def weigh(x):\n    return x['a']\n")
    assert "runs only weigh afresh" in cli.refusal(*run)
    assert cli.json(*run, "--on-change", "discard")["fun"] == 1
    assert len(list(Path("s.study/stages/static").glob("*/0*"))) == 1


def fill(**columns):
    sheet = pd.read_csv("next.csv")
    sheet.assign(**columns).to_csv("next.csv", index=False, float_format="%.11g")
    return sheet


@pytest.fixture
def sheet(cli):
    Path("d.csv").write_text("a,stages,mesh\n1.23456789012345,1,coarse\n1.23456789012345,2,fine\n3,1,fine\n")
    Path("s.toml").write_text('designs = "d.csv"\n' + BY_HAND)
    cli("ask", "s.toml", "-n", 3, "-o", "next.csv")


def test_sheets_carry_the_level_and_the_stages_and_take_any_of_them(cli, sheet):
    assert "Stage load of s.toml has no command" in cli.refusal("run", "s.toml")
    asked = fill(force=[5, None, 7], stress=[None, None, 2], mass=[None, None, 9])
    assert list(asked["stages_"]) == ["load static"] * 3 and list(asked["mesh"]) == ["coarse", "fine", "fine"]
    told = cli.json("tell", "s.toml", "next.csv")
    assert (told["pending"], told["result"]["fun"], told["warnings"]) == ([1, 2], 9, [])
    assert cli.json("tell", "s.toml", "next.csv")["recorded"] == []
    cli("ask", "s.toml", "-o", "next.csv")
    asked = fill(stress=[1, None], mass=[2, None], failure=[None, "static: diverged"])
    assert list(asked["stages_"]) == ["static"] * 2 and list(asked["force"]) == [5, 5]
    told = cli.json("tell", "s.toml", "next.csv")
    assert (told["failed"], told["pending"], told["result"]["fun"]) == ([2], [], 9)
    assert told["result"]["cost"] == (2 + 3 * 2.25) / 4
    assert cli.json("tell", "s.toml", "next.csv")["recorded"] == []
    fill(stress=[1, 2], mass=[2, 4], failure=None)
    late = cli.json("tell", "s.toml", "next.csv")["result"]
    assert (late["fun"], late["cost"]) == (4, told["result"]["cost"])


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"force": [5, 6, 7]}, "line 3: Another row gives stage load the same inputs"),
        ({"force": 5, "stress": [1, 1, 1]}, "line 2: Stage 'static' also gives 'mass'"),
        ({"stress": 1, "mass": 1}, "line 2: Stage 'static' is fed by 'load'"),
        ({"force": 5, "stress": 1, "mass": 1, "failure": "no"}, "has the failure 'no', but has results"),
    ],
)
def test_a_sheet_that_contradicts_itself_records_nothing(cli, sheet, columns, message):
    fill(**columns)
    before = Path("s.study/journal.jsonl").read_bytes()
    assert message in cli.refusal("tell", "s.toml", "next.csv")
    assert Path("s.study/journal.jsonl").read_bytes() == before


def test_a_sheet_corrects_a_dropped_analysis_and_never_moves_an_old_output(cli, sheet):
    fill(force=[5, None, 7], stress=[None, None, 2], mass=[None, None, 9])
    cli("tell", "s.toml", "next.csv")
    fill(mass=[None, None, 8])
    assert "voropt drop s.toml 3" in cli.refusal("tell", "s.toml", "next.csv")
    cli("drop", "s.toml", 3)
    fill(mass=[None, None, 9])
    assert cli.json("tell", "s.toml", "next.csv")["recorded"] == []
    fill(mass=[None, None, 8])
    assert cli.json("tell", "s.toml", "next.csv")["result"]["fun"] == 8
    cli("ask", "s.toml", "-o", "next.csv")
    fill(a=1.2, stress=1, mass=1)
    assert "before its values were changed" in cli.refusal("tell", "s.toml", "next.csv")


def test_sheets_carry_the_level_without_stages(cli):
    Path("d.csv").write_text("a,stages,mesh\n2,1,coarse\n2,1,fine\n")
    Path("s.toml").write_text('designs = "d.csv"\n' + HEAD)
    cli("ask", "s.toml", "-n", 2, "-o", "next.csv")
    fill(mass=[1, 2], stress=1)
    told = cli.json("tell", "s.toml", "next.csv")
    assert (told["result"]["fun"], told["result"]["cost"], told["warnings"]) == (2, 1.25, [])
    pd.read_csv("next.csv").drop(columns="mesh").to_csv("next.csv", index=False)
    assert "no column 'mesh'" in cli.refusal("tell", "s.toml", "next.csv")


def test_a_noisy_stages_repeats_each_count_once(cli):
    Path("s.toml").write_text('noisy = ["stress"]\n' + BY_HAND)
    rows = "".join(f"2,1,fine,5,{stress},4\n" for stress in (1, 1.1, 0.9))
    Path("mine.csv").write_text("a,stages,mesh,force,stress,mass\n" + rows)
    assert [cli.json("tell", "s.toml", "mine.csv")["recorded"] for _ in range(2)] == [[1, 2, 3], []]
