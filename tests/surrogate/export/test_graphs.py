"""The graph of every kind of model gives what its `predict` does."""

import numpy as np
import pytest
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LinearRegression

from surrogate import PolynomialRegressor, RBFRegressor, TreesRegressor, VoronoiRegressor, export_model
from surrogate.core.box import Box
from surrogate.core.catalogue import MODEL_NAMES, make_model
from surrogate.core.transforms import RESPONSE_TRANSFORMS, ResponseTransform
from surrogate.export.description import description_of
from surrogate.export.graph import design, evaluate
from surrogate.export.models.transforms import in_unit_box, transformed, untransformed
from tests.surrogate.export.cases import SAVED, assert_agrees, awkward, designs, saved


def value(node, X):
    return evaluate([node], np.array(X, float))[node]


def assert_graph_agrees(model, X):
    found = description_of(model)
    assert_agrees(value(found.value, X), model, X)
    assert (found.std is not None) == hasattr(model, "_predict_with_std")
    if found.std:
        assert_agrees(value(found.std(), X), model, X, return_std=True)


@pytest.mark.parametrize("name", SAVED)
def test_every_saved_model_inside_its_ranges_and_far_outside(name):
    for beyond in (0.0, 2.0):
        assert_graph_agrees(saved(name), designs(saved(name), beyond=beyond))


@pytest.mark.parametrize("name", MODEL_NAMES)
def test_every_model_of_the_catalogue_as_it_is_fitted_today(name):
    X = np.random.default_rng(0).uniform([1, -1, 10, 2], [3, 1, 900, 2], (14, 4))
    model = make_model(name).fit(
        X, np.c_[X[:, 0] ** 3 * np.sqrt(X[:, 2]), -np.exp(X[:, 1])][:, : 2 - (name == "auto")]
    )
    assert_graph_agrees(model, np.r_[X, designs(model, beyond=0.5)])


@pytest.mark.parametrize("name", ["voronoi", "kriging", "rbf", "convex", "trees", "polynomial"])
@pytest.mark.parametrize("X", [[[1.0], [2.0], [4.0], [4.5]], [[1.0, 2.0]] * 4, [[1, 2], [3, 5]] * 2])
def test_one_input_and_none_that_varies_and_two_designs(name, X):
    model = make_model(name).fit(X, [1.0, 3.0, 2.0, 2.5])
    assert_graph_agrees(model, designs(model, beyond=0.3))


@pytest.mark.parametrize("layout", ["levels", "clusters", "repeats"])
def test_standard_errors_widen_where_the_table_shows_nothing(layout):
    rng = np.random.default_rng(0)
    X = {
        "levels": np.c_[np.repeat([1.0, 2, 4], 6), rng.uniform(1, 3, 18)],
        "clusters": np.repeat([[1.0, 1], [3, 1.5], [2, 3]], 6, axis=0) + 0.05 * rng.random((18, 2)),
        "repeats": np.repeat(rng.uniform(1, 3, (8, 2)), 3, axis=0),
    }[layout]
    model = VoronoiRegressor().fit(X, np.sin(2 * X) + 0.02 * rng.standard_normal(X.shape))
    assert model._surveyed().scatter if layout == "repeats" else model._surveyed().spots
    assert_graph_agrees(model, designs(model, beyond=0.3))


@pytest.mark.parametrize("kernel", ["cubic", "thin_plate_spline", "quintic"])
def test_every_radial_basis_at_its_own_centres_too(kernel):
    X = np.random.default_rng(0).uniform(1, 3, (15, 2))
    model = RBFRegressor(kernel=kernel).fit(X, np.sin(3 * X).prod(axis=1))
    assert_graph_agrees(model, np.r_[X, designs(model)])


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("kind", RESPONSE_TRANSFORMS)
def test_every_transform_along_its_tangents_and_its_bend(kind, sign):
    y, x = sign * np.array([0.5, 1.0, 3.0, 20.0]), design(1)
    plain = ResponseTransform.from_samples(y, kind)
    values = np.r_[-np.geomspace(1e-6, 1e7, 40), np.geomspace(1e-6, 1e7, 40)][:, None]
    for transform in (plain, plain.restrained(y, np.array([0.4]))):
        z = transform.forward(values)
        inverse, slope = untransformed(transform, x)
        np.testing.assert_allclose(value(transformed(transform, x), values), z, rtol=1e-11, atol=1e-14)
        np.testing.assert_allclose(value(inverse, z), transform.inverse(z), rtol=1e-11, atol=1e-14)
        np.testing.assert_allclose(value(slope, z), transform.inverse_derivative(z), rtol=1e-11)


def test_a_box_with_logarithms_and_knees():
    box = Box.spanning(np.array([1.0, -5, 0]), np.array([90.0, 5, 1])).with_knees(np.array([0, 0.1, 0]))
    X = np.random.default_rng(0).uniform(box.lower, box.upper, (9, 3))
    np.testing.assert_allclose(value(in_unit_box(box, design(3)), X), box.unit(X), atol=1e-14)


def test_trees_turn_where_single_precision_says():
    model = TreesRegressor().fit([[0.0], [0.3], [0.5], [1.0]], [0.0, 5, 1, 7])
    (forest,) = model.forests_
    cuts = np.unique(forest.value[forest.column >= 0]).astype(np.float32)
    halves = [cuts + np.spacing(cuts).astype(float) * side for side in (-0.5, 0, 0.5)]
    X = np.concatenate([np.nextafter(half, half + way) for half in halves for way in (-1, 0, 1)])[:, None]
    assert_graph_agrees(model, X)


def test_a_category_is_its_index_and_anything_else_is_no_design():
    found = description_of(awkward())
    X = np.array([[2, 2, 2, code, 7] for code in (0, 1, 2, 1.5, 3, -1, np.nan)] + [[np.inf, 2, 2, 0, 7]])
    assert_agrees(value(found.value, X[:3]), awkward(), X[:3])
    assert np.isnan(value(found.value, X[3:])).all()
    assert value(found.outside, X).ravel().tolist() == [0] * 3 + [1] * 5


def test_the_ends_of_a_range_are_inside_even_when_rounded_to_ten_digits():
    found = description_of(PolynomialRegressor().fit([[1 / 3], [0.5], [2 / 3]], [1, 2, 4]))
    X = [[0.3333333333], [0.6666666667], [0.33333], [0.66667]]
    assert value(found.outside, X).ravel().tolist() == [0, 0, 1, 1]


def test_an_input_that_followed_from_others_is_named():
    X = np.random.default_rng(0).random((9, 1))
    ignored, tied = description_of(PolynomialRegressor().fit(np.c_[X, 2 * X], X[:, 0] ** 2)).notes
    assert "ignores column2" in ignored and "outside where column1" in tied


def test_a_graph_that_parts_from_its_model_is_never_written(tmp_path, monkeypatch):
    model = saved("fixtures/VoronoiRegressor")
    plain, with_std = VoronoiRegressor._predict, VoronoiRegressor._predict_with_std
    for method, changed in [
        ("_predict_with_std", lambda self, X: (plain(self, X), 1.1 * with_std(self, X)[1])),
        ("_predict", lambda self, X: 1.0001 * plain(self, X)),
    ]:
        monkeypatch.setattr(VoronoiRegressor, method, changed)
        with pytest.raises(ValueError, match="would not give what the model does"):
            export_model(model, tmp_path / "beam.c")
    assert not list(tmp_path.iterdir())


def test_what_cannot_be_exported_is_refused_with_a_remedy(tmp_path):
    with pytest.raises(ValueError, match="A LinearRegression cannot be exported. Export one of"):
        export_model(LinearRegression().fit([[0], [1]], [0, 1]), tmp_path / "beam.c")
    with pytest.raises(ValueError, match="load_model"):
        export_model("beam.json", tmp_path / "beam.c")
    with pytest.raises(NotFittedError):
        export_model(PolynomialRegressor(), tmp_path / "beam.c")
    with pytest.raises(ValueError, match=r"one of \.c, \.fmu, \.onnx, \.xlsx"):
        export_model(awkward(), tmp_path / "beam.json")
    with pytest.raises(ValueError, match="Cannot write"):
        export_model(awkward(), tmp_path / "missing" / "beam.c")
