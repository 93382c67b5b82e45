"""Pictures of the part: a field on an analysis's mesh, and the solver's own images."""

import base64
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

from voropt.report import write_report
from voropt.report.numbers.run import open_run
from voropt.report.page.part import describe_part

pv = pytest.importorskip("pyvista")

COLUMN = Path(__file__).parents[2] / "problems" / "external" / "solver_files" / "column.inp"
SOLVER = """\
import pathlib, sys
print("mass =", sys.argv[1])
pathlib.Path("shape.svg").write_text(f"<svg>{sys.argv[1]}</svg>")
"""
STUDY = f"""\
minimize = "mass"
method = "sweep"
options = {{ levels = 2 }}
[variables]
t = [1, 3]
[start]
t = 3
[analysis]
command = [['{sys.executable}', "solver.py", "{{{{t}}}}"]]
"""


@pytest.fixture
def study(cli):
    Path("solver.py").write_text(SOLVER)
    Path("s.toml").write_text(STUDY)
    cli("run", "s.toml")


def test_images_are_added_after_the_run_and_shown_side_by_side(cli, study):
    Path("s.toml").write_text(STUDY + '[report]\nimages = ["*.svg", "absent.png"]\n')
    page = write_report("s.toml").read_text(encoding="utf-8")
    start, best = (base64.b64encode(f"<svg>{t}</svg>".encode()).decode() for t in (3.0, 1.0))
    assert 0 < page.find(start) < page.find(best) and "absent.png cannot be shown" in page
    shutil.rmtree("s.study/analyses/0001")
    (_, gone), (_, kept) = describe_part(open_run("s.study"))[0]["cells"]
    assert "not kept" in gone.reason and kept.endswith(best)


@pytest.mark.parametrize(
    ("name", "said"), [("../secret.png", "within an analysis"), ("a.eps", "cannot show")]
)
def test_an_image_that_could_not_be_shown_is_refused_before_the_run(cli, name, said):
    Path("solver.py").write_text(SOLVER)
    Path("s.toml").write_text(STUDY + f'[report]\nimages = "{name}"\n')
    refusal = cli.refusal("run", "s.toml")
    assert said in refusal and "line 11" in refusal


def test_a_field_is_found_in_the_folder_without_a_reader(cli, study):
    mesh = pv.ImageData(dimensions=(3, 2, 2)).cast_to_unstructured_grid()
    mesh.cell_data["U"] = np.array([[3.0, 4, 0], [0, 0, 2]])
    mesh.save("s.study/analyses/0002/out.vtu")
    cli("view", "s.toml", "--field", "U", "-o", "part.vtm")
    assert set(pv.read("part.vtm")["part"]["field"]) == {5, 2}
    assert "The fields are: U" in cli.refusal("view", "s.toml", "--field", "p", "-o", "p.vtm")
    assert "holds no file" in cli.refusal("view", "s.toml", "--analysis", 1, "--field", "U", "-o", "p.vtm")
    assert "not in the study" in cli.refusal("view", "s.toml", "--analysis", 9, "-o", "p.vtm")


@pytest.mark.skipif(shutil.which("ccx") is None, reason="CalculiX is not installed.")
def test_a_calculix_field_has_the_range_that_its_response_has(cli):
    Path("column.inp").write_text("** {{t}}\n" + COLUMN.read_text())
    Path("s.toml").write_text(
        'minimize = "sag"\n[variables]\nt = [1, 3]\n[analysis]\ncommand = "ccx -i column"\n'
        'templates = "column.inp"\n[responses]\nsag = { file = "column.frd", field = "DISP", step = 1 }\n'
    )
    sag = cli.json("run", "s.toml", "--budget", 1)["fun"]
    cli("view", "s.toml", "--analysis", 1, "-o", "part.vtm")
    part = pv.read("part.vtm")["part"]
    assert part.n_cells == 6 and part["field"].max() == pytest.approx(sag)
    assert part.points[part["field"].argmax(), 2] == part.points[:, 2].max()
    (row,) = describe_part(open_run("s.toml"))
    image = row["cells"][0][1]
    assert image.startswith("data:image/png") if image else "OpenGL" in image.reason
