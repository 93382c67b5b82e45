"""A study whose stages are programs: each run's files lie in its own stage's folder."""

import base64
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest

from optimizers import minimize
from voropt.report.numbers.run import open_run
from voropt.report.page.part import describe_part
from voropt.studyfile.loading import load_study
from voropt.views.viewing import _mesh_scene

pv = pytest.importorskip("pyvista")

SOLVER = """\
import pathlib, sys, time
name, value, gate = sys.argv[1:4]
while name == "crash" and not pathlib.Path(gate).exists():
    time.sleep(0.02)
print(name, "=", value)
pathlib.Path(name + ".svg").write_text(f"<svg>{sys.argv[1:3]}</svg>")
"""
STUDY = """\
minimize = "static + crash"
[variables]
t = [1, 3]
b = [1, 3]
mesh = {{ fidelity = [10, 3], cost = [1, 4] }}
[stages.static]
command = [['{python}', "solver.py", "static", "{{{{t}}}}", '{gate}', "{{{{mesh}}}}"]]
outputs = ["static"]
[stages.crash]
command = [['{python}', "solver.py", "crash", "{{{{b}}}}", '{gate}']]
outputs = ["crash"]
cost = 9
[report]
images = ["static.svg", "crash.svg"]
"""


@pytest.fixture
def gate(cli):
    Path("solver.py").write_text(SOLVER)
    Path("s.toml").write_text(STUDY.format(python=sys.executable, gate=Path("gate").absolute()))
    return Path("gate").absolute()


def test_pictures_come_from_the_run_of_each_stage_and_a_cheap_one_says_so(cli, gate):
    gate.touch()
    Path("d.csv").write_text("t,b,mesh\n1,2,10\n2,2,3\n")
    listed = cli("run", "s.toml", "--designs", "d.csv").stdout
    assert "BROKEN" not in listed and "cheap" in listed
    run = open_run("s.toml")
    images = [base64.b64decode(row["cells"][0][1].partition(",")[2]) for row in describe_part(run)]
    assert images == [b"<svg>['static', '2.0']</svg>", b"<svg>['crash', '2.0']</svg>"]
    mesh = pv.ImageData(dimensions=(2, 2, 2)).cast_to_unstructured_grid()
    mesh.cell_data["U"] = np.array([1.0])
    mesh.save(Path("s.study", run.record.analyses[0].stages["static"]["folder"], "out.vtu"))
    assert "at mesh = 10, NOT THE TRUE LEVEL" in _mesh_scene(run, 1, "U", None).title
    assert "holds no file" in cli.refusal("view", "s.toml", "--field", "U", "-o", "p.vtm")


def test_status_names_the_stage_that_is_under_way_and_not_one_that_is_recorded(cli, gate):
    keywords = {"designs": [{"t": 1, "b": 1}], "directory": gate.with_name("s.study")}
    runner = threading.Thread(target=minimize, args=[load_study(Path("s.toml")).problem], kwargs=keywords)
    runner.start()
    try:
        while runner.is_alive() and not list(Path().glob("s.study/stages/crash/analyses/*/stdout.txt")):
            time.sleep(0.02)
        while runner.is_alive() and not (data := cli.json("status", "s.toml"))["attempts"]:
            time.sleep(0.02)
    finally:
        gate.touch()
        runner.join()
    assert [(one["number"], one["stage"]) for one in data["attempts"]] == [(1, "crash")]
    assert data["cost"] == 0.1 and [one["stage"] for one in data["spending"]] == ["static"]
