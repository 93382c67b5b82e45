"""Result files that CalculiX itself writes, against its printed tables and against theory."""

import shutil
import subprocess
from pathlib import Path

import pytest

from problems import AnalysisError
from problems.external.readers import make_reader

pytestmark = pytest.mark.skipif(shutil.which("ccx") is None, reason="CalculiX is not installed.")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("calculix")
    shutil.copy(Path(__file__).with_name("solver_files") / "column.inp", folder)
    subprocess.run(["ccx", "-i", "column"], cwd=folder, check=True, capture_output=True)
    return folder


@pytest.fixture
def read(folder):
    return lambda kind, **keys: make_reader({"file": f"column.{kind}", **keys}).value(folder, "y")


def test_a_field_agrees_with_the_printed_table(read):
    printed = read("dat", column="vz", after="displacements", take="first")
    assert printed == pytest.approx(-4 * 5 / 1000, rel=0.1)  # F L / E A
    assert read("frd", field="DISP", step=1, component=2, take="min") == pytest.approx(printed, rel=1e-5)
    assert read("frd", field="D3", step=1, take="min") == pytest.approx(printed, rel=1e-5)
    assert read("frd", field="DISP", step=1) == pytest.approx((printed**2 + 2 * 9e-4**2) ** 0.5, rel=1e-4)


def test_von_mises_stress(read):
    xx, zz = (read("frd", field=name, step=1, take="all") for name in ("SXX", "SZZ"))
    assert zz == pytest.approx([-4] * 8, rel=1e-3)
    assert read("frd", field="STRESS_Mises", step=1, take="all") == pytest.approx(abs(xx - zz), rel=1e-4)


def test_the_printed_tables(read):
    assert read("dat", column="szz", take="mean") == pytest.approx(-4)
    assert read("dat", column="fz", after="total force", take="first") == pytest.approx(4)
    assert read("dat", column="fz", after="^ forces", until="total", take="first") == pytest.approx(1)
    assert read("dat", column="volume") == 5
    eigenvalue = read("dat", column="EIGENVALUE", take="first")
    assert read("dat", column="CYCLES/TIME", take="first") == pytest.approx(eigenvalue**0.5 / 6.2831853)
    assert read("dat", column="BUCKLING FACTOR", take="first") == read("dat", column=2, after="B U C K")
    assert read("sta", column="TOT TIME") == 1


@pytest.mark.parametrize(
    ("kind", "keys", "reason"),
    [
        ("frd", {"field": "DISP"}, "different kinds"),
        ("frd", {"field": "DISP", "step": 4}, "no such field in step 4"),
        ("frd", {"field": "disp"}, "Did you mean 'DISP'"),
        ("frd", {"field": "STRESS", "step": 1}, "SXX, .*STRESS_Mises"),
        ("dat", {"column": "fz"}, "two tables .*forces .*total force"),
        ("dat", {"column": "X-COMPONENT"}, "two tables"),
        ("dat", {"column": "RAD/TIME"}, "several columns"),
    ],
)
def test_refusals(read, kind, keys, reason):
    with pytest.raises(AnalysisError, match=reason):
        read(kind, **keys)


def test_a_file_that_is_cut_short_is_no_result(read, folder):
    (folder / "column.cut.frd").write_text((folder / "column.frd").read_text()[:4000])
    with pytest.raises(AnalysisError, match="lacks the last line"):
        read("cut.frd", field="DISP")


def test_an_extreme_covers_every_load_case(tmp_path, folder):
    model = (folder / "column.inp").read_text().partition("*STEP")[0]
    case = "*STEP\n*STATIC\n*CLOAD,OP=NEW\nTOP,3,{}\n*EL FILE\nS\n*END STEP\n"
    (tmp_path / "cases.inp").write_text(model + "".join(map(case.format, (-1.0, -3.0, 2.0))))
    subprocess.run(["ccx", "-i", "cases"], cwd=tmp_path, check=True, capture_output=True)

    def stress(**keys):
        return make_reader({"file": "cases.frd", "field": "SZZ", **keys}).value(tmp_path, "y")

    found = [stress(take="min"), stress(take="max"), stress(take="max-abs"), stress(take="min", step=1)]
    assert found == pytest.approx([-12, 8, 12, -4], rel=1e-3)  # F / A
    with pytest.warns(UserWarning, match="last of several steps"):
        assert stress(take="mean") == pytest.approx(8, rel=1e-3)
