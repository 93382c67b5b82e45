"""The 3-D views: their geometry, the files that they write, and what happens without pyvista or OpenGL."""

import json
import sys
from ctypes.util import find_library

import numpy as np
import pytest
from matplotlib.image import imread
from typer.testing import CliRunner

from optimizers import minimize
from problems import Choice, Integer, Problem, benchmark
from voropt.cli.app import app
from voropt.report import ReportError
from voropt.report.numbers.run import open_run
from voropt.views import view
from voropt.views.viewing import build_scene

pv = pytest.importorskip("pyvista")

TRUSS = """
from problems import benchmark
problem = benchmark("ten_bar_stress")
"""


def analyse(x):
    return {"y": x["a"] + 2 * x["b"] + x["c"], "r": x["a"] ** 2 + x["b"] ** 2 + x["c"] ** 2}


@pytest.fixture(scope="module")
def ball(tmp_path_factory):
    """The folder of a study whose feasible region is a ball of radius 1."""
    folder = tmp_path_factory.mktemp("ball") / "ball.study"
    problem = Problem(analyse, dict.fromkeys("abc", (-2, 2)), minimize="y", constraints="r <= 1", name="$^$|")
    minimize(problem, budget=30, directory=folder)
    return folder


def command(*arguments, status=0):
    done = CliRunner().invoke(app, ["view", *map(str, arguments)], catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done.output


def test_json_names_the_file(ball, tmp_path):
    target = tmp_path / "view.vtm"
    assert json.loads(command(ball, "--variables", "b,a", "-o", target, "--json")) == {"view": str(target)}
    assert target.is_file()


def test_an_exported_surface_holds_the_true_values_and_boundary(ball, tmp_path):
    command(ball, "--variables", "b,a", "-o", tmp_path / "view.vtm")
    parts, c = pv.read(tmp_path / "view.vtm"), open_run(ball).best.x["c"]
    assert {"feasible", "infeasible", "Voronoi cells", "best design", "samples: optimum"} <= set(parts.keys())
    surface, boundary = parts["feasible"], parts["r <= 1"]
    assert surface["y"] == pytest.approx(surface["a"] + 2 * surface["b"] + c, abs=0.01)
    assert surface.points[:, 0] == pytest.approx((surface["b"] + 2) / 4, abs=1e-5)
    assert np.corrcoef(surface.points[:, 2], surface["y"])[0, 1] > 0.9999
    assert boundary["a"] ** 2 + boundary["b"] ** 2 + c**2 == pytest.approx(1, abs=0.03)


def test_three_variables_give_the_feasible_region_and_isosurfaces_in_it(ball):
    meshes = build_scene(open_run(ball)).meshes
    assert meshes["feasible region"].triangulate().volume * 4**3 == pytest.approx(4 / 3 * np.pi, rel=0.05)
    shells = meshes["isosurfaces"]
    assert shells["r"].max() < 1.02 and len(np.unique(shells["y"].round(2))) == 4


@pytest.mark.parametrize("variables", [["m", "n"], ["a", "n", "m"]])
def test_names_integers_and_a_region_that_is_empty(variables):
    free = {"a": (0, 1), "n": Integer(1, 3), "m": Choice(["oak", "steel"])}
    problem = Problem(
        lambda x: {"y": x["a"] + x["n"] * len(x["m"])}, free, minimize="y", constraints="y <= 1"
    )
    scene = build_scene(open_run(minimize(problem, method="space-filling", budget=12)), variables)
    assert not {"feasible", "feasible region"} & set(scene.meshes)
    assert {"infeasible", "isosurfaces"} & set(scene.meshes)
    assert ["oak", "steel"] in [group["texts"] for group in scene.labels]


def test_a_png_needs_no_display(ball, tmp_path, monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    try:
        path = view(ball, tmp_path / "view.png", variables=["a", "b"], response="r")
    except ReportError as error:
        if sys.platform == "linux" and find_library("EGL"):
            raise
        pytest.skip(str(error))
    picture = imread(path)[:, :1000, :3]
    assert (picture.min(axis=2) < 0.9).mean() > 0.1 and (np.ptp(picture, axis=2) > 0.15).mean() > 0.005


@pytest.mark.skipif(sys.platform != "linux", reason="The variables below are those of Linux's OpenGL loader.")
def test_without_opengl_it_says_what_to_install_and_still_exports(ball, tmp_path, monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    monkeypatch.setenv("VTK_DEFAULT_OPENGL_WINDOW", "vtkEGLRenderWindow")
    monkeypatch.setenv("__EGL_VENDOR_LIBRARY_FILENAMES", str(tmp_path / "no-driver.json"))
    assert "libegl1" in command(ball, "-o", tmp_path / "view.png", status=2)
    assert "no display" in command(ball, status=2)
    assert not (tmp_path / "view.png").exists()
    command(ball, "-o", tmp_path / "view.vtm")


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux finds its display through DISPLAY.")
def test_a_display_that_does_not_answer_is_reported(ball, monkeypatch):
    monkeypatch.setenv("DISPLAY", "malformed")
    assert "No window could be opened" in command(ball, status=2)


def test_without_pyvista_it_says_what_to_install(ball, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyvista", None)
    assert "pip install pyvista" in command(ball, "-o", tmp_path / "view.png", status=2)


def test_members_are_sized_by_area_and_coloured_by_stress():
    result = minimize(benchmark("seventy_two_bar"), method="space-filling", budget=1)
    solved = result.problem.analysis.solve(result.x)
    scene = build_scene(open_run(result), case=2)
    assert scene.data["centre lines"]["stress"][::2] == pytest.approx(solved.stresses[1])
    assert scene.looks["members"]["scalars"] == "stress"
    tubes = scene.meshes["members"]
    radii = np.linalg.norm(tubes.points[:, None] - solved.nodes, axis=2).min(axis=1)
    assert radii**2 / tubes["area"] == pytest.approx(radii.max() ** 2 / solved.areas.max(), rel=1e-2)
    worst = build_scene(open_run(result)).data["centre lines"]["stress"][::2]
    assert np.abs(worst) == pytest.approx(np.abs(solved.stresses).max(axis=0))
    with pytest.raises(ReportError, match="The truss has 2"):
        build_scene(open_run(result), case=3)


@pytest.mark.parametrize("name", ["ten_bar_stress", "mine"])
def test_a_folders_truss_is_a_benchmarks_or_comes_from_a_file(name, tmp_path):
    problem = benchmark("ten_bar_stress")
    problem.name = name
    minimize(problem, budget=1, directory=tmp_path / "t.study")
    (tmp_path / "model.py").write_text(TRUSS)
    given = ["--truss", f"{tmp_path / 'model.py'}:problem"] if name == "mine" else []
    command(tmp_path / "t.study", *given, "-o", tmp_path / "truss.vtm")
    assert pv.read(tmp_path / "truss.vtm")["centre lines"].n_cells == 10


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--variables", "a"], "Name two variables"),
        (["--variables", "a,d"], "no variable 'd'"),
        (["--response", "mass"], "no response 'mass'"),
        (["--case", "1"], "Only a truss"),
        (["--truss", "model.py"], "model.py:truss"),
        (["--truss", "absent.py:truss"], "does not exist"),
        (["-o", "view.gif"], ".png for a picture"),
    ],
)
def test_a_mistake_is_named(ball, tmp_path, arguments, message):
    assert message in command(ball, "-o", tmp_path / "view.vtm", *arguments, status=2)


def test_names_with_marks_of_xml_survive_an_export(tmp_path):
    from voropt.views.scene import Scene

    name, mesh, scene = 'a<b & "c"', pv.Sphere(), Scene("", "")
    mesh.point_data[name] = mesh.points[:, 0]
    scene.add(name, mesh)
    scene.export(tmp_path / "v.vtm")
    scene.save(tmp_path)
    for again in (pv.read(tmp_path / "v.vtm")[name], pv.read(tmp_path / "0.vtp")):
        assert again[name].tolist() == mesh[name].tolist()


def test_without_an_objective_no_design_is_called_the_best():
    result = minimize(Problem(analyse, dict.fromkeys("abc", (0, 1))), method="explore", budget=5)
    scene = build_scene(open_run(result), ["a", "b"])
    assert scene.legend[0][1] == "reference design" and "at the reference design" in scene.caption
