"""A solver that goes on after both the run and its keeper were killed."""

import sys
import threading
from pathlib import Path

import pytest

from optimizers import snapshot
from problems import AnalysisError
from tests.optimizers.running.solvers import Bench, kill_keeper, values
from tests.optimizers.simple import eventually, is_gone

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="The tests use fork, signals and shell scripts."),
    pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning", "ignore:Analysis .* starts again"),
]

# The first attempt waits, and then does what the test says. Any other gives 1234.5.
SOLVER = """
echo "$1 $$" >> "$ROOT/started"
mkdir "$ROOT/once" 2> /dev/null || { echo f = 1234.5 | tee out; echo DONE; exit; }
until [ -e "$ROOT/gate" ]; do sleep 0.02; done
"""
IN_FILE = {"responses": {"f": {"file": "out"}}}


def orphaned(root, ending, success="DONE", **settings):
    bench = Bench(root, SOLVER + ending, success=success, **settings)
    with bench.forked():
        (solver,) = bench.await_starts(1)
        eventually(lambda: str(solver) in "".join(map(Path.read_text, bench.directory.glob("*/*/.running"))))
    kill_keeper(solver)
    return bench, solver


@pytest.mark.parametrize(
    ("ending", "settings"),
    [("echo f = 7; echo DONE; echo Goodbye", {}), ("echo f = 7 > out; echo DONE", IN_FILE)],
)
def test_output_that_proves_itself_complete_is_collected(tmp_path, ending, settings):
    bench, solver = orphaned(tmp_path, ending, **settings)
    bench.open_gate()
    eventually(lambda: is_gone(solver))
    with pytest.warns(UserWarning, match="exit status is unknown"):
        assert values(bench.run()) == {1: 7} and bench.started == [1]


def test_a_solver_that_still_runs_is_waited_for(tmp_path):
    bench, _ = orphaned(tmp_path, "sleep 0.5; echo f = 7; echo DONE")
    threading.Thread(
        target=lambda: (eventually(lambda: snapshot(bench.directory).live), bench.open_gate())
    ).start()
    with pytest.warns(UserWarning, match="exit status is unknown"):
        assert values(bench.run()) == {1: 7} and bench.started == [1]


def test_it_still_has_its_time_out(tmp_path):
    bench, solver = orphaned(tmp_path, "", timeout=3)
    with pytest.raises(AnalysisError, match="Timed out"):
        bench.run()
    assert is_gone(solver) and bench.started == [1]


@pytest.mark.filterwarnings("ignore:The process that watched")
@pytest.mark.parametrize(
    ("ending", "settings"),
    [
        pytest.param("echo f = 12", {}, id="no sign"),
        pytest.param("echo f = 12; echo DONE", {"success": []}, id="no pattern"),
        pytest.param("echo DONE; echo f = 12", {}, id="results after the sign"),
        pytest.param("echo DONE; sleep 0.05; echo f = 12 > out", IN_FILE, id="a file after the sign"),
        pytest.param("printf 'f = 12' > out; echo DONE", IN_FILE, id="a file that is cut"),
        pytest.param("echo g = 12; echo DONE", {}, id="a response is missing"),
        pytest.param("echo f = 12; echo BAD; echo DONE", {"failure": "BAD"}, id="a failure pattern"),
        pytest.param("echo f = 12; echo DONE; sleep 60 &", {}, id="work in the background"),
        pytest.param(
            "echo f = 12; echo DONE", {"command": ["sh solver.sh {{a}}", "true"]}, id="another step"
        ),
    ],
)
def test_anything_less_is_run_again(tmp_path, ending, settings):
    bench, solver = orphaned(tmp_path, ending, **settings)
    bench.open_gate()
    eventually(lambda: is_gone(solver))
    assert values(bench.run()) == {1: 1234.5} and bench.started == [1, 1]
