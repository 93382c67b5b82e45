"""An analysis outlives the run that started it."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from optimizers import ChangedError, JournalError, minimize, snapshot
from problems import Problem
from problems.external.attempts import attempt
from problems.process_tree import session_members
from tests.optimizers.running.solvers import GATED, Bench, exit_status, kill_keeper, values
from tests.optimizers.simple import Wander, append, bowl, eventually, is_gone, lines, listed, make
from voropt.studyfile.function import Function
from voropt.studyfile.schema import FunctionSettings

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="The tests use fork, signals and shell scripts."),
    pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning", "ignore:Analysis .* starts again"),
]

MODEL = """
import os, pathlib, time
def f(x):
    root = pathlib.Path(os.environ["ROOT"])
    with open(root / "started", "a") as ledger:
        ledger.write(f"{x['a']} {os.getpid()}\\n")
    while not (root / "gate").exists():
        time.sleep(0.02)
    return {"f": x["a"]}
"""


class FunctionBench(Bench):
    def analysis(self):
        (self.root / "model.py").write_text(MODEL)
        settings = {"function": "model.py:f", "environment": {"ROOT": self.root}}
        return Function(FunctionSettings.read(settings), self.root)


@pytest.fixture(params=[Bench, FunctionBench], ids=["program", "function"])
def bench(request, tmp_path):
    return request.param(tmp_path)


def open_gate_once_resumed(bench):
    threading.Thread(
        target=lambda: (
            eventually(lambda: snapshot(bench.directory).live),
            time.sleep(0.2),
            bench.open_gate(),
        )
    ).start()


def test_what_finished_while_no_run_was_alive_is_collected_whatever_the_budget(bench):
    with bench.forked(2, workers=2):
        bench.await_starts(2)
    bench.open_gate()
    bench.await_end(1), bench.await_end(2)
    assert values(bench.run(1)) == {1: 1, 2: 2} and bench.started == [1, 2]


def test_what_still_runs_is_waited_for(bench):
    with bench.forked(2, workers=2):
        bench.await_starts(2)
    open_gate_once_resumed(bench)
    assert values(bench.run(3)) == {1: 1, 2: 2, 3: 3} and bench.started == [1, 2, 3]


def test_sigterm_ends_a_solver_that_was_taken_up(bench):
    with bench.forked():
        (solver,) = bench.await_starts(1)
    with bench.forked(2, workers=2) as run:
        bench.await_starts(2)
        run.terminate()
        assert exit_status(run) == 130 and is_gone(solver)
    assert not bench.record.analyses


def test_a_copy_never_touches_the_originals_solver(bench, tmp_path_factory):
    other = type(bench)(tmp_path_factory.mktemp("copy"))
    other.open_gate()
    with bench.forked() as run:
        (solver,) = bench.await_starts(1)
        shutil.copytree(bench.directory, other.directory)
        assert not snapshot(other.directory).live
        assert values(other.run(on_change="keep")) == {1: 1} and other.started == [1] and not is_gone(solver)
        bench.open_gate()
        assert exit_status(run) == 0
    assert bench.started == [1] and bench.record.failures == 0


def test_a_change_is_a_question_while_work_is_under_way_and_discarding_ends_that(tmp_path):
    with Bench(tmp_path).forked():
        (solver,) = Bench(tmp_path).await_starts(1)
    edited = Bench(tmp_path, "echo f = -$1")
    with pytest.raises(ChangedError):
        edited.run()
    assert not is_gone(solver)
    assert values(edited.run(on_change="discard")) == {2: -1} and is_gone(solver)


def test_a_result_outside_new_bounds_is_still_there_when_they_are_widened_again(tmp_path):
    bench = Bench(tmp_path)
    with bench.forked():
        bench.await_starts(1)
    bench.open_gate()
    bench.await_end(1)
    narrower = Problem(bench.analysis(), {"a": (5, 6)}, minimize="f")
    minimize(narrower, method=listed([5]), directory=bench.directory)
    assert values(bench.run()) == {1: 1, 2: 5} and bench.started == [1, 5]


def test_a_study_that_is_moved_keeps_its_solver_and_one_that_is_deleted_loses_it(tmp_path):
    bench = Bench(tmp_path)
    with bench.forked(2, workers=2):
        solvers = bench.await_starts(2)
    bench.directory = bench.directory.rename(tmp_path / "moved.study")
    shutil.rmtree(bench.directory / "analyses/0002")
    eventually(lambda: sum(map(is_gone, solvers)) == 1)
    open_gate_once_resumed(bench)
    assert values(bench.run(2)) == {1: 1, 2: 2} and bench.started == [1, 2, 2]


def test_what_runs_while_its_study_is_renamed_is_collected(bench):
    with bench.forked():
        bench.await_starts(1)
    bench.directory = bench.directory.rename(bench.root / "moved.study")
    open_gate_once_resumed(bench)
    assert values(bench.run()) == {1: 1} and bench.started == [1]


def test_setting_the_clock_times_nothing_out(bench, monkeypatch):
    with bench.forked(timeout=3600):
        bench.await_starts(1)
    monkeypatch.setattr(time, "time", lambda real=time.time: real() + 7200)
    open_gate_once_resumed(bench)
    assert values(bench.run()) == {1: 1} and bench.started == [1]


def test_a_solver_whose_keeper_was_killed_is_ended_and_started_again(tmp_path):
    bench = Bench(tmp_path)
    with bench.forked():
        (solver,) = bench.await_starts(1)
        eventually((bench.directory / "analyses/0001/.running").exists)
    kill_keeper(solver)
    with bench.forked() as run:
        bench.await_starts(2)
        assert is_gone(solver)
        bench.open_gate()
        assert exit_status(run) == 0
    assert bench.folders == ["0001", "0001.attempt1"]


def test_a_shell_that_has_got_a_dead_solvers_number_is_left_alone(tmp_path):
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE, cwd=tmp_path, start_new_session=True) as shell:
        (tmp_path / ".running").write_text(json.dumps([socket.gethostname(), shell.pid, 0]))
        attempt.Attempt(tmp_path).abandon()
        assert shell.poll() is None


def test_no_tree_holds_the_process_that_would_end_it():
    for leader in (0, 1, os.getpid(), os.getpgid(0), os.getsid(0)):
        assert session_members(leader, leader_lives=True) == []


def test_a_keeper_on_another_host_lives_as_long_as_its_heartbeat(tmp_path, monkeypatch):
    bench = Bench(tmp_path)
    with bench.forked():
        bench.await_starts(1)
    monkeypatch.setattr("socket.gethostname", lambda: "elsewhere")
    folder = bench.directory / "analyses/0001"
    assert attempt.Attempt(folder).state() == "running"
    os.utime(folder / ".voropt/start.json", (0, time.time() - 3600))
    assert (watched := attempt.Attempt(folder)).state() == "lost"
    os.utime(folder / ".voropt/start.json", (0, time.time() - 3590))  # its host's clock is an hour slow
    assert watched.state() == "running"


def test_output_from_another_host_may_arrive_after_its_end_record(tmp_path, monkeypatch):
    bench = Bench(tmp_path)
    with bench.forked():
        bench.await_starts(1)
    bench.open_gate()
    bench.await_end(1)
    monkeypatch.setattr("socket.gethostname", lambda: "elsewhere")
    output = bench.directory / "analyses/0001/stdout.txt"
    late = output.rename(tmp_path / "late")
    threading.Timer(0.5, late.rename, [output]).start()
    assert values(bench.run()) == {1: 1} and bench.started == [1]


@pytest.mark.parametrize("damage", ["cut output", "new journal"])
def test_a_folder_that_cannot_be_trusted_is_not_collected(tmp_path, damage):
    bench = Bench(tmp_path, GATED.replace("f = $1", "f = $(cat $ROOT/gate)"))
    with bench.forked():
        bench.await_starts(1)
    (tmp_path / "draft").write_text("1234.5")
    (tmp_path / "draft").rename(tmp_path / "gate")
    bench.await_end(1)
    if damage == "cut output":
        os.truncate(bench.directory / "analyses/0001/stdout.txt", len("f = 12"))
    else:
        (bench.directory / "journal.jsonl").unlink()
    (tmp_path / "gate").write_text("7")
    assert values(bench.run()) == {1: 7}


def test_an_interruption_keeps_a_solver_that_is_just_finishing(tmp_path):
    # It ends only once its keeper has been asked to stop it.
    text = 'kill -TERM "$(cat "$ROOT/run")"; until [ -e .voropt/stop.json ]; do echo "f = $1"; done'
    bench = Bench(tmp_path, 'echo "f = $1"; ' + text, keep="failed")
    with bench.forked(5, prepare=lambda: append(tmp_path / "run", os.getpid())) as run:
        assert exit_status(run) == 130
    assert [analysis.responses for analysis in bench.record.analyses] == [{"f": 1}]
    assert not bench.folders


def test_a_solver_that_stops_tidily_on_request_gives_no_result(tmp_path):
    bench = Bench(tmp_path, "trap 'echo f = -1; exit 0' TERM" + GATED)
    with bench.forked() as run:
        bench.await_starts(1)
        run.terminate()
        assert exit_status(run) == 130
    bench.open_gate()
    assert values(bench.run()) == {1: 1}


def test_a_step_that_only_waits_for_a_job_is_spared(tmp_path):
    (tmp_path / "job.sh").write_text(GATED)
    text = """setsid sh -c "sh job.sh $1 > out &" ; until [ -e "$ROOT/finished" ]; do sleep 0.1; done"""
    bench = Bench(tmp_path, text, files="job.sh", output="out")
    with bench.forked() as run:
        bench.await_starts(1)
        run.terminate()
        assert exit_status(run) == 130
    bench.open_gate()
    assert values(bench.run()) == {1: 1} and bench.started == [1]


@pytest.mark.parametrize("terminal", [False, True])
def test_sighup_ends_no_solver_and_a_closed_terminal_not_even_the_run(tmp_path, terminal):
    bench, (ours, theirs) = Bench(tmp_path), os.openpty()

    def log_in():
        os.close(ours)
        os.login_tty(theirs)

    def show(_):
        os.write(2, b"progress\n")

    with bench.forked(3, prepare=log_in if terminal else lambda: None, callback=show) as run:
        bench.await_starts(1)
        os.close(theirs), os.close(ours)
        if not terminal:
            os.kill(run.pid, signal.SIGHUP)
        bench.open_gate()
        assert exit_status(run) == (0 if terminal else 130)
    assert len(bench.record.usable) == len(bench.started) == (3 if terminal else 1)


def test_an_error_in_the_run_leaves_solvers_for_the_next(tmp_path):
    first = 'until [ -s "$ROOT/started" ]; do sleep 0.02; done; echo "f = $1"; exit'
    bench = Bench(tmp_path, f"if [ $1 = 1.0 ]; then {first}; fi{GATED}")

    def replace_journal(_):
        shutil.copy(bench.directory / "journal.jsonl", tmp_path / "saved")
        (tmp_path / "saved").replace(bench.directory / "journal.jsonl")

    with pytest.raises(JournalError, match="(?s)was replaced.*1 analysis is still queued or running"):
        bench.run(3, workers=2, callback=replace_journal)
    bench.open_gate()
    assert values(bench.run(2)) == {1: 1, 2: 2} and bench.started == [2]


def test_a_python_result_that_the_run_had_no_time_to_record_is_kept(tmp_path):
    def analysis(x):
        append(tmp_path / "started", x)
        eventually(lambda: len(lines(tmp_path / "started")) >= 2)
        if x["a"] != 2:
            eventually((tmp_path / "busy").exists)
        return bowl(x)

    def be_busy(_):
        (tmp_path / "busy").touch()
        eventually(lambda: any(path.stat().st_size for path in (tmp_path / "s").glob("unrecorded/*")))
        os.kill(os.getpid(), signal.SIGKILL)

    def run(**keywords):
        settings = {"method": Wander, "budget": 2, "x0": [2, 2], "directory": tmp_path / "s"}
        return minimize(make(analysis), executor=ThreadPoolExecutor(2), **settings, **keywords)

    bench = Bench(tmp_path)
    bench.run = lambda _: run(callback=be_busy)
    with bench.forked() as killed:
        assert exit_status(killed) == -signal.SIGKILL
    assert snapshot(tmp_path / "s").record.spent == 1
    assert run().nfev == len(lines(tmp_path / "started")) == 2
    assert not (tmp_path / "s/unrecorded").exists()
