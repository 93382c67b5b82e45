"""The C file, through gcc with its warnings as errors."""

import subprocess

import numpy as np
import pytest

from surrogate import VoronoiRegressor, export_model
from surrogate.export.writers import c
from tests.surrogate.export.cases import (
    STRICT,
    VARIED,
    assert_agrees,
    awkward,
    compiled,
    compiler,
    designs,
    saved,
)


def exported(model, folder, file="beam.c", name="beam"):
    export_model(model, folder / file)
    return compiled(folder / file, name, model.n_outputs_)


@pytest.mark.parametrize("name", VARIED)
def test_values_standard_errors_and_the_flag(name, tmp_path):
    model = saved(name)
    call = exported(model, tmp_path)
    for X in (designs(model), designs(model, beyond=1.0)):
        outside = ((model.input_ranges_[0] > X) | (model.input_ranges_[1] < X)).any(axis=1).tolist()
        values, flags = call(X)
        assert_agrees(values, model, X)
        assert flags == outside
        if hasattr(model, "_predict_with_std"):
            stds, flags = call(X, "std")
            assert_agrees(stds, model, X, return_std=True)
            assert flags == outside
    values, flags = call(np.array([[np.nan], [np.inf], [-np.inf]]) * np.ones(model.n_features_in_))
    assert np.isnan(values).all() and flags == [1, 1, 1]


def test_cells_on_a_grid_where_distances_tie(tmp_path):
    grid = np.mgrid[0:4, 0:4].reshape(2, -1).T.astype(float)
    model = VoronoiRegressor(local="published").fit(grid, np.sin(grid).sum(axis=1))
    X = np.mgrid[-1:4.5:0.25, -1:4.5:0.25].reshape(2, -1).T
    assert_agrees(exported(model, tmp_path)(X)[0], model, X)


def test_names_stay_in_the_comment(tmp_path):
    call, X = (
        exported(awkward(), tmp_path, "2 träger.c", "model_2_trager"),
        np.array([[2, 3, 2, 1, 7.0]]),
    )
    assert_agrees(call(X)[0], awkward(), X)
    heading = (tmp_path / "2 träger.c").read_text(encoding="utf-8").partition("*/")[0]
    for said in ("x[0]  Höhe [mm]: 1.0", "x[3]  R1: 0 = =2+2, 1 = alu*, 2 = steel", "RMSE 0.125 (poor)"):
        assert said in heading
    assert "between the levels" not in heading  # of a category
    assert "y[1]  outside: held-out error unknown" in heading


def test_two_models_go_into_one_program_that_stays_within_its_arrays(tmp_path):
    export_model(saved("fixtures/VoronoiRegressor"), tmp_path / "int.c")
    export_model(saved("fixtures/TreesRegressor"), tmp_path / "trees.c")
    (tmp_path / "main.c").write_text(
        '#include "int.c"\n#include "trees.c"\n'
        "int main(void) { double x[INT_INPUTS + TREES_INPUTS] = {1e300, NAN};\n"
        "double y[INT_OUTPUTS + TREES_OUTPUTS];\n"
        "return int_predict(x, y) + int_std(x, y) + trees_predict(x, y); }\n"
    )
    checks = ["-fsanitize=bounds,float-cast-overflow", "-fsanitize-undefined-trap-on-error"]
    subprocess.run([compiler(), *STRICT, "-Werror", *checks, "main.c", "-lm"], cwd=tmp_path, check=True)
    assert subprocess.run([tmp_path / "a.out"]).returncode == 3


def test_too_many_numbers_cost_the_standard_errors_first(tmp_path, monkeypatch):
    model = saved("models/KrigingRegressor-matern52")
    monkeypatch.setattr(c, "MOST_NUMBERS", 120)
    with pytest.warns(UserWarning, match="has no beam_std, since the standard errors would take"):
        call = exported(model, tmp_path)
    assert_agrees(call(designs(model))[0], model, designs(model))
    monkeypatch.setattr(c, "MOST_NUMBERS", 20)
    for ending in ("c", "fmu"):
        with pytest.raises(ValueError, match=r"too large for .* the limit is 20\. Export it as \.onnx"):
            export_model(model, tmp_path / f"large.{ending}")
