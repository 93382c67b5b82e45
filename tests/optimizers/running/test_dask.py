import os
import signal
import sys
import threading
import time

import psutil
import pytest

from optimizers import minimize, propagate, snapshot
from optimizers.running import executors, notice
from problems import Problem, ProblemError, Program, Real, Stage
from tests.optimizers.running.solvers import GATED, Bench, values
from tests.optimizers.simple import Wander, append, bowl, eventually, is_gone, lines, listed, make

distributed = pytest.importorskip("distributed", reason="Dask is an extra.")
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="The tests use SIGKILL.")


@pytest.fixture(scope="module")
def cluster():
    local = {
        "host": "127.0.0.1",
        "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    }
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, dashboard_address=None, **local
    ) as cluster:
        yield cluster


def test_killing_a_worker_in_mid_run_loses_nothing(cluster, tmp_path):
    def analysis(x):
        append(tmp_path / "pids", os.getpid())
        if len(lines(tmp_path / "pids")) >= 4 and not (tmp_path / "killed").exists():
            (tmp_path / "killed").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        time.sleep(0.05)
        return bowl(x)

    result = minimize(make(analysis), method=Wander, budget=10, executor=cluster.scheduler_address)
    assert result.nfev == 10 and result.history["failure"].isna().all()
    assert len(lines(tmp_path / "pids")) > 10 and len(set(lines(tmp_path / "pids"))) >= 2


def test_the_scatter_of_an_array_reaches_the_cluster(cluster):
    problem = Problem(lambda x: {"y": x["t"] @ [1, 10]}, {"t": Real(1, 2, size=2, scatter=0.1)})
    found = propagate(problem, {"t": 2}, 4, executor=cluster.scheduler_address)
    assert found.history["y"].tolist() == pytest.approx(found.history["t[0]"] + 10 * found.history["t[1]"])
    assert found.nfev == 4 and found.history["y"].is_unique


def test_a_time_out_kills_on_the_cluster_and_a_retry_really_runs(cluster, tmp_path):
    def analysis(x):
        append(tmp_path / "pids", os.getpid())
        time.sleep(600 if len(lines(tmp_path / "pids")) == 1 else 0)
        return bowl(x)

    with distributed.Client(cluster) as client:
        result = minimize(make(analysis), method=listed([1, 2]), executor=client, timeout=1.5, retries=1)
        assert client.status == "running"
    assert (result.nfev, result.fun) == (1, 4)
    assert [is_gone(int(pid)) for pid in lines(tmp_path / "pids")] == [True, True]


def test_an_interruption_kills_isolated_analyses_on_the_cluster(cluster, tmp_path):
    def analysis(x):
        if x["a"] == 1:
            append(tmp_path / "pids", os.getpid())
            time.sleep(600)
        return bowl(x)

    def interrupt(progress):
        eventually(lambda: lines(tmp_path / "pids"))
        raise KeyboardInterrupt

    settings = {"method": listed([1, 2], [2, 2]), "directory": tmp_path, "callback": interrupt}
    with distributed.Client(cluster) as client, pytest.raises(KeyboardInterrupt):
        client.wait_for_workers(2)
        minimize(make(analysis), executor=client, isolate=True, **settings)
    eventually(lambda: is_gone(int(lines(tmp_path / "pids")[0])))
    assert list(snapshot(tmp_path).record.pending) == [1]


def test_a_solver_outlives_its_worker_and_does_not_inherit_its_limit_on_threads(cluster, tmp_path):
    bench = Bench(tmp_path, GATED + 'echo "threads = ${OMP_NUM_THREADS:-0}"')

    def kill_worker():
        psutil.Process(bench.await_starts(1)[0]).parent().parent().kill()
        bench.open_gate()

    threading.Thread(target=kill_worker).start()
    result = bench.run(executor=cluster.scheduler_address)
    assert values(result) == {1: 1} and bench.started == [1] and result.responses["threads"] == 0


@pytest.mark.filterwarnings("ignore:Analysis .* starts again", "error:.*no workers")
def test_a_design_on_workers_that_others_kill_is_not_blamed(cluster, tmp_path):
    def analysis(x):
        if os.getppid() == run:  # in a worker itself, as a bystander is when its neighbour crashes
            os._exit(1)
        return bowl(x)

    run = os.getpid()
    # Dask may not replace a worker that dies while it starts, and the run would then wait for ever.
    eventually(lambda: all(nanny.process.status.name == "running" for nanny in cluster.workers.values()))
    eventually(lambda: len(cluster.scheduler.running) == 2)
    allowed, cluster.scheduler.allowed_failures = cluster.scheduler.allowed_failures, 0
    try:
        result = minimize(make(analysis), method=listed([1, 2]), executor=cluster.scheduler_address)
    finally:
        cluster.scheduler.allowed_failures = allowed
    assert (result.nfev, result.fun) == (1, 4)


def test_a_cluster_without_workers_is_reported(tmp_path, monkeypatch):
    monkeypatch.setattr(notice, "LOOK_SECONDS", 0)
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp", "processes": False}
    with distributed.LocalCluster(n_workers=0, threads_per_worker=1, **local) as empty:

        def add_worker():
            eventually((tmp_path / "waiting.txt").exists)
            eventually(lambda: "no workers" in snapshot(tmp_path).message)
            empty.scale(1)

        threading.Thread(target=add_worker).start()
        with pytest.warns(UserWarning, match="no workers"):
            minimize(make(), method=Wander, budget=1, executor=empty.scheduler_address, directory=tmp_path)
    assert "no workers" not in snapshot(tmp_path).message


def test_a_scheduler_that_does_not_answer_is_reported(monkeypatch):
    import socket

    monkeypatch.setattr(executors, "CONNECT_SECONDS", 0.3)
    with socket.socket() as silent, pytest.raises(ProblemError, match="Cannot reach a Dask scheduler"):
        silent.bind(("127.0.0.1", 0))
        minimize(make(), method=Wander, budget=1, executor=f"tcp://127.0.0.1:{silent.getsockname()[1]}")


def test_stages_hand_on_files_and_values_between_workers(cluster, tmp_path):
    stages = {
        "mesh": Stage(Program("sh -c 'echo {{a}} > mesh'")),
        "solve": Stage(Program("sh -c 'echo g = $(cat mesh)'"), outputs=["g"], takes={"mesh": "mesh"}),
        "sum": Stage(lambda x: x["g"] + x["b"], ["g", "b"], ["f"]),
    }
    problem = Problem(stages, {"a": (1, 2), "b": (0, 9)}, minimize="f")
    designs = [{"a": a, "b": b} for a in (1, 2) for b in (0, 5)]
    result = minimize(problem, designs=designs, executor=cluster.scheduler_address, directory=tmp_path)
    assert sorted(result.history["f"]) == [1, 2, 6, 7] and result.cost == pytest.approx(8 / 3)
