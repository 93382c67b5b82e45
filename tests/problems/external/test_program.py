import os
import pickle
import shlex
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from problems import AnalysisError, ProblemError, process_tree
from problems.external import processes
from problems.external.command import split_step
from problems.external.program import Program
from problems.external.template import BRACES

pytestmark = pytest.mark.skipif(shutil.which("sh") is None, reason="The solvers here are shell scripts.")

X = {"w": 2.5}
# A child, an orphan, and one that ignores SIGTERM.
FAMILY = """
sleep 300 & echo $! >> pids
(sleep 300 & echo $! >> pids)
(trap '' TERM; exec sleep 300) & echo $! >> pids
echo $$ >> pids
echo meshing; touch ready; wait
"""


@pytest.fixture
def script(tmp_path, monkeypatch):
    monkeypatch.setattr(processes, "GRACE_SECONDS", 0.2)

    def script(text, **settings):
        (tmp_path / "solver.sh").write_text(text)
        return Program("sh solver.sh {{w}}", base=tmp_path, **settings)

    return script


def wait_for(path):
    deadline = time.monotonic() + 60
    while not path.exists():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def survivors(folder):
    pids = [int(pid) for pid in (folder / "pids").read_text().split()]
    assert len(pids) == 4
    return process_tree._living([psutil.Process(pid) for pid in pids if psutil.pid_exists(pid)])


@settings(derandomize=True, deadline=None, database=None)
@given(st.lists(st.text("ab '\"\\<>|&;$*2", max_size=5), max_size=4))
def test_splitting_undoes_quoting(words):
    assert split_step(shlex.join(words), BRACES) == (words, {})


def test_splitting_keeps_placeholders_and_windows_paths():
    line = r'"C:\Program Files\a.exe" -w={{2 * w:>8}} <in.txt > "o t" 2>&1'
    files = {"<": "in.txt", ">": "o t", "2>&1": ""}
    assert split_step(line, BRACES) == ([r"C:\Program Files\a.exe", "-w={{2 * w:>8}}"], files)


def test_a_value_stays_one_argument(tmp_path):
    name = "a b; touch hacked $(id) 'x"
    program = Program([["sh", "-c", 'printf %s "$1" > got; echo n = $#', "sh", "{{name}}"]])
    assert program.run_in({"name": name}, tmp_path, 1) == {"n": 1}
    assert (tmp_path / "got").read_text() == name


def test_steps_redirections_environment_copies_and_links(tmp_path):
    for name, text in {
        "in.tmpl": "a = {{w}}\n",
        "mesh/b": "b = 2\n",
        "big/c": "c = 3\n",
        "d.txt": "d = 4\n",
    }.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    program = Program(
        [
            "cat < deck/in > all",
            "cat all mesh/b big/c d.txt",
            "sh -c 'echo e = $E; echo n = $VOROPT_ANALYSIS'",
        ],
        templates={"from": "in.tmpl", "to": "deck\\in"},
        files=["mesh", "*.txt"],
        links="big",
        environment={"E": "{{2 * w}}"},
        base=tmp_path,
    )
    assert program.run_in(X, tmp_path / "run", 6) == {"a": 2.5, "b": 2, "c": 3, "d": 4, "e": 5, "n": 6}
    assert (tmp_path / "run/big").is_symlink()
    assert not (tmp_path / "run/mesh").is_symlink()


def test_one_number_is_the_objective_and_echoed_input_is_no_response(script):
    assert script("echo $1")(X) == 2.5
    assert script("echo w = $1; echo y = 1")(X) == {"y": 1}
    assert script("echo '{\"y\": 2}' > r.json; echo y = 1", output="r.json")(X) == {"y": 2}


@pytest.mark.parametrize(
    ("text", "settings", "reason"),
    [
        ("echo y = 1; echo no licence >&2; exit 3", {}, "(?s)status 3.*stderr.txt:\n  no licence"),
        ("kill -SEGV $$", {}, "killed by SIGSEGV"),
        ("echo y = 1; echo ' *ERROR in input' >&2", {"failure": r"\*ERROR"}, r"output: \*ERROR in input"),
        ("echo y = 1; echo bad > log", {"failure": {"file": "log", "regex": "bad"}}, "'bad' in log"),
        ("echo y = 1", {"success": "finished"}, "success pattern 'finished'"),
        ("echo hello", {}, "(?s)No response.*hello"),
    ],
)
def test_a_failure_has_its_reason_and_keeps_its_folder(script, tmp_path, text, settings, reason):
    with pytest.raises(AnalysisError, match=reason):
        script(text, keep="failed", **settings).run_in(X, tmp_path / "run", 1)
    assert (tmp_path / "run/stdout.txt").exists()


def test_a_success_may_have_another_status_and_lose_its_folder(script, tmp_path):
    assert script("echo 1; exit 4", exit_codes=[0, 4], keep="failed").run_in(X, tmp_path / "run", 1) == 1
    assert not (tmp_path / "run").exists()


def test_an_old_result_in_a_copied_folder_is_not_read(script, tmp_path):
    (tmp_path / "case").mkdir()
    (tmp_path / "case/out").write_text("y = 1")
    with pytest.raises(AnalysisError, match="not written"):
        script("true", files="case", responses={"y": {"file": "case/out"}})(X)
    assert script("true", links="case", responses={"y": {"file": "case/out"}})(X) == {"y": 1}
    assert (tmp_path / "case/out").exists()


def test_hints_for_a_file_left_behind_and_for_windows_line_ends(tmp_path):
    (tmp_path / "mesh").touch()
    with pytest.raises(AnalysisError, match="mesh is not copied"):
        Program("cat mesh", base=tmp_path)(X)
    (tmp_path / "run").write_bytes(b"#!/bin/sh\r\necho 1\r\n")
    (tmp_path / "run").chmod(0o755)
    with pytest.raises(AnalysisError, match="line ends"):
        Program("./run", base=tmp_path)(X)


@pytest.mark.parametrize(
    ("command", "settings", "message"),
    [
        ("no-such-solver a", {}, "neither on the PATH"),
        (["sh", "-c", "true"], {}, "Each item of a list is a step"),
        ("python solve.py", {}, "Did you mean 'solver.py'"),
        ("./solver.py", {}, "chmod"),
        ("cat a | cat", {}, "without a shell"),
        ("true && true", {}, "without a shell"),
        ("echo 'a", {}, "not closed"),
        ("tools\run", {}, "control character"),
        ([], {}, "empty"),
        ("true", {"templates": ["case/dek"]}, r"templates\[0\].*Did you mean 'deck'"),
        ("true", {"templates": "case/deck", "links": "case"}, "overlaps"),
        ("true", {"files": "."}, "holds the study itself"),
        ("true", {"files": {"from": "case", "to": "../x"}}, "not inside"),
        ("true", {"timeout": "soon"}, "no duration"),
        ("true", {"timout": 1}, "Did you mean 'timeout'"),
        ("true", {"encoding": "hex"}, "no encoding"),
    ],
)
def test_mistakes(tmp_path, command, settings, message):
    (tmp_path / "case").mkdir()
    (tmp_path / "case/deck").touch()
    (tmp_path / "solver.py").touch()
    with pytest.raises(ProblemError, match=message):
        Program(command, base=tmp_path, **settings)


def test_the_fingerprint_follows_what_decides_the_responses(tmp_path):
    def fingerprint(folder, end="\n", deck="{{w}}", mesh="1", solver="a", flag="", regex="(a)", **settings):
        (tmp_path / folder).mkdir(exist_ok=True)
        for name, text in {"deck": deck, "mesh": mesh, "s.sh": solver}.items():
            (tmp_path / folder / name).write_bytes((text + end).encode())
        given = {"templates": "deck", "files": "mesh", "responses": {"y": regex}, "base": tmp_path / folder}
        return Program(f"sh s.sh {flag}", **given, **settings).fingerprint

    first = fingerprint("a")
    assert fingerprint("moved", end="\r\n", flag="  ", timeout=5, keep="failed") == first
    labels = {"deck": "template deck", "mesh": "file mesh", "solver": "program s.sh", "flag": "command"}
    for key, label in (labels | {"regex": "response y", "failure": "failure"}).items():
        assert [
            name for name, digest in fingerprint("a", **{key: "(b)"}).items() if first.get(name) != digest
        ] == [label]


def test_a_time_out_ends_the_whole_tree(script, tmp_path):
    with pytest.raises(AnalysisError, match="(?s)Timed out after 2 s.*meshing"):
        script(FAMILY, timeout=2).run_in(X, tmp_path / "run", 1)
    assert not survivors(tmp_path / "run")


def test_nothing_outlives_a_solver_that_succeeds(script, tmp_path):
    assert script(FAMILY.replace("wait", "echo y = 1")).run_in(X, tmp_path / "run", 1) == {"y": 1}
    assert not survivors(tmp_path / "run")


def test_terminate_reaches_every_thread_and_pickled_copy(script, tmp_path):
    program = script(f"[ $1 = 0.0 ] && echo 7 && exit\n{FAMILY}", responses={})
    folders = [tmp_path / "1", tmp_path / "2"]
    with ThreadPoolExecutor() as pool:
        copies = [program, pickle.loads(pickle.dumps(program))]  # noqa: S301
        futures = [
            pool.submit(copy.run_in, X, folder, 1) for copy, folder in zip(copies, folders, strict=True)
        ]
        for folder in folders:
            wait_for(folder / "ready")
        program.terminate()
    assert all(isinstance(future.exception(), processes.Terminated) for future in futures)
    assert not survivors(folders[0]) + survivors(folders[1])
    assert program({"w": 0.0}) == 7


def test_a_solver_orphaned_by_sigkill_is_ended_before_the_rerun(script, tmp_path):
    script(FAMILY)
    code = "from problems.external.program import Program; Program('sh solver.sh').run_in({}, 'run', 1)"
    with subprocess.Popen([sys.executable, "-c", code], cwd=tmp_path) as run:
        wait_for(tmp_path / "run/ready")
        wait_for(tmp_path / "run" / processes.MARKER)
        os.kill(run.pid, signal.SIGKILL)
    assert len(survivors(tmp_path / "run")) == 4
    assert script("ls | grep -c ready; true").run_in(X, tmp_path / "run", 1) == 0
    assert not survivors(tmp_path / "run.attempt1")


def test_a_stale_marker_kills_no_bystander(script, tmp_path):
    (tmp_path / "run").mkdir()
    with subprocess.Popen(["sleep", "60"], start_new_session=True) as bystander:
        mark = f'["{processes.socket.gethostname()}", {bystander.pid}, 1.0]'
        (tmp_path / "run" / processes.MARKER).write_text(mark)
        script("echo 1").run_in(X, tmp_path / "run", 1)
        alive = bystander.poll() is None
        bystander.kill()
    assert alive


def test_a_full_disk_is_not_the_designs_failure(script, monkeypatch):
    monkeypatch.setattr("problems.external.folders.LEAST_FREE_BYTES", 2**80)
    assert script("echo 1")(X) == 1
    with pytest.raises(OSError, match="No space"):
        script("exit 1")(X)
