import os
import subprocess
import sys

import pytest

import voropt

HEAVY = {"numpy", "scipy", "sklearn", "pandas", "matplotlib", "deap", "pyvista", "distributed", "loky"}


def python(*arguments, **options):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **options)


@pytest.fixture
def crowded(tmp_path):
    for name in ("problems", "surrogate", "optimizers"):
        (tmp_path / f"{name}.py").write_text("VALUE = 4")
    return tmp_path


def test_help_loads_no_heavy_library():
    run = python("-X", "importtime", "-m", "voropt", "--help")
    assert "status" in run.stdout
    loaded = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & HEAVY


def test_version():
    assert python("-m", "voropt", "--version").stdout == f"voropt {voropt.__version__}\n"


def test_the_command_works_beside_files_named_as_our_packages(crowded):
    (crowded / "model.py").write_text("import problems\ndef f(x): return problems.VALUE")
    (crowded / "s.toml").write_text('[variables]\na = [0, 1]\n[analysis]\nfunction = "model.py:f"')
    run = python(
        "-m", "voropt", "check", "s.toml", cwd=crowded, env=os.environ | {"PYTHONPATH": str(crowded)}
    )
    assert "The objective is 4." in run.stdout, run.stderr


def test_a_script_is_told_which_file_hides_our_package(crowded):
    run = python("-c", "from voropt import Problem", cwd=crowded)
    assert "problems.py hides voropt's package 'problems'. Rename it" in run.stderr


def test_the_everyday_names():
    for name in voropt.__all__:
        assert getattr(voropt, name).__name__ == name
    assert not hasattr(voropt, "absent")
