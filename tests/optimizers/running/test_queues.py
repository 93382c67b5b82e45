"""Analyses as batch jobs: on a real SLURM, and through a site's own commands."""

import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from contextlib import ExitStack
from pathlib import Path

import pytest
from typer.testing import CliRunner

from optimizers import minimize
from optimizers.record.folders import find_attempts
from problems import AnalysisError, Problem, ProblemError, Program, Stage
from problems.external.attempts import attempt
from problems.external.queues import job as batch
from tests.optimizers.running.solvers import GATED, Bench, exit_status, values
from tests.optimizers.simple import eventually, is_gone, lines
from tests.slurm import Unavailable, private_slurm
from voropt.cli.app import app

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="The tests use fork, signals and shell scripts."),
    pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning", "ignore:Analysis .* starts again"),
]

SLURM = {"system": "slurm", "poll": 1}


@pytest.fixture(scope="module")
def cluster():
    with ExitStack() as stack:
        try:
            environment = stack.enter_context(private_slurm())
        except (Unavailable, OSError) as reason:
            pytest.skip(str(reason))
        yield environment


@pytest.fixture
def slurm(cluster, monkeypatch):
    """Runs one of SLURM's commands."""
    for name in os.environ.keys() - cluster.keys() - {"PYTEST_CURRENT_TEST"}:
        monkeypatch.delenv(name)
    for name in ("SLURM_CONF", "PATH"):
        monkeypatch.setenv(name, cluster[name])
    return lambda *command: subprocess.check_output(command, text=True).split()


def jobs(bench, count):
    """The state and job of each pending analysis, once so many have been submitted."""
    eventually(lambda: len(list(bench.directory.glob("analyses/????/.voropt/job.json"))) >= count)
    return {n: (a.state(), a.job.id) for n, a in find_attempts(bench.directory, bench.record.pending)}


def test_jobs_outlive_interruptions_and_one_that_is_cancelled_is_no_result(slurm, tmp_path):
    root = tmp_path / "with a blank"
    root.mkdir()
    # A script that goes on when its solver is killed, as SLURM does to the children first.
    text = f'sh -c \'{GATED}\' sh $1 > out; cat out; [ -s out ] || echo "f = -1"; echo "g = $LOADED"'
    bench = Bench(root, text, queue=SLURM | {"setup": "export LOADED=7", "options": "--time=5"})
    with bench.forked(3, workers=3) as run:
        bench.await_starts(2)
        before = jobs(bench, 3)
        run.terminate()
        assert exit_status(run) == 130
    assert sorted(state for state, _ in before.values()) == ["queued", "running", "running"]
    assert jobs(bench, 3) == before
    number, job = next((number, job) for number, (state, job) in before.items() if state == "running")
    slurm("scancel", job)
    bench.await_end(number)
    bench.open_gate()
    result = bench.run(3, workers=3)
    assert values(result) == {1: 1, 2: 2, 3: 3} and result.responses["g"] == 7
    assert bench.started == sorted([1, 2, 3, number])


def test_a_time_out_leaves_out_the_wait_and_frees_the_node(slurm, tmp_path):
    text = f'[ $1 = 1.0 ] && echo "f = $1" && exit\n{GATED}'
    bench = Bench(tmp_path, text, timeout=1.5, queue=SLURM | {"options": "--begin=now+3"})
    result = bench.run(2, workers=2)
    assert values(result) == {1: 1, 2: None} and "Timed out" in result.history["failure"][2]
    assert result.history["seconds"][1] < 1.5 and is_gone(bench.await_starts(1)[0])
    eventually(lambda: not slurm("squeue", "--noheader"))


def test_a_copy_leaves_the_originals_job_and_discarding_cancels_it(slurm, tmp_path):
    held = Bench(tmp_path, queue=SLURM | {"options": "--hold"})
    with held.forked():
        ((_, job),) = jobs(held, 1).values()
    local = Bench(tmp_path, "echo f = 5")
    local.run(on_change="discard", directory=shutil.copytree(held.directory, tmp_path / "copy.study"))
    assert job in slurm("squeue", "--noheader", "--format=%i")
    local.run(on_change="discard")
    assert job not in slurm("squeue", "--noheader", "--format=%i")


def test_a_job_that_is_refused_stops_the_run_in_the_queues_words(slurm, tmp_path):
    bench = Bench(tmp_path, queue=SLURM | {"options": "--partition=none"})
    with pytest.raises(ProblemError, match="not to blame.*invalid partition"):
        bench.run()
    assert not bench.record.analyses


def test_neither_a_users_filters_nor_an_outer_job_reach_a_job(slurm, tmp_path, monkeypatch):
    filters = {"SQUEUE_PARTITION": "other", "SQUEUE_USERS": "nobody", "SCANCEL_NAME": "other"}
    outer = {"SLURM_JOB_ID": "999", "SLURM_MEM_PER_NODE": "4096", "SLURM_MEM_PER_GPU": "1"}
    for name, text in (filters | outer).items():
        monkeypatch.setenv(name, text)
    monkeypatch.setattr(batch, "LATE_LISTING", 0)
    bench = Bench(tmp_path, 'echo "f = ${SLURM_MEM_PER_GPU:-7}"', queue=SLURM | {"options": "--hold"})
    with bench.forked(2, workers=2):
        states = jobs(bench, 2)
    assert [state for state, _ in states.values()] == ["queued"] * 2
    assert attempt.Attempt(bench.directory / "analyses/0002").abandon()
    assert "CANCELLED" in " ".join(slurm("scontrol", "show", "job", states[2][1]))
    slurm("scontrol", "release", states[1][1])
    assert values(bench.run()) == {1: 7} and bench.folders == ["0001", "0002"]


def test_a_suspended_job_is_neither_lost_nor_timed_out(slurm, tmp_path, monkeypatch):
    monkeypatch.setattr(attempt, "SILENCE_SECONDS", 0)
    bench = Bench(tmp_path, timeout=7, queue=SLURM)
    with bench.forked(prepare=lambda: monkeypatch.setattr("socket.gethostname", lambda: "login")) as run:
        bench.await_starts(1)
        ((_, job),) = jobs(bench, 1).values()
        slurm("scontrol", "suspend", job)
        time.sleep(9)
        slurm("scontrol", "resume", job)
        time.sleep(0.5)
        bench.open_gate()
        assert exit_status(run) == 0
    assert values(bench.record) == {1: 1} and bench.started == [1]


@pytest.mark.filterwarnings("ignore:The queue does not answer")
def test_a_submission_that_times_out_is_repeated_and_runs_once(slurm, tmp_path, monkeypatch):
    configuration = Path(os.environ["SLURM_CONF"])
    (tmp_path / "impatient.conf").write_text(configuration.read_text() + "MessageTimeout=1\n")
    monkeypatch.setenv("SLURM_CONF", str(tmp_path / "impatient.conf"))
    controller = int(configuration.with_name("slurmctld.pid").read_text())
    bench = Bench(tmp_path, queue=SLURM)
    bench.open_gate()
    os.kill(controller, signal.SIGSTOP)
    with bench.forked() as run:
        try:
            errors = bench.directory / "analyses/0001/.voropt/submit-errors.txt"
            eventually(lambda: "timed out" in "".join(lines(errors)))
        finally:
            os.kill(controller, signal.SIGCONT)
        assert exit_status(run) == 0
    assert values(bench.record) == {1: 1} and bench.started == [1]


def test_another_job_that_has_got_the_id_is_left_alone(slurm, tmp_path):
    bench = Bench(tmp_path, queue=SLURM | {"options": "--hold"})
    record = bench.directory / "analyses/0001/.voropt/job.json"
    with bench.forked():
        eventually(lambda: "named" in "".join(lines(record)))
    ours = json.loads(record.read_text())
    (other,) = slurm("sbatch", "--parsable", "--hold", "--job-name=voropt-0001", "--wrap=true")
    record.write_text(json.dumps(ours | {"id": other}))
    assert not attempt.Attempt(record.parents[1]).abandon()
    assert slurm("squeue", "--noheader", "--format=%T", f"--jobs={other}") == ["PENDING"]
    slurm("scancel", other, ours["id"])


def site(root, submit='setsid "$1" > .voropt/job.log 2>&1 & echo "accepted as $!"', **settings):
    """A queue whose jobs are plain processes, and whose ids are their pids."""
    status = 'grep -q "State:.[RSD]" /proc/$1/status 2> /dev/null && echo RUNNING'
    for name, text in {"submit": submit, "status": status, "cancel": 'kill "$1"'}.items():
        (root / name).write_text(f"#!/bin/sh\n{text}\n")
        (root / name).chmod(0o755)
    return {"submit": "./submit", "status": "./status {id}", "cancel": "./cancel", "poll": 0.1} | settings


def test_a_sites_job_is_taken_up_even_if_the_run_died_while_submitting_it(tmp_path):
    submit = 'setsid "$1" > .voropt/job.log 2>&1 & echo $!; kill -KILL $PPID'
    bench = Bench(tmp_path, queue=site(tmp_path, submit))
    with bench.forked() as run:
        assert exit_status(run) == -9
    bench.open_gate()
    assert values(bench.run()) == {1: 1} and bench.started == [1]


def test_a_job_that_never_starts_the_analysis_blames_no_design(tmp_path):
    bench = Bench(tmp_path, queue=site(tmp_path, setup="echo no such module, DUE TO TIME LIMIT; exit 1"))
    with pytest.raises(ProblemError, match="without starting the analysis.*no such module"):
        bench.run()
    assert not bench.record.analyses


def test_a_job_at_its_time_limit_fails_and_is_not_paid_for_again(tmp_path):
    text = """echo $1 >> "$ROOT/started"; echo '*** JOB 7 CANCELLED DUE TO TIME LIMIT ***' >> .voropt/job.log
    kill -TERM $PPID; sleep 60"""
    bench = Bench(tmp_path, text, queue=site(tmp_path))
    with pytest.raises(AnalysisError, match="reached its time limit"):
        bench.run()
    assert bench.started == [1]


def test_a_queue_that_does_not_answer_loses_no_job(tmp_path):
    queue = site(tmp_path, '(until [ -e ../../../asked ]; do sleep 0.05; done; "$1") > /dev/null & echo $!')
    (tmp_path / "status").write_text(f"#!/bin/sh\ntouch {tmp_path}/asked; echo 'no contact' >&2; exit 1\n")
    bench = Bench(tmp_path, queue=queue)
    bench.open_gate()
    with pytest.warns(UserWarning, match="does not answer.*no contact"):
        assert values(bench.run()) == {1: 1}
    assert len(lines(tmp_path / "started")) == 1


def test_mistakes_are_refused_before_any_job(tmp_path, monkeypatch):
    with pytest.raises(ProblemError, match="need a directory"):
        Bench(tmp_path, queue=site(tmp_path)).run(directory=None)
    monkeypatch.setenv("PATH", str(tmp_path))
    for queue, message in [
        ({"system": "slurn"}, "Did you mean 'slurm'"),
        ({"system": "lsf"}, "'bsub' is no program"),
        ({"submit": "./submit"}, "queue.status.*all of submit, status and cancel"),
        ({"system": "pbs", "walltime": "1:00"}, "options ="),
    ]:
        with pytest.raises(ProblemError, match=message):
            Program("solver", base=tmp_path, queue=queue)


def test_each_stage_has_its_own_queue_and_cancel_ends_its_jobs(slurm, tmp_path):
    def problem(options):
        mesh = Program("sh -c 'echo {{a}} > mesh; echo local = 1$SLURM_JOB_ID'")
        solve = Program("sh -c 'echo f = $(cat mesh); echo job = $SLURM_JOB_ID'", queue=SLURM | options)
        stages = {
            "mesh": Stage(mesh, outputs=["local"]),
            "solve": Stage(solve, outputs=["f", "job"], takes={"mesh": "mesh"}),
        }
        return Problem(stages, {"a": (1, 2)}, minimize="f")

    def interrupt():
        eventually(lambda: list(directory.glob("stages/solve/analyses/0001/.voropt/job.json")))
        os.kill(os.getpid(), signal.SIGINT)

    run = {"designs": [{"a": 1.5}], "directory": (directory := tmp_path / "s.study")}
    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        minimize(problem({"options": "--hold"}), **run)
    assert len(slurm("squeue", "--noheader", "--format=%i")) == 1
    assert "Cancelled 1 analysis" in CliRunner().invoke(app, ["cancel", str(directory)]).stdout
    result = minimize(problem({}), **run)
    assert (result.fun, result.responses["local"], result.cost) == (1.5, 1, 1) and result.responses["job"]
