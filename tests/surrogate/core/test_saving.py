"""The saved-model format.

The files in fixtures/ must load for ever, so they are never rewritten.
A new version or kind of model adds a file, with queries and their predictions in its metadata.
"""

import copy
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LinearRegression

from surrogate import PolynomialRegressor, load_model, save_model
from surrogate.core import saving
from surrogate.core.saving import MODEL_KINDS, ModelFileError, from_data

FIXTURES = Path(__file__).parent / "fixtures"
DOCUMENTS = {path.stem: json.loads(path.read_bytes()) for path in sorted(FIXTURES.glob("*.json"))}


@pytest.fixture
def model():
    return PolynomialRegressor().fit(pd.DataFrame({"Höhe": [1.0, 2, 4]}), pd.Series([2.0, 4, 8], name="mass"))


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("*.json")), ids=lambda path: path.stem)
def test_old_files_predict_what_they_did(path):
    model = load_model(path)
    queries = pd.DataFrame(model.metadata_["queries"])
    assert type(model).__name__ == path.stem.partition("-")[0]
    assert_allclose(model.predict(queries), model.metadata_["predictions"], rtol=1e-6)
    if "stds" in model.metadata_:
        assert_allclose(model.predict(queries, return_std=True)[1], model.metadata_["stds"], rtol=1e-2)
    if "gradients" in model.metadata_:
        assert_allclose(model.predict_gradient(queries), model.metadata_["gradients"], rtol=1e-4, atol=1e-8)


def test_every_kind_of_model_has_a_fixture():
    assert set(MODEL_KINDS) <= set(DOCUMENTS)


@pytest.mark.parametrize("name", ["VoronoiRegressor-focused", "VoronoiRegressor-focused-gradients"])
def test_a_focused_model_is_saved_as_fitted_and_chooses_nothing_on_loading(name, tmp_path, monkeypatch):
    model = load_model(FIXTURES / f"{name}.json")
    save_model(model, tmp_path / "m")
    monkeypatch.setattr("surrogate.voronoi.focused.model.choose", pytest.fail)
    monkeypatch.setattr("surrogate.voronoi.focused.model.GradientEnhancedBlend._choose", pytest.fail)
    monkeypatch.setattr("surrogate.core.box.Box.spanning", pytest.fail)
    queries = pd.DataFrame(model.metadata_["queries"])
    assert_allclose(load_model(tmp_path / "m").predict(queries), model.predict(queries), rtol=1e-12)


def test_the_file_holds_names_ranges_and_metadata(model, tmp_path):
    save_model(model, tmp_path / "m", {"units": ("mm",), "rows": np.int64(3)})
    data = json.loads((tmp_path / "m").read_bytes())
    assert (data["format"], data["version"], data["outputs"]) == ("voropt-model", 3, ["mass"])
    assert data["inputs"] == [{"name": "Höhe", "low": 1, "high": 4}]
    assert load_model(tmp_path / "m").metadata_ == {"units": ["mm"], "rows": 3}


def test_a_model_with_no_varying_input_is_saved(tmp_path):
    save_model(PolynomialRegressor().fit([[1], [1]], [2, 4]), tmp_path / "m")
    assert load_model(tmp_path / "m").predict([[5]]) == [3]


def test_a_failed_save_keeps_the_old_file(model, tmp_path):
    (tmp_path / "m").write_text("old")
    with pytest.raises(ModelFileError, match="not plain data"):
        save_model(model, tmp_path / "m", {"bad": object()})
    with pytest.raises(ModelFileError, match="LinearRegression has no plain-data form"):
        save_model(LinearRegression(), tmp_path / "m")
    with pytest.raises(NotFittedError):
        save_model(PolynomialRegressor(), tmp_path / "m")
    for impossible in (tmp_path / "no folder" / "m", tmp_path / "m" / "m", tmp_path):
        with pytest.raises(ModelFileError, match="Cannot write"):
            save_model(model, impossible)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_again_by_an_editor_loads(encoding, tmp_path):
    text = json.dumps(DOCUMENTS["RBFRegressor"], indent=2, ensure_ascii=False)
    (tmp_path / "m").write_text(text, encoding=encoding, newline="\r\n")
    assert list(load_model(tmp_path / "m").feature_names_in_) == ["width", "fixed", "Höhe"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "not a saved model"),
        (b"a,b\n1,2\n", "not a saved model"),
        (b"\x80\x04\x95\xff", "not a saved model"),
        (b"[" * 100_000, "not a saved model"),
        (b'{"format": "voropt-model", "vers', "cut short"),
        (b'{"format": "voropt-model", "version": 99}', "version is 99.*Upgrade"),
        (b'{"format": "voropt-model", "version": 1}', "damaged .'model' is missing"),
    ],
    ids=range(7),
)
def test_other_files_get_a_message(content, message, tmp_path):
    (tmp_path / "m").write_bytes(content)
    with pytest.raises(ModelFileError, match=message):
        load_model(tmp_path / "m")


def test_a_missing_or_huge_file_gets_a_message(tmp_path, monkeypatch):
    with pytest.raises(ModelFileError, match="Check the path"):
        load_model(tmp_path / "m")
    monkeypatch.setattr(saving, "MAX_FILE_BYTES", 10)
    with pytest.raises(ModelFileError, match="larger than the limit"):
        load_model(FIXTURES / "RBFRegressor.json")


def test_only_models_are_built_from_a_file():
    data = copy.deepcopy(DOCUMENTS["RBFRegressor"])
    data["model"]["kind"] = "load_model"
    with pytest.raises(ModelFileError, match="unknown kind"):
        from_data(data)


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.sampled_from([kind for kind in DOCUMENTS if kind != "TreesRegressor"]), st.randoms())
def test_a_damaged_file_is_refused_or_still_predicts(kind, random):
    data = json.loads(json.dumps(DOCUMENTS[kind]))
    parent, key = data, random.choice(["inputs", "outputs", "model", "model", "model"])
    while isinstance(parent[key], dict | list) and parent[key] and random.random() < 0.9:
        parent = parent[key]
        keys = list(parent) if isinstance(parent, dict) else range(len(parent))
        key = "state" if "state" in keys and random.random() < 0.7 else random.choice(keys)
    parent[key] = random.choice([None, "text", [], {}, -1, 0, 10**400, float("nan"), [[1.0]], True])
    if random.random() < 0.2:
        del parent[key]
    try:
        model = from_data(data)
    except ModelFileError:
        return
    queries = pd.DataFrame(DOCUMENTS[kind]["metadata"]["queries"]).iloc[:, : model.n_features_in_]
    queries.columns = model.feature_names_in_
    with np.errstate(all="ignore"):
        assert model.predict(queries).shape == (3, model.n_outputs_)
        assert model.predict_gradient(queries).shape == (3, model.n_outputs_, model.n_features_in_)
