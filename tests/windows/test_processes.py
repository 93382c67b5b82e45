"""Solvers on Windows: ending their whole tree, outliving a run, and who is blamed when they cannot start."""

import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest

from optimizers import minimize, snapshot
from problems import AnalysisError, Problem, ProblemError, Program
from tests.optimizers.simple import eventually, is_gone, lines, listed

pytestmark = pytest.mark.filterwarnings("ignore:Analysis .* starts again")

# It waits for the file "gate", so that a test decides when it finishes.
MODEL = """
import os, pathlib, sys, time
def f(x):
    root = pathlib.Path(__file__).parent
    (root / f"started-{os.getpid()}").touch()
    while not (root / "gate").exists():
        time.sleep(0.05)
    return {"f": x["a"]}
if __name__ == "__main__":
    print("f =", f({"a": sys.argv[1]})["f"], "\\nDONE")
"""
# Its solver's parent is gone at once, so that no walk over parents finds the solver.
LAUNCHER = """
import pathlib, subprocess, sys, time
def f(x):
    solver = [sys.executable, str(pathlib.Path(__file__).with_name("model.py")), "1"]
    subprocess.run([sys.executable, "-c", f"import subprocess; subprocess.Popen({solver})"])
    time.sleep(300)
if __name__ == "__main__":
    f(None)
"""
STUDY = 'minimize = "f"\nbudget = 1\nmethod = "space-filling"\n[variables]\na = [1, 2]\n[analysis]\n'
KINDS = {"program": 'command = "python NAME.py {{a}}"', "function": 'function = "NAME.py:f"'}
# The run has a console of its own, to which it sends Ctrl-C when it is told to.
RUN = """
import os, signal, threading, time
def press():
    while not os.path.exists("press"):
        time.sleep(0.05)
    os.kill(0, signal.CTRL_C_EVENT)
threading.Thread(target=press, daemon=True).start()
from voropt.__main__ import main
main()
"""


def study(kind, name="model", more=""):
    Path("model.py").write_text(MODEL)
    Path("launcher.py").write_text(LAUNCHER)
    Path("s.toml").write_text(STUDY + KINDS[kind].replace("NAME", name) + "\n" + more)


def solvers():
    return [int(path.name.partition("-")[2]) for path in Path().glob("started-*")]


@contextmanager
def running(count=1, *options):
    """The run in another process, once so many solvers have started. It is killed at the end of the block."""
    command = [sys.executable, "-c", RUN, "run", "s.toml", "--quiet", *options]
    with Path("log").open("wb") as log:
        streams = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
        run = subprocess.Popen(command, creationflags=subprocess.CREATE_NO_WINDOW, **streams)
    try:
        eventually(lambda: len(solvers()) == count or run.poll() is not None, 120)
        assert run.poll() is None, lines(Path("log"))
        yield run
    finally:
        run.kill()
        run.wait()


def optimise(analysis, folder, budget=1, **keywords):
    problem = Problem(analysis, {"a": (0, 9)}, minimize="f")
    return minimize(problem, method=listed([1], [2]), budget=budget, directory=folder / "s.study", **keywords)


@pytest.mark.parametrize("kind", KINDS)
def test_solvers_outlive_a_killed_run_and_are_collected(cli, kind):
    study(kind)
    with running(2, "--workers=2", "--budget=2"):
        assert cli.json("status", "s.toml")["running"]
        assert "Another run is using" in cli.refusal("run", "s.toml")
    status = cli.json("status", "s.toml")
    assert not status["running"] and [each["state"] for each in status["attempts"]] == ["running"] * 2
    Path("gate").touch()
    cli("run", "s.toml", "--budget=2")
    record = snapshot("s.study").record
    assert [each.responses["f"] for each in record.analyses] == [each.x["a"] for each in record.analyses]
    assert record.spent == len(solvers()) == 2


def test_a_solver_that_loses_its_keeper_too_is_collected(cli):
    study("program", more='success = "DONE"')
    with running():
        (keeper,) = [p for p in psutil.Process(solvers()[0]).parents()[:3] if "-I" in p.cmdline()][:1]
    keeper.kill()
    Path("gate").touch()
    with pytest.warns(UserWarning, match="exit status is unknown"):
        from voropt.studyfile.loading import load_study

        minimize(load_study(Path("s.toml")).problem, budget=1, directory="s.study")
    assert len(snapshot("s.study").record.usable) == len(solvers()) == 1


@pytest.mark.parametrize("kind", KINDS)
def test_a_time_out_ends_a_launchers_orphan(cli, kind):
    study(kind, "launcher", "timeout = 6")
    assert "Timed out" in cli("run", "s.toml", status=1).stderr
    assert list(map(is_gone, solvers())) == [True]


@pytest.mark.parametrize("kind", KINDS)
def test_ctrl_c_ends_a_launchers_orphan_and_blames_no_design(cli, kind):
    study(kind, "launcher")
    with running() as run:
        Path("press").touch()
        assert run.wait(60) == 130
    assert list(map(is_gone, solvers())) == [True] and not snapshot("s.study").record.analyses


@pytest.mark.parametrize("kind", KINDS)
def test_cancel_ends_a_launchers_orphan(cli, kind):
    study(kind, "launcher")
    with running():
        pass
    assert cli.json("cancel", "s.toml") == {"cancelled": [1]}
    assert list(map(is_gone, solvers())) == [True]


def test_workers_run_a_closure_and_a_time_out_ends_its_children(cli, tmp_path):
    study("program")

    def analysis(x):
        if x["a"] == 2:
            subprocess.run([sys.executable, tmp_path / "launcher.py"])
        return {"f": x["a"]}

    result = optimise(analysis, tmp_path, 2, workers=2, timeout=6)
    assert result.fun == 1 and "timed out" in result.history["failure"][2]
    assert list(map(is_gone, solvers())) == [True]


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("damaged.exe", "could not be started"),
        ("alone.exe", "a DLL is missing"),
        ("calls.bat", "no_such_solver"),
        ("interrupted.bat", None),
    ],
)
def test_what_cannot_start_blames_no_design(tmp_path, command, words):
    (tmp_path / "damaged.exe").write_bytes(b"\0" * 100)
    shutil.copy(Path(sys.base_prefix, "python.exe"), tmp_path / "alone.exe")
    (tmp_path / "calls.bat").write_text("@no_such_solver\n")
    ctrl_c = 0xC000013A - 2**32
    (tmp_path / "interrupted.bat").write_text(
        f"@echo off\nif exist ..\\0001.attempt1 goto again\nexit {ctrl_c}\n:again\necho f = 1\n"
    )
    program = Program(command, base=tmp_path, environment={"PATH": os.environ["WINDIR"]})
    if words is None:
        assert optimise(program, tmp_path).fun == 1
        return
    with pytest.raises(ProblemError, match=f"(?s)not to blame.*{words}"):
        optimise(program, tmp_path)
    assert not snapshot(tmp_path / "s.study").record.analyses


def test_a_solvers_own_status_is_the_designs_failure_and_a_retry_starts_clean(tmp_path):
    (tmp_path / "fails.bat").write_text("@exit /b 3\n")
    with pytest.raises(AnalysisError, match="exited with status 3"):
        optimise(Program("fails", base=tmp_path), tmp_path, retries=1)
    assert (tmp_path / "s.study/analyses/0001.attempt1").is_dir()


@pytest.mark.parametrize("command", ["go.bat", "go", "cmd /c go.bat", r".\go.bat"])
def test_a_batch_file_that_goes_to_its_own_folder_runs_in_the_analysiss(tmp_path, command):
    (base := tmp_path / "with a blank").mkdir()
    (base / "go.bat").write_text("@echo off\ncd /d %~dp0\ncopy size.txt out.txt > nul\ncall .\\show.bat\n")
    (base / "show.bat").write_text("type out.txt\n")
    (base / "size.txt").write_text("f = {{a}}\n")
    assert Program(command, base=base, templates="size.txt")({"a": 2.5}) == {"f": 2.5}
    assert not (base / "out.txt").exists()


def test_a_batch_files_argument_stays_text(tmp_path):
    (tmp_path / "go.bat").write_text("@echo off\necho %1> got.txt\necho f = 1\n")
    program = Program("go.bat {{name}}", base=tmp_path)
    assert program.run_in({"name": "R&D"}, tmp_path / "run", 1) == {"f": 1}
    assert lines(tmp_path / "run/got.txt") == ['"R&D"']


def test_the_solver_and_the_function_may_be_on_another_drive(cli, tmp_path):
    script = Path(__file__).with_name("far_model.py")
    if script.drive == tmp_path.drive:
        pytest.skip("The tests and their temporary folder are on one drive.")
    for name, line in {
        "a": f'command = \'"{sys.executable}" "{script}" {{{{a}}}}\'',
        "b": f"function = '{script}:f'",
    }.items():
        Path(f"{name}.toml").write_text(STUDY + line)
        assert cli.json("run", f"{name}.toml")["responses"] == {"f": 7}
