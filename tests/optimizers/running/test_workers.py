"""Parallel runs, with real processes."""

import ctypes
import errno
import os
import subprocess
import sys
import threading
import time
import types
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import psutil
import pytest

from optimizers import minimize, snapshot
from problems import AnalysisError, Problem, ProblemError
from tests.optimizers.simple import Wander, append, bowl, eventually, is_gone, lines, listed, make

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="The tests use POSIX signals and programs.")


def test_a_crash_fails_one_analysis_and_a_free_worker_never_waits_for_a_slow_one(tmp_path):
    def analysis(x):
        append(tmp_path / "workers", os.getpid())
        if x["a"] == 0:  # outlasts all the others, which the second worker must take one by one
            eventually((tmp_path / "last").exists)
        elif x["a"] == 1:
            append(tmp_path / "children", subprocess.Popen(["sleep", "600"], close_fds=False).pid)
            ctypes.string_at(0)
        elif x["a"] == 2:
            os._exit(3)
        else:
            (tmp_path / "last").touch()
        return bowl(x) | {"unpicklable": threading.Lock()}

    result = minimize(make(analysis), method=listed([0, 2], [1, 2], [2, 2], [3, 2]), workers=2)
    assert {a.number: a.failure for a in result.analyses} == {
        1: None,
        2: "The analysis crashed with signal SIGSEGV.",
        3: "The analysis ended its process with exit status 3.",
        4: None,
    }
    assert not any(psutil.pid_exists(int(pid)) for pid in lines(tmp_path / "workers"))
    eventually(lambda: is_gone(int(lines(tmp_path / "children")[0])))


def test_a_time_out_kills_the_whole_tree_and_the_run_goes_on(tmp_path):
    def analysis(x):
        if x["a"] == 1:
            append(tmp_path / "pids", os.getpid())
            append(tmp_path / "pids", subprocess.Popen(["sleep", "600"], start_new_session=True).pid)
            time.sleep(600)
        return bowl(x)

    result = minimize(make(analysis), method=listed([1, 2], [2, 2]), timeout=1)
    assert [a.failure for a in result.analyses] == ["The analysis timed out after 1 s.", None]
    assert len(lines(tmp_path / "pids")) == 2
    eventually(lambda: all(is_gone(int(pid)) for pid in lines(tmp_path / "pids")))


def test_one_worker_runs_in_this_process_unless_isolated():
    problem = Problem(lambda x: os.getpid(), {"a": (0, 1)})
    assert minimize(problem, method=Wander, budget=1, workers=1).fun == os.getpid()
    with pytest.warns(UserWarning, match="exactly the same objective"):
        pids = set(minimize(problem, method=Wander, budget=3, isolate=True).history["fun"])
    assert len(pids) == 1 and os.getpid() not in pids


def test_an_analysis_that_cannot_travel_is_refused_and_blames_no_design(tmp_path, monkeypatch):
    lock = threading.Lock()
    with pytest.raises(ProblemError, match="cannot be sent"):
        minimize(make(lambda x: lock.locked()), method=Wander, budget=2, workers=2)
    module = types.ModuleType("only_here")
    module.analysis = types.FunctionType(bowl.__code__, vars(module))
    module.bowl = module.analysis
    monkeypatch.setitem(sys.modules, "only_here", module)
    with pytest.raises(ProblemError, match="cannot load the analysis.*only_here"):
        minimize(make(module.analysis), method=Wander, budget=2, isolate=True, directory=tmp_path)
    assert not snapshot(tmp_path).record.analyses


@pytest.mark.parametrize("isolate", [False, True])
def test_a_disk_that_is_full_for_the_analysis_blames_no_design(tmp_path, isolate):
    def analysis(x):
        raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(ProblemError, match="disk is full"):
        minimize(make(analysis), method=Wander, directory=tmp_path, isolate=isolate)
    assert not snapshot(tmp_path).record.analyses


def test_an_executor_is_filled_and_left_open():
    together = threading.Barrier(3, timeout=30)
    with ThreadPoolExecutor(3) as executor:
        problem = make(lambda x: (together.wait(), bowl(x))[1])
        result = minimize(problem, method=Wander, budget=6, executor=executor)
        assert result.nfev == 6 and result.history["failure"].isna().all()
        assert executor.submit(abs, -1).result() == 1


@pytest.mark.parametrize("workers", [1, 2])
def test_a_slow_method_is_asked_ahead_only_in_parallel(workers):
    pending, release = [], threading.Event()

    class Slow(Wander):
        def propose(self):
            time.sleep(0.05)
            pending.append(len(self.context.record.pending))
            if len(pending) == 4:
                release.set()
            return super().propose()

    def analysis(x):
        if workers > 1 and x["a"] != 2:
            assert release.wait(30)  # both workers stay busy until a fourth design is asked
        return bowl(x)

    with ThreadPoolExecutor(workers) as executor:
        result = minimize(make(analysis), method=Slow, x0=[2, 2], budget=6, executor=executor)
    assert result.nfev == 6 and result.history["failure"].isna().all()
    assert max(pending) == (2 if workers > 1 else 0)


def test_analyses_in_flight_are_finished_after_a_stop():
    with ThreadPoolExecutor(3) as executor:
        together = threading.Barrier(3, timeout=30)
        problem = make(lambda x: (together.wait(), bowl(x))[1])
        assert minimize(problem, method=Wander, executor=executor, callback=lambda p: True).nfev == 3


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_process_pool_takes_lambdas_and_its_collapse_is_no_failure_of_a_design(tmp_path):
    problem = make(lambda x: os._exit(1) if x["a"] == 2 else bowl(x))
    with (
        ProcessPoolExecutor(1, get_context("fork")) as pool,
        pytest.raises(ProblemError, match="isolate=True"),
    ):
        minimize(problem, method=listed([1, 2], [2, 2]), executor=pool, directory=tmp_path)
    record = snapshot(tmp_path).record
    assert (record.spent, record.failures, list(record.pending)) == (1, 0, [2])


class Program:
    """An analysis with the optional attributes of an external program."""

    def __init__(self):
        self.folders, self.terminated = [], threading.Event()

    def __call__(self, x):
        raise AssertionError("run_in is to be called")

    def snap(self, x, variables):
        return {name: round(value, 1) for name, value in x.items()}

    def run_in(self, x, folder, number):
        self.folders.append(folder)
        if x["a"] == 4:
            self.terminated.wait(60)
        if x["a"] >= 3:
            folder.mkdir(parents=True)
            raise AnalysisError("no mesh")
        return bowl(x)

    def terminate(self):
        self.terminated.set()


def test_a_program_gets_a_folder_and_rounded_designs(tmp_path):
    program = Program()
    result = minimize(make(program), method=listed([1.0, 2], [3, 2]), directory=tmp_path)
    assert program.folders == [tmp_path / "analyses/0001", tmp_path / "analyses/0002"]
    assert [(a.folder, a.failure) for a in result.analyses] == [(None, None), ("analyses/0002", "no mesh")]
    assert minimize(make(program), method=Wander, budget=1, x0=[1.234, 2]).x == {"a": 1.2, "b": 2}
    assert not program.folders[-1].parent.exists()


def test_a_program_killed_by_an_interruption_has_not_failed(tmp_path):
    def interrupt(progress):
        raise KeyboardInterrupt

    program = Program()
    with pytest.raises(KeyboardInterrupt):
        minimize(
            make(program), method=listed([4, 2], [1, 2]), workers=2, directory=tmp_path, callback=interrupt
        )
    record = snapshot(tmp_path).record
    assert program.terminated.is_set() and (record.spent, list(record.pending)) == (1, [1])
