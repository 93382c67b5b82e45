"""The ONNX file, through the standard's checker and onnxruntime."""

import json

import numpy as np
import pytest

from surrogate import PolynomialRegressor, export_model
from surrogate.export import exporting
from tests.surrogate.export.cases import (
    AWKWARD_INPUTS,
    LABELS,
    VARIED,
    assert_agrees,
    awkward,
    designs,
    saved,
)

onnx, onnxruntime = pytest.importorskip("onnx"), pytest.importorskip("onnxruntime")


def session(model, folder):
    export_model(model, path := folder / "beam.onnx")
    onnx.checker.check_model(path, full_check=True)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    return onnxruntime.InferenceSession(path, options, providers=["CPUExecutionProvider"])


@pytest.mark.parametrize("name", VARIED)
def test_values_and_the_flag_for_batches_of_any_length(name, tmp_path, capfd):
    model = saved(name)
    runtime = session(model, tmp_path)
    for X in (designs(model), designs(model, beyond=1.0)):
        values, outside = runtime.run(None, {"x": X})
        assert_agrees(values, model, X)
        assert (
            outside.tolist()
            == ((model.input_ranges_[0] > X) | (model.input_ranges_[1] < X)).any(axis=1).tolist()
        )
    values, outside = runtime.run(None, {"x": np.full((1, model.n_features_in_), np.nan)})
    assert np.isnan(values).all() and outside.tolist() == [True]
    assert capfd.readouterr().err == ""  # where the runtime writes its warnings


def test_it_carries_the_names_ranges_and_errors(tmp_path):
    runtime, X = session(awkward(), tmp_path), np.array([[2, 3, 2, 1, 7.0]])
    assert_agrees(runtime.run(["y"], {"x": X})[0], awkward(), X)
    inputs, outputs = (
        json.loads(runtime.get_modelmeta().custom_metadata_map[key]) for key in ("inputs", "outputs")
    )
    assert [one["name"] for one in inputs] == AWKWARD_INPUTS
    assert (inputs[0]["unit"], inputs[3]["labels"], inputs[4]["high"], outputs[0]["error"]) == (
        "mm",
        LABELS,
        7,
        0.125,
    )


def test_a_constant_has_a_row_for_each_design(tmp_path):
    runtime = session(PolynomialRegressor(degree=0).fit([[0], [1]], [[1, 5], [3, 5]]), tmp_path)
    assert runtime.run(["y"], {"x": np.zeros((3, 1))})[0].tolist() == [[2, 5]] * 3


def test_the_missing_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(exporting, "find_spec", lambda name: None)
    with pytest.raises(ValueError, match=r"pip install 'voropt\[onnx\]'"):
        export_model(awkward(), tmp_path / "beam.onnx")
