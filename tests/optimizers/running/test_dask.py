import os
import signal
import sys
import time

import pytest

from optimizers import minimize, snapshot
from optimizers.running import executors
from problems import ProblemError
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


def test_a_scheduler_that_does_not_answer_is_reported(monkeypatch):
    import socket

    monkeypatch.setattr(executors, "CONNECT_SECONDS", 0.3)
    with socket.socket() as silent, pytest.raises(ProblemError, match="Cannot reach a Dask scheduler"):
        silent.bind(("127.0.0.1", 0))
        minimize(make(), method=Wander, budget=1, executor=f"tcp://127.0.0.1:{silent.getsockname()[1]}")
