import contextlib
import csv
import io
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from typer.testing import CliRunner

from voropt.cli.app import COMMANDS, app

STUDY = """\
budget = 6
method = "space-filling"
minimize = "y"
constraints = ["z >= 0.2"]
[variables]
a = [0, 1]
[analysis]
function = "model.py:f"
"""
MODEL = """
def f(x):
    print("chatter")
    return {"y": (x["a"] - 0.3) ** 2, "z": x["a"]}
"""


def voropt(*arguments, status=0):
    result = CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def as_json(*arguments, status=0):
    return json.loads(voropt(*arguments, "--json", status=status).stdout)


def edit(name, old, new):
    text = Path(name).read_text()
    assert old in text
    Path(name).write_text(text.replace(old, new))


@pytest.fixture(autouse=True)
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("s.toml").write_text(STUDY)
    Path("model.py").write_text(MODEL)


def test_the_starter_study_runs_as_it_is():
    voropt("init", "demo")
    assert "not an empty folder" in voropt("init", "demo", status=2).stderr
    checked = as_json("check", "demo", "--at", "width=20", "--at", "height=100")
    assert checked["responses"]["stress"] == pytest.approx(6 * 5000 * 1000 / (20 * 100**2))
    assert "has not been run" in voropt("status", "demo", status=2).stderr

    run = voropt("run", "demo/study.toml", "--target", 17.2)
    assert "/30, best mass" in run.stderr
    assert "\x1b" not in run.output
    row = next(line for line in run.stdout.splitlines() if line.startswith("stress <= 250")).split()
    assert row[5] == "MPa"
    assert float(row[6]) == pytest.approx(100 * (1 - float(row[3]) / float(row[4])), abs=0.01)
    width = (4 * 5000 * 1000**3 / (210_000 * 5 * 64)) ** 0.25  # the deflection and the ratio are active
    assert as_json("status", "demo")["result"]["fun"] == pytest.approx(7.85e-3 * 4 * width**2, rel=5e-3)


def test_check_can_read_again_without_running():
    voropt("init", "demo")
    edit("demo/study.toml", "max stress", "peak stress")
    assert "peak stress" in voropt("check", "demo", status=1).stderr
    edit("demo/study.toml", "peak stress", "max stress")
    Path("demo/solver.py").write_text("raise SystemExit(1)")
    assert as_json("check", "demo", "--reread")["feasible"]


def test_a_dakota_drivers_gradients_are_checked_and_used():
    analysis = 'command = "python -S driver.py"\ndakota = { responses = ["y", "z"], gradients = true }'
    edit("s.toml", 'function = "model.py:f"', analysis)
    Path("driver.py").write_text("""
import sys
a = float(open(sys.argv[1]).readlines()[1].split()[0])
open(sys.argv[2], "w").write(f"{(a - 0.3) ** 2} {a} [{3 * (a - 0.3)}] [1]")
""")
    assert "y by a: supplied 0.6, found 0.4" in voropt("check", "s.toml", "--gradients", status=1).stdout
    edit("driver.py", "3 * ", "2 * ")
    assert as_json("check", "s.toml", "--gradients")["ok"]
    assert as_json("run", "s.toml", "--method", "sqp", "--budget", 20)["x"]["a"] == pytest.approx(
        0.3, abs=1e-4
    )
    assert "difference" not in {row["rule"] for row in as_json("export", "s.toml")}


def test_resuming_pays_only_for_new_analyses_and_limits_may_change():
    first = as_json("run", "s.toml")
    assert {"x", "fun", "responses", "feasible", "violation", "nfev", "message"} <= first.keys()
    edit("s.toml", "0.2", "0.6")
    second = voropt("run", "s.toml", "--budget", 8, "--workers", 2, "--json")
    assert second.stderr.count("/8, ") == 2
    assert json.loads(second.stdout)["x"]["a"] >= 0.6
    assert as_json("status", "s.study")["nfev"] == 8


def test_a_run_whose_budget_was_already_used_says_how_to_go_on():
    assert "Nothing new" not in voropt("run", "s.toml").stderr
    edit("s.toml", "z >= 0.2", "z >= 0.5")
    assert "raise it: --budget 12" in voropt("run", "s.toml").stderr
    assert "Nothing new" not in voropt("run", "s.toml", "--budget", 12, "--target", 1).stderr


@pytest.mark.parametrize("command", [each for group in COMMANDS.values() for each in group])
def test_every_command_takes_json(command):
    assert "--json" in voropt(command.__name__, "--help").stdout


def test_init_names_its_files_in_json():
    written = as_json("init", "demo")
    assert sorted(map(Path, written["files"])) == sorted(Path("demo").iterdir())
    assert as_json("check", written["study"], "--no-run")["valid"]


def test_a_changed_analysis_is_a_question():
    voropt("run", "s.toml")
    edit("model.py", "0.3", "0.4")
    question = voropt("run", "s.toml", status=2).stderr
    assert "file model.py changed" in question
    assert "--on-change keep" in question
    assert "/6, " not in voropt("run", "s.toml", "--on-change", "keep").stderr
    edit("model.py", "0.4", "0.5")
    fresh = as_json("run", "s.toml", "--on-change", "discard")
    assert fresh["fun"] == (fresh["x"]["a"] - 0.5) ** 2


def test_a_misspelt_response_stops_the_run_and_keeps_the_analysis():
    edit("s.toml", '"y"', '"yy"')
    assert "It returned: y, z" in voropt("run", "s.toml", status=2).stderr
    assert as_json("status", "s.toml")["nfev"] == 1


def test_bad_input_exits_2_and_leaves_nothing():
    for arguments in (["absent.toml"], ["model.py"], ["s.toml", "--budget", 0], ["s.toml", "--keep", "some"]):
        result = voropt("run", *arguments, "--json", status=2)
        assert (result.stdout, result.stderr[:6]) == ("", "Error:")
    assert not Path("s.study").exists()
    edit("s.toml", "[variables]", "options = { absent = 1 }\n[variables]")
    assert "absent" in voropt("check", "s.toml", "--no-run", status=2).stderr


def test_nothing_feasible_exits_1_with_the_blocking_constraint():
    edit("s.toml", "0.2", "2")
    shown = voropt("run", "s.toml", status=1).stdout
    assert "NOT FEASIBLE" in shown
    assert any(line.startswith("z >= 2") and "BROKEN" in line for line in shown.splitlines())


def test_every_analysis_failing_exits_1_with_the_traceback():
    edit("model.py", 'x["a"] - 0.3', 'x["b"]')
    assert 'model.py", line 4' in voropt("run", "s.toml", "--budget", 50, "-q", status=1).stderr
    assert as_json("status", "s.toml")["nfev"] < 10
    assert "failed: KeyError: 'b'" in voropt("status", "s.toml").stdout


def test_a_solver_that_stops_working_exits_1_with_the_best_so_far():
    edit("model.py", 'print("chatter")', "import os; assert int(os.environ['VOROPT_ANALYSIS']) < 4")
    result = as_json("run", "s.toml", "--budget", 200, status=1)
    assert result["feasible"]
    assert result["nfev"] < 200


def test_a_solvers_words_stay_text_in_the_terminal_and_the_spreadsheet():
    reason = "=1+1 [bold]x[/red] \x1b[2J"
    edit(
        "model.py",
        'print("chatter")',
        f"from problems import AnalysisError\n    if x['a'] > 0.6: raise AnalysisError({reason!r})",
    )
    for shown in (voropt("run", "s.toml").stderr, voropt("status", "s.toml").stdout):
        assert r"=1+1 [bold]x[/red] \x1b[2J" in shown
    rows = list(csv.DictReader(io.StringIO(voropt("export", "s.toml").stdout)))
    assert len(rows) == len(as_json("export", "s.toml")) == 6
    assert {row["failure"][:5] for row in rows if float(row["a"]) > 0.6} == {"'=1+1"}


def test_an_export_warm_starts_another_study():
    first = as_json("run", "s.toml")
    voropt("export", "s.toml", "-o", "old.csv")
    voropt("export", "s.toml", "-o", "s.toml", status=2)
    Path("t.toml").write_text('warm_start = "old.csv"\ndirectory = "state"\n' + STUDY)
    assert as_json("run", "t.toml", "--budget", 1)["fun"] <= first["fun"]
    status = as_json("status", "t.toml")
    assert (status["imported"], status["nfev"], Path(status["directory"]).name) == (6, 1, "state")


@pytest.mark.parametrize("keep", ["all", "best", "failed"])
def test_the_keep_policy(keep):
    edit("model.py", "    return", "    assert x['a'] < 0.7\n    return")
    best = as_json("run", "s.toml", "--keep", keep, "--budget", 12)["number"]
    failed = {each["number"] for each in as_json("status", "s.toml")["failures"]}
    expected = {"all": set(range(1, 13)), "best": failed | {best}, "failed": failed}[keep]
    assert failed
    assert {int(folder.name) for folder in Path("s.study/analyses").iterdir()} == expected


def test_a_dask_scheduler():
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp", "processes": False}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **local) as cluster:
        assert as_json("run", "s.toml", "--scheduler", cluster.scheduler_address)["nfev"] == 6
        assert cluster.workers[0].state.executed_count == 6


def count_sleepers(processes):
    count = 0
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            count += process.name() == "sleep"
    return count


@pytest.mark.skipif(os.name != "posix", reason="It sends POSIX signals.")
@pytest.mark.parametrize(
    ("stop", "analysis"),
    [(signal.SIGINT, 'function = "model.py:f"'), (signal.SIGTERM, 'command = "python -S model.py {{a}}"')],
)
def test_an_interrupted_run_leaves_no_child_and_resumes(stop, analysis):
    edit("s.toml", 'function = "model.py:f"', analysis)
    Path("model.py").write_text(f"""
import json, os, subprocess, sys
def f(x):
    if int(os.environ["VOROPT_ANALYSIS"]) > 2 and os.path.exists({str(Path("hang").absolute())!r}):
        subprocess.run(["sleep", "300"])
    return {{"y": x["a"], "z": 1}}
if __name__ == "__main__":
    print(json.dumps(f({{"a": float(sys.argv[1])}})))
""")
    Path("hang").touch()
    command = [sys.executable, "-m", "voropt", "run", "s.toml", "--workers", "2", "--json"]
    default = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731  (a background shell ignores it)
    with subprocess.Popen(command, stdout=subprocess.PIPE, preexec_fn=default) as run:
        try:
            deadline = time.monotonic() + 120
            while count_sleepers(children := psutil.Process(run.pid).children(recursive=True)) < 2:
                assert time.monotonic() < deadline
                time.sleep(0.2)
            status = as_json("status", "s.toml")
            assert (status["running"], status["nfev"]) == (True, 2)
            assert status["pending"] in (2, 3)  # one for each worker, and perhaps one chosen ahead
            assert "Another run" in voropt("run", "s.toml", status=2).stderr
        finally:
            run.send_signal(stop)
        assert json.loads(run.communicate()[0])["nfev"] == 2
    assert run.returncode == 130
    assert not [child for child in children if child.is_running() and child.status() != psutil.STATUS_ZOMBIE]
    Path("hang").unlink()
    assert voropt("run", "s.toml").stderr.count("/6, ") == 4
