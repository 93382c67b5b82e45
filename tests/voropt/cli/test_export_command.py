"""`voropt export MODEL`. The formats themselves are tested in tests/surrogate/export."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from surrogate import save_model
from tests.surrogate.export.cases import awkward, compiled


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


@pytest.mark.parametrize("trouble", ["tie", "failures"])
def test_outside_is_what_predict_calls_extrapolated(cli, trouble):
    rng = np.random.default_rng(0)
    a, b = rng.random((2, 60))
    b = a + 0.01 * b if trouble == "tie" else b
    y = np.where((trouble == "failures") & (a > 0.5) & (b > 0.5), np.nan, np.sin(3 * a) + b**2)
    pd.DataFrame({"a": a, "b": b, "y": y}).to_csv("runs.csv", index=False)
    cli("fit", "runs.csv", "--outputs", "y", "--model", "rbf", "-o", "beam.json")
    cli("export", "beam.json", "-o", "beam.c")
    X = np.r_[rng.uniform(0.1, 0.9, (30, 2)), np.c_[a, b][:10]]
    pd.DataFrame(X, columns=["a", "b"]).to_csv("new.csv", index=False)
    expected = [row["extrapolated"] for row in cli.json("predict", "beam.json", "new.csv")["rows"]]
    assert compiled(Path("beam.c").resolve(), "beam", 1)(X)[1] == expected and len(set(expected)) == 2
    assert "It also counts as outside where" in Path("beam.c").read_text(encoding="utf-8")


def test_slips_get_a_remedy(cli, model):
    assert "Give -o a file" in cli.refusal("export", model)
    assert "one of .c, .fmu, .onnx, .xlsx" in cli.refusal("export", model, "-o", "beam.csv")
    assert "does not exist. Create it" in cli.refusal("export", model, "-o", "nowhere/beam.c")
    assert "Cannot load gone.json" in cli.refusal("export", "gone.json", "-o", "beam.c")
    assert "voropt fit study.toml -o model.json" in cli.refusal("export", "study.toml", "-o", "beam.c")
