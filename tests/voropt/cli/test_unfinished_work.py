"""The commands, on work that no run has recorded yet."""

import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from optimizers import minimize
from problems import Problem
from tests.optimizers.running.solvers import Bench
from tests.optimizers.simple import Wander, is_gone, make
from voropt.cli.progress import Display

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="The tests use fork and shell scripts."),
    pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning"),
]

STUDY = """\
budget = 3
method = "space-filling"
minimize = "f"
[variables]
a = [0, 1]
[analysis]
function = "model.py:f"
"""
MODEL = """
import errno, os
def f(x):
    if os.path.exists("full"):
        raise RuntimeError("no result") from OSError(errno.ENOSPC, "No space left on device")
    assert os.path.exists("licence") or os.environ["VOROPT_ANALYSIS"] == "1"
    return {"f": x["a"]}
"""


@pytest.fixture
def study(cli):
    Path("s.toml").write_text(STUDY)
    Path("model.py").write_text(MODEL)


def test_status_shows_solvers_that_outlived_their_run_and_cancel_ends_them(cli, tmp_path):
    bench = Bench(tmp_path)
    with bench.forked(2, workers=2):
        solvers = bench.await_starts(2)
        assert "Another run" in cli.refusal("cancel", "s.study")
    assert "2 running" in cli("status", "s.study").stdout
    assert [each["state"] for each in cli.json("status", "s.study")["attempts"]] == ["running"] * 2
    assert cli.json("cancel", "s.study") == {"cancelled": [1, 2]} and all(map(is_gone, solvers))
    status = cli.json("status", "s.study")
    assert (status["attempts"], status["pending"], status["failures"]) == ([], 2, [])


def test_a_functions_full_disk_is_no_failure_and_real_failures_can_be_run_again(cli, study):
    Path("full").touch()
    assert "disk is full" in cli.refusal("run", "s.toml")
    Path("full").unlink()
    assert "3 analyses, 2 failed" in cli("run", "s.toml").stdout
    Path("licence").touch()
    assert "3 analyses. " in cli("run", "s.toml", "--rerun-failed").stdout


def test_a_run_goes_on_when_nobody_reads_its_progress(cli, study):
    Path("licence").touch()
    unread, progress = os.pipe()
    os.close(unread)
    done = subprocess.run(
        [sys.executable, "-m", "voropt", "run", "s.toml"], stdout=subprocess.PIPE, stderr=progress
    )
    os.close(progress)
    assert done.returncode == 0 and b"3 analyses" in done.stdout


def test_the_time_left_is_a_bound_since_a_run_may_stop_early(capsys):
    problem, seen = make(), []
    minimize(problem, method=Wander, budget=10, callback=lambda progress: seen.append(progress) or True)
    Display(problem, None, quiet=False)(replace(seen[0], elapsed=7200.0))
    assert "at most 20 h left" in capsys.readouterr().err


def test_the_progress_shows_the_gain_that_a_step_was_to_make(capsys):
    """A model of a parabola is soon exact, so its step gains all that is left, and then nothing is."""
    problem, seen = Problem(lambda x: (x["a"] - 1) ** 2, {"a": (-4, 9)}), []
    minimize(problem, budget=12, callback=seen.append)
    with Display(problem, None, quiet=False) as display:
        for progress in seen:
            display(progress)
    lines = capsys.readouterr().err.splitlines()
    step = next(k for k, progress in enumerate(seen) if progress.fun < 1e-4)
    gain = float(lines[step].partition("expected gain ")[2].partition(",")[0])
    assert gain == pytest.approx(seen[step - 1].fun, rel=0.2)
    assert "gain" not in lines[0] and any("no gain expected nearby" in line for line in lines[step:])
