"""`voropt export MODEL`. The formats themselves are tested in tests/surrogate/export."""

from pathlib import Path

import openpyxl
import pytest

from surrogate import save_model
from tests.surrogate.export.cases import awkward


@pytest.fixture
def model(cli):
    save_model(awkward(), "beam.model")
    return "beam.model"


@pytest.mark.parametrize("ending", ["c", "fmu", "onnx", "XLSX"])
def test_an_export_replaces_an_earlier_one_and_nothing_else(cli, model, ending):
    if ending == "onnx":
        pytest.importorskip("onnx")
    assert "not good enough to use" in cli("export", model, "-o", f"beam.{ending}").stderr
    assert cli.json("export", model, "-o", f"beam.{ending}")["file"] == f"beam.{ending}"
    Path(f"mine.{ending}").write_text("int main(void) { return 0; }")
    assert "Choose another name" in cli.refusal("export", model, "-o", f"mine.{ending}")


def test_a_workbook_in_which_someone_has_worked_is_kept(cli, model):
    cli("export", model, "-o", "beam.xlsx")
    openpyxl.load_workbook("beam.xlsx").save("beam.xlsx")
    assert "is not as an export left it" in cli.refusal("export", model, "-o", "beam.xlsx")


def test_what_the_file_lacks_is_a_warning(cli, model, monkeypatch):
    monkeypatch.setenv("CC", "no-such-compiler")
    assert "no binary" in cli.json("export", model, "-o", "beam.fmu")["warnings"][0]


def test_slips_get_a_remedy(cli, model):
    assert "Give -o a file" in cli.refusal("export", model)
    assert "one of .c, .fmu, .onnx, .xlsx" in cli.refusal("export", model, "-o", "beam.csv")
    assert "does not exist. Create it" in cli.refusal("export", model, "-o", "nowhere/beam.c")
    assert "Cannot load gone.json" in cli.refusal("export", "gone.json", "-o", "beam.c")
    assert "voropt fit study.toml -o model.json" in cli.refusal("export", "study.toml", "-o", "beam.c")
