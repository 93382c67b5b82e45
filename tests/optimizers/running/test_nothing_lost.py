"""Runs that are really killed, starved of disk, or started twice."""

import json
import multiprocessing.resource_tracker
import os
import random
import signal
import subprocess
import sys
import time
from collections import Counter
from contextlib import contextmanager
from multiprocessing import get_context

import loky.backend.resource_tracker
import psutil
import pytest

from optimizers import JournalError, minimize, snapshot
from tests.optimizers.simple import Wander, append, bowl, eventually, is_gone, lines, make

pytestmark = [
    pytest.mark.skipif(sys.platform == "win32", reason="The tests use fork and POSIX signals."),
    pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning"),
]


@contextmanager
def forked(function):
    process = get_context("fork").Process(target=function)
    process.start()
    try:
        yield process
    finally:
        process.kill()
        process.join()


@pytest.mark.parametrize("workers", [1, 2])
def test_sigkill_at_twenty_moments(tmp_path, workers):
    log, folder = tmp_path / "started", tmp_path / "study"

    def analysis(x):
        append(log, json.dumps(x))
        time.sleep(0.002)
        return bowl(x) if x["b"] < 3.5 else None

    def run(budget=10_000):
        return minimize(make(analysis), method=Wander, budget=budget, workers=workers, directory=folder)

    for tracker in (loky.backend.resource_tracker, multiprocessing.resource_tracker):
        tracker.ensure_running()  # or every run starts two more interpreters
    moments, recorded, in_flight = random.Random(workers), [], Counter()
    for _ in range(20):
        due = len(lines(log)) + moments.randint(1, 4)
        with forked(run) as process:
            eventually(lambda due=due: len(lines(log)) >= due)
            family = psutil.Process(process.pid).children(recursive=True)
            time.sleep(moments.uniform(0, 0.01))
        eventually(lambda family=family: all(is_gone(member.pid) for member in family))
        seen = snapshot(folder)
        now = [json.dumps(a.x) for a in seen.record.analyses]
        assert now[: len(recorded)] == recorded and not seen.live
        assert len(seen.record.pending) <= workers + (workers > 1)  # one may be asked ahead
        recorded = now
        in_flight.update(json.dumps(p.x) for p in seen.record.pending.values())

    result = run(len(recorded) + 5)
    final = [json.dumps(a.x) for a in result.analyses]
    assert in_flight and len(set(final)) == len(final) == len(recorded) + 5
    assert set(lines(log)) == set(final)
    assert all(count <= 1 + in_flight[x] for x, count in Counter(lines(log)).items())
    if workers == 1:
        unbroken = minimize(make(analysis), method=Wander, budget=len(final))
        assert [json.dumps(a.x) for a in unbroken.analyses] == final


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_signal_leaves_no_child_and_records_no_failure(tmp_path, name):
    def analysis(x):
        if x["a"] != 2:
            append(tmp_path / "pids", subprocess.Popen(["sleep", "600"], start_new_session=True).pid)
            sum(range(10**12)) if name == "SIGKILL" else time.sleep(
                600
            )  # the sum holds the interpreter's lock
        return bowl(x)

    def run():
        try:
            minimize(make(analysis), method=Wander, x0=[2, 2], budget=3, workers=2, directory=tmp_path)
        except KeyboardInterrupt:
            sys.exit(130)

    with forked(run) as process:
        eventually(lambda: len(lines(tmp_path / "pids")) == 2)
        family = psutil.Process(process.pid).children(recursive=True)
        assert {int(pid) for pid in lines(tmp_path / "pids")} < {member.pid for member in family}
        os.kill(process.pid, getattr(signal, name))
        eventually(lambda: process.exitcode is not None)
        assert process.exitcode == (-9 if name == "SIGKILL" else 130)
    eventually(lambda: all(is_gone(member.pid) for member in family))
    record = snapshot(tmp_path).record
    assert (record.spent, record.failures, len(record.pending)) == (1, 0, 2)


def test_a_second_run_is_refused_while_the_first_lives(tmp_path):
    def hang(x):
        (tmp_path / "started").touch()
        time.sleep(600)

    with forked(lambda: minimize(make(hang), method=Wander, directory=tmp_path)):
        eventually((tmp_path / "started").exists)
        before = (tmp_path / "journal.jsonl").read_bytes()
        with pytest.raises(JournalError, match="Another run is using"):
            minimize(make(), method=Wander, budget=2, directory=tmp_path)
        assert snapshot(tmp_path).live and (tmp_path / "journal.jsonl").read_bytes() == before
    assert "killed" in snapshot(tmp_path).message
    assert minimize(make(), method=Wander, budget=2, directory=tmp_path).nfev == 2


@pytest.mark.parametrize("room", [10, 300, 2000, 2100, 2200, 2300])
def test_a_full_disk_stops_the_run_and_destroys_nothing(tmp_path, room):
    import resource

    receiver, sender = get_context("fork").Pipe(duplex=False)

    def run():
        told = []
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))  # writes come short, then fail
        try:
            minimize(make(), method=Wander, budget=20, directory=tmp_path, callback=told.append)
        except JournalError as error:
            sender.send((str(error), len(told)))

    with forked(run) as process:
        assert receiver.poll(60)
        message, told = receiver.recv()
        process.join()
    assert "Free some disk space" in message
    again = []
    result = minimize(make(), method=Wander, budget=20, directory=tmp_path, callback=again.append)
    assert len(again) == 20 - told
    assert result.x == minimize(make(), method=Wander, budget=20).x
