"""A design is blamed only for its own failure."""

import os
import shutil
import signal
import subprocess
import sys
import warnings
from contextlib import suppress

import psutil
import pytest

from optimizers import minimize, snapshot
from problems import AnalysisError, Problem, ProblemError
from tests.optimizers.running.solvers import GATED, Bench, exit_status, values
from tests.optimizers.simple import Wander, bowl, counted, make

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="The tests use fork, signals and shell scripts."),
    pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning", "ignore:Analysis .* starts again"),
]

FILL = "head -c 9000000 /dev/zero > scratch 2> /dev/null"


@pytest.fixture
def small_disk(tmp_path):
    (disk := tmp_path / "disk").mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=3m", "tmpfs", disk]
    if not shutil.which("mount") or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("A small file system cannot be mounted here.")
    yield disk
    subprocess.run(["umount", "--lazy", disk])


@pytest.mark.parametrize(
    "text",
    [
        f"{FILL} || {{ rm scratch; exit 1; }}",
        f"printf '%4089s\\n' log; {FILL}; echo f = 1234.5 2> /dev/null; exit 0",
        f"printf '%4089s\\n' log; {FILL}; echo f = 1234.5 2> /dev/null; rm scratch",
    ],
    ids=["fails and cleans up", "is cut short", "is cut short and cleans up"],
)
def test_a_disk_that_fills_stops_the_run_and_its_output_is_no_result(tmp_path, small_disk, text):
    bench = Bench(tmp_path, f'[ -e "$ROOT/gate" ] && echo f = 1234.5 && exit\n{text}')
    bench.directory = small_disk / "s.study"
    with pytest.raises(ProblemError, match="disk is full"):
        bench.run()
    assert not bench.record.analyses
    (bench.directory / "analyses/0001/scratch").unlink(missing_ok=True)
    bench.open_gate()
    assert values(bench.run()) == {1: 1234.5}


def test_a_failure_on_a_small_disk_with_room_is_still_the_designs(tmp_path, small_disk):
    with pytest.raises(AnalysisError, match="status 3"):
        Bench(tmp_path, "echo diverged; exit 3").run(directory=small_disk / "s.study")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("echo 'write /scratch/a: Disk quota exceeded' >&2; exit 1", "disk is full"),
        ('mv "$ROOT/mesh" "$ROOT/away"; cat mesh', "mesh is missing"),
        ('mv "$ROOT/mesh" "$ROOT/away"; echo g = 1', "mesh is missing"),
        ("no-such-solver", "not to blame.*no-such-solver.*not found"),
    ],
)
def test_the_surroundings_stop_the_run_and_leave_the_design_open(tmp_path, text, message):
    (tmp_path / "mesh").touch()
    bench = Bench(tmp_path, f'[ -e "$ROOT/gate" ] && echo f = 5 && exit\n{text}', links="mesh")
    with pytest.raises(ProblemError, match=message):
        bench.run(9)
    assert (bench.record.spent, list(bench.record.pending)) == (0, [1])
    (tmp_path / "mesh").touch()
    bench.open_gate()
    assert values(bench.run()) == {1: 5}


def test_an_input_that_goes_missing_between_analyses_starts_no_solver(tmp_path):
    (tmp_path / "mesh").touch()
    bench = Bench(tmp_path, files="mesh")
    bench.open_gate()
    with pytest.raises(ProblemError, match="mesh is missing"):
        bench.run(9, callback=lambda _: (tmp_path / "mesh").unlink())
    assert bench.started == [1] and bench.record.failures == 0


@pytest.mark.parametrize("ending", ["exit 1", "echo f = -1; exit 0"])
def test_a_shutdown_is_neither_a_failure_nor_a_result(tmp_path, ending):
    bench = Bench(tmp_path, f"trap '{ending}' TERM" + GATED)
    with bench.forked() as run:
        (solver,) = bench.await_starts(1)
        for pid in (psutil.Process(solver).ppid(), solver, run.pid):
            with suppress(ProcessLookupError):  # the keeper may have been quicker
                os.kill(pid, signal.SIGTERM)
        assert exit_status(run) == 130
    bench.open_gate()
    assert values(bench.run()) == {1: 1}


def test_a_solver_that_is_terminated_fails_only_the_second_time(tmp_path):
    text = 'echo $1 >> "$ROOT/started"; [ $1 = 2.0 ] || mkdir "$ROOT/once" && kill -TERM $$; echo f = $1'
    bench = Bench(tmp_path, text)
    result = bench.run(2, workers=2)
    assert values(result) == {1: 1, 2: None} and bench.started == [1, 1, 2, 2]
    assert "killed by SIGTERM" in result.history["failure"][2]


@pytest.mark.parametrize("victim", ["$PPID", "$$"], ids=["worker", "its solver"])
def test_a_python_analysis_that_is_terminated_once_has_not_failed(tmp_path, victim):
    def analysis(x):
        if not (tmp_path / "once").exists():
            (tmp_path / "once").touch()
            subprocess.run(["sh", "-c", f"kill -TERM {victim}"], check=True)
        return bowl(x)

    assert minimize(make(analysis), method=Wander, budget=1, isolate=True).analyses[0].failure is None


def test_an_attempt_that_is_lost_again_and_again_stops_the_run(tmp_path):
    bench = Bench(tmp_path, "kill -KILL $PPID")
    with pytest.raises(ProblemError, match="lost 3 times"):
        bench.run()
    assert not bench.record.analyses


def test_a_retry_runs_again_and_the_runs_time_out_holds(tmp_path):
    bench = Bench(tmp_path, 'mkdir "$ROOT/once" && exec sleep 60; echo f = $1')
    assert values(bench.run(retries=1, timeout=1)) == {1: 1}
    assert bench.folders == ["0001", "0001.attempt1"]


def test_a_command_that_only_submits_is_noticed_at_the_first_analysis(tmp_path):
    (tmp_path / "job.sh").write_text(GATED)
    for text in ("echo Submitted batch job 12", 'setsid sh -c "sh job.sh $1 &"'):
        bench = Bench(tmp_path, text, files="job.sh")
        with pytest.raises(AnalysisError, match=r"(?s)\(1 so far.*returned before its job.*analysis.queue"):
            bench.run(30)


def test_a_response_that_is_left_out_quotes_the_solvers_error(tmp_path):
    bench = Bench(tmp_path, "echo memory = 9; [ $1 = 2.0 ] && echo f = 2 || echo 'Error: too short' >&2")
    failure = bench.run(2).analyses[0].failure
    assert failure.splitlines()[0] == "The analysis did not return 'f'. The solver said: Error: too short"


def test_failed_designs_can_be_run_again_at_no_cost_to_the_budget(tmp_path):
    licence = [False]
    analysis = counted(lambda x: bowl(x) if licence[0] or x["a"] < 2 else None)
    settings = {"method": "space-filling", "budget": 6, "directory": tmp_path}
    failed = [a.x for a in minimize(make(analysis), **settings).analyses if a.failure]
    licence[0] = True
    for _ in range(2):
        result = minimize(make(analysis), rerun_failed=True, **settings)
    assert failed and analysis.calls[6:] == failed
    for analyses in (result.analyses, snapshot(tmp_path).record.analyses):
        assert len(analyses) == 6 and not any(analysis.failure for analysis in analyses)


def test_identical_responses_are_reported_early():
    seen = []
    with warnings.catch_warnings(record=True, action="always") as caught:
        problem = Problem(lambda x: {"f": 3.0, "clock": len(seen)}, {"a": (0, 1)}, minimize="f")
        result = minimize(
            problem, method="space-filling", budget=5, callback=lambda _: seen.append(len(caught))
        )
    assert seen == [0, 0, 1, 1, 1] and "may not be reaching the solver" in result.message
    with warnings.catch_warnings(action="error"):
        assert "reaching" not in minimize(make(), method="space-filling", budget=5).message
