"""Troubles that one node of SLURM cannot show, with commands that answer as the systems' manuals say."""

import os
import sys
import time

import pytest

from problems import AnalysisError
from problems.external.attempts import attempt
from problems.external.queues import job as batch
from tests.optimizers.running.solvers import GATED, Bench, exit_status, kill_keeper, values
from tests.optimizers.simple import eventually, is_gone, lines

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="The tests use fork, signals and shell scripts."),
    pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning", "ignore:Analysis .* starts again"),
]

START = 'setsid "${@: -1}" > /dev/null 2>&1 &'
SITE = {"submit": "./submit", "status": "./status", "cancel": "./cancel", "poll": 0.1}
KILLED = 'echo $1 >> "$ROOT/started"; kill -TERM $PPID; sleep 60'


@pytest.fixture
def commands(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("HERE", str(tmp_path))

    def write(folder=tmp_path, **texts):
        for name, text in texts.items():
            (folder / name).write_text(f"#!/bin/bash\n{text}\n")
            (folder / name).chmod(0o755)

    return write


def test_a_job_on_another_cluster_is_asked_for_and_cancelled_there(commands, tmp_path, monkeypatch):
    monkeypatch.setenv("SLURM_CLUSTERS", "small")
    note = 'echo "$SLURM_CLUSTERS" >> "$HERE/asked"'
    commands(sbatch="echo '101;big'", squeue=f"{note}; echo PENDING", scancel=note)
    bench = Bench(tmp_path, queue={"system": "slurm"})
    with bench.forked():
        eventually(lambda: lines(tmp_path / "asked"))
    assert attempt.Attempt(bench.directory / "analyses/0001").abandon()
    assert len(asked := lines(tmp_path / "asked")) >= 3 and set(asked) == {"big"}


@pytest.mark.parametrize("source", ["a late log", "the history"])
def test_a_pbs_job_at_its_wall_time_is_paid_for_once(commands, tmp_path, source):
    late = "(until [ -e .voropt/end.json ]; do sleep 0.1; done; sleep 1; echo '=>> PBS: job killed: walltime'"
    running = '[ -e "$HERE/s.study/analyses/0001/.voropt/end.json" ] || exec echo job_state = R'
    finished = "echo 'Job has finished, use -x or -H' >&2; exit 35"
    history = """[ $1 = -x ] && printf 'job_state = F\\nExit_status = -29\\n' && exit"""
    commands(
        qsub=f"{START} " + f"{late} > .voropt/job.log) &" * (source == "a late log") + " echo 1.server",
        qstat="\n".join([running, history * (source == "the history"), finished]),
        qdel="",
    )
    bench = Bench(tmp_path, KILLED, queue={"system": "pbs"})
    with pytest.raises(AnalysisError, match="reached its time limit"):
        bench.run()
    assert bench.started == [1]


@pytest.mark.parametrize("queued", [True, False], ids=["a job for each", "the run is the job"])
def test_a_solver_stays_in_its_jobs_session_and_leaves_nothing(commands, tmp_path, monkeypatch, queued):
    commands(submit=f"{START} echo $!", status="echo RUNNING", cancel="")
    if not queued:
        monkeypatch.setenv("PBS_JOBID", "1.server")
    # Like a rank of mpirun, the orphan has a process group of its own.
    text = """(timeout 60 sleep 60 & echo "orphan = $!"); echo "f = $(cut -d' ' -f6 /proc/$$/stat)" """
    bench = Bench(tmp_path, text, queue=SITE if queued else None)
    responses, job = bench.run().responses, attempt.Attempt(bench.directory / "analyses/0001").job
    assert responses["f"] == (int(job.id) if queued else os.getsid(0)) and is_gone(int(responses["orphan"]))


@pytest.mark.parametrize("hanging", ["submit", "status"])
def test_a_command_that_hangs_does_not_hold_up_a_stop(commands, tmp_path, hanging):
    commands(submit="echo 1", status="echo PENDING", cancel="")
    commands(**{hanging: 'touch "$HERE/asked"; until [ -e "$HERE/gate" ]; do sleep 0.1; done'})
    with Bench(tmp_path, queue=SITE).forked() as run:
        eventually((tmp_path / "asked").exists)
        run.terminate()
        assert exit_status(run) == 130


def test_a_silent_keeper_is_given_up_only_when_the_queue_says_so(commands, tmp_path, monkeypatch):
    commands(submit=f"{START} echo 1", status='. "$HERE/answer"', cancel="", answer="echo RUNNING")
    bench = Bench(tmp_path, queue=SITE)
    with bench.forked():
        bench.await_starts(1)
    monkeypatch.setattr("socket.gethostname", lambda: "login")
    monkeypatch.setattr(attempt, "SILENCE_SECONDS", 0)
    folder = bench.directory / "analyses/0001"
    assert attempt.Attempt(folder).hangs()
    commands(answer="echo SUSPENDED")
    assert attempt.Attempt(folder).state() == "running" and not attempt.Attempt(folder).hangs()
    commands(answer="echo no contact; exit 1")
    with pytest.warns(UserWarning, match="does not answer.*no contact"):
        assert attempt.Attempt(folder).state() == "running" and not attempt.Attempt(folder).hangs()
    commands(answer="")
    assert attempt.Attempt(folder).state() == "lost"


def test_a_job_whose_keeper_is_dead_is_not_cancelled_by_its_id(commands, tmp_path):
    commands(submit=f"{START} echo $!", status="echo RUNNING", cancel='touch "$HERE/cancelled"')
    bench = Bench(tmp_path, queue=SITE)
    with bench.forked():
        (solver,) = bench.await_starts(1)
    kill_keeper(solver)
    left = attempt.Attempt(bench.directory / "analyses/0001")
    assert not left.abandon() and not (tmp_path / "cancelled").exists()


def test_a_job_that_shows_late_is_not_submitted_again(commands, tmp_path, monkeypatch):
    monkeypatch.setattr(batch, "LATE_LISTING", 60)
    waiting = 'until [ -e "$HERE/asked" ]; do sleep 0.05; done; sleep 0.5'
    commands(submit=f'({waiting}; "$1") > /dev/null & echo 1', status='touch "$HERE/asked"', cancel="")
    bench = Bench(tmp_path, "echo f = 1", queue=SITE)
    assert values(bench.run()) == {1: 1} and bench.folders == ["0001"]


def test_a_study_that_is_moved_takes_its_commands_along(commands, tmp_path):
    (old := tmp_path / "old").mkdir()
    commands(
        old, submit="echo 1", status='touch "$HERE/asked"; echo PENDING', cancel='touch "$HERE/cancelled"'
    )
    with Bench(old, GATED, queue=SITE).forked():
        eventually((tmp_path / "asked").exists)
    assert attempt.Attempt(old.rename(tmp_path / "new") / "s.study/analyses/0001").abandon()
    assert (tmp_path / "cancelled").exists()


def test_questions_about_many_jobs_are_spread_out(tmp_path, monkeypatch):
    now, asked = [0.0], []
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    monkeypatch.setattr(batch.BatchJob, "_last_asked", 0.0)
    monkeypatch.setattr(batch.BatchJob, "_ask", lambda job: asked.append(job) or batch.Answer(True))
    for count, most in [(1, 16), (200, 200 + 600)]:
        jobs = [batch.BatchJob(tmp_path, {"queue": {"poll": 60}}) for _ in range(count)]
        asked.clear()
        for _ in range(1200):  # ten minutes
            now[0] += 0.5
            assert all(job.answer().listed for job in jobs)
        assert count + 10 < len(asked) <= most
