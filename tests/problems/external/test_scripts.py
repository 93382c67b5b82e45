"""What scripts draw on, where they run, and what they complain of."""

import shutil

import pytest

from problems import ProblemError, Program
from problems.external.complaints import find_complaint
from problems.external.scripts import goes_to_own_folder

pytestmark = pytest.mark.skipif(shutil.which("sh") is None, reason="The solvers here are shell scripts.")


def write(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
        (root / name).chmod(0o755)


@pytest.mark.parametrize(
    ("text", "goes"),
    [
        ('cd "$(dirname "$0")"', True),
        ('cd "${0%/*}" || exit    # Run from this directory', True),
        ('HERE=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)\nCASE=$HERE/case\npushd "$CASE"', True),
        ("here = Path(__file__).parent\nos.chdir(here)", True),
        ("subprocess.run(['ccx'], cwd=os.path.dirname(__file__))", True),
        ('HERE="$(cd "$(dirname "$0")" && pwd)"\n"$HERE/solver" in.txt', False),
        ('cd case && "$(dirname "$0")/solver"\n# cd $(dirname $0)', False),
    ],
)
def test_a_change_to_the_scripts_own_folder_is_recognised(tmp_path, text, goes):
    write(tmp_path, {"script": text})
    assert goes_to_own_folder(tmp_path / "script") is goes


@pytest.mark.parametrize(
    ("name", "text", "goes"),
    [
        ("run.bat", "@echo off\r\ncd /d %~dp0\r\n", True),
        ("RUN.CMD", 'CD/D "%~dp0case"', True),
        ("run.bat", 'SET "Here=%~dp0"\r\nPUSHD %HERE%', True),
        ("run.bat", 'REM cd %~dp0\r\n:: cd %~dp0\r\ncd case && "%~dp0solver.exe"', False),
        ("run.ps1", "push-location (Split-Path $MyInvocation.MyCommand.Path)", True),
    ],
)
def test_so_is_that_of_a_windows_script(tmp_path, name, text, goes):
    write(tmp_path, {name: text})
    assert goes_to_own_folder(tmp_path / name) is goes


def test_what_a_file_manager_leaves_in_a_folder_is_no_change(tmp_path, monkeypatch):
    monkeypatch.setattr("problems.external.fingerprints.LITTER", (".DS_Store",))
    write(tmp_path, {"case/size": "1"})
    before = Program("true", base=tmp_path, files="case").fingerprint
    write(tmp_path, {"case/.DS_Store": "icons"})
    assert Program("true", base=tmp_path, files="case").fingerprint == before


def test_such_a_script_runs_in_the_analysiss_folder_with_what_it_names(tmp_path):
    script = '#!/bin/sh\ncd "${0%/*}"\necho "f = $(cat case/size)" | tee old.log; ./helper; cat case/fixed'
    files = {"go": script, "helper": "#!/bin/sh\necho g = 2", "size": "{{x}}", "old.log": "f = 0"}
    write(tmp_path, files | {"case/size": "1.0", "case/fixed": "h = 3\n"})
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    with pytest.warns(UserWarning, match=r"names: case/fixed\."):
        program = Program("./go", base=tmp_path, templates={"from": "size", "to": "case/size"})
    assert program({"x": 2.5}) == {"f": 2.5, "g": 2, "h": 3}
    assert {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()} == before


def test_such_a_script_in_a_linked_folder_is_refused(tmp_path):
    write(tmp_path, {"case/Allrun": '#!/bin/sh\ncd "${0%/*}"'})
    with pytest.raises(ProblemError, match="would run in your case"):
        Program("case/Allrun", base=tmp_path, links="case")


def test_what_a_driver_imports_or_calls_is_in_the_fingerprint(tmp_path):
    driver = (
        '"""See plot.py."""\nimport os, sys\nsys.path.append("lib")\nimport extra\nfrom model import beam\n'
    )
    files = {
        "run.sh": 'python "$(dirname "$0")/driver.py"  # then plot.py',
        "driver.py": driver,
        "plot.py": "",
    }
    modules = {
        "model/__init__.py": "",
        "model/beam.py": "def f():\n    from . import steel",
        "lib/extra.py": "",
    }
    write(tmp_path, files | modules | {"model/steel.py": "print 'old'\nimport units", "units.py": ""})
    before = Program("sh run.sh", base=tmp_path).fingerprint
    helpers = {label.removeprefix("module ") for label in before if label.startswith("module ")}
    assert helpers == {"driver.py", "model/steel.py", "units.py", *modules}
    write(tmp_path, {"units.py": "MM = 1"})
    after = Program("sh run.sh", base=tmp_path).fingerprint
    assert [label for label in before if before[label] != after[label]] == ["module units.py"]


@pytest.mark.parametrize(
    ("source", "to", "names"),
    [
        ("parts/*", ".", "a b"),
        ("parts", ".", "a b"),
        ("parts/*", "in", "in/a in/b"),
        ("parts/a*", "in/", "in/a"),
    ],
)
def test_a_folders_contents_can_be_linked(tmp_path, source, to, names):
    write(tmp_path, {"parts/a": "a = 1\n", "parts/b": "b = 2\n"})
    program = Program(f"cat {names}", base=tmp_path, links={"from": source, "to": to})
    assert program.run_in({}, tmp_path / "run", 1)["a"] == 1
    assert all((tmp_path / "run" / name).is_symlink() for name in names.split())


@pytest.mark.parametrize(
    ("log", "complaint"),
    [
        (
            " *ERROR in e_c3d: nonpositive jacobian\n        in element 7\n" + "step\n" * 99,
            "jacobian in element 7",
        ),
        ("\n--> FOAM FATAL ERROR: \nMaximum number of iterations exceeded\n", "ERROR: Maximum number"),
        (
            " *** USER FATAL MESSAGE 9050 (SEKRRS)\n     RUN TERMINATED DUE TO PIVOT RATIOS\n",
            "9050 (SEKRRS) RUN",
        ),
        ("Error: measure gain failed!\n", "Error: measure gain failed!"),
        ('Traceback:\n  File "a.py"\n    raise ValueError(x)\nValueError: no mesh\n', "ValueError: no mesh"),
        ("Fortran runtime error: End of file\n", "End of file"),
        ("Relative error = 1e-3\nerror: 0.002\nError norm 3\ncontinuity errors : sum = 1\n0 errors\n", ""),
    ],
)
def test_the_solvers_own_error_is_found(tmp_path, log, complaint):
    write(tmp_path, {"log": log})
    found = find_complaint([tmp_path / "log"])
    assert complaint in found and bool(found) == bool(complaint)
