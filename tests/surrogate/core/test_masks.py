"""What lies under a mask is no value, and a complex number is not its real part."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import LinearRegression

import surrogate
from surrogate import LinearApproximation, VoronoiRegressor, compare
from surrogate.comparison import ComparisonError
from surrogate.core.catalogue import MODEL_KINDS

X = np.random.default_rng(0).uniform(1, 2, (20, 2))
SLOPES = np.array([3.0, -1.0])
y = X @ SLOPES


def masked(values):
    """With a fill value under the mask of the first entry, as a reader of netCDF files leaves it."""
    filled = np.array(values, dtype=float)
    filled.flat[0] = -999.0
    return np.ma.masked_values(filled, -999.0)


SPOILERS = {
    "masked": masked,
    "masked rows": lambda values: list(masked(values)),
    "complex": lambda values: np.add(values, 1j),
    "complex list": lambda values: np.add(values, 1j).tolist(),
    "complex objects": lambda values: np.add(values, 1j).astype(object),
    "complex frame": lambda values: pd.DataFrame(np.add(values, 1j)),
}
spoilers = pytest.mark.parametrize("spoil", SPOILERS.values(), ids=SPOILERS)
REFUSAL = "has masked entries|Complex data not supported"


@pytest.mark.parametrize("kind", MODEL_KINDS)
@spoilers
def test_no_model_is_fitted_to_them(kind, spoil):
    for table in (spoil(X), y), (X, spoil(y)):
        with pytest.raises(ValueError, match=REFUSAL):
            getattr(surrogate, kind)().fit(*table)


@spoilers
def test_a_fitted_model_refuses_them_and_stays_as_it_was(spoil):
    model = VoronoiRegressor("published").fit(X, y)
    for call in (
        lambda: model.predict(spoil(X)),
        lambda: model.predict(spoil(X), return_std=True),
        lambda: model.predict_gradient(spoil(X)),
        lambda: model.score(X, spoil(y)),
        lambda: model.score(X, y, sample_weight=spoil(np.ones(20))),
        lambda: model.partial_fit(spoil(X), y),
        lambda: model.partial_fit(X, spoil(y)),
    ):
        with pytest.raises(ValueError, match=REFUSAL):
            call()
    assert_allclose(model.predict(X), y)


@spoilers
def test_they_are_no_focus_and_no_bounds(spoil):
    with pytest.raises(ValueError, match="^focus must be"):
        LinearApproximation().fit(X, y, focus=spoil(X[0]))
    with pytest.raises(ValueError, match="^bounds must be"):
        VoronoiRegressor(bounds=spoil([(1, 2), (1, 2)])).fit(X, y)


@pytest.mark.parametrize("wrap", [np.ma.asarray, list])
def test_a_masked_derivative_is_unknown_and_a_complex_one_is_refused(wrap):
    gradients = np.tile(SLOPES, (20, 1))
    model = LinearApproximation().fit(X, y, focus=X[0], gradients=wrap(masked(gradients)))
    assert_allclose(model.predict_gradient(X), gradients)
    with pytest.raises(ValueError, match="magnitude of gradients"):
        model.fit(X, y, gradients=wrap(gradients + 1e-20j))


def test_an_empty_mask_changes_nothing():
    inputs, outputs = np.ma.masked_invalid(X), np.ma.asarray(y)
    assert_array_equal(
        LinearApproximation().fit(inputs, outputs).predict(inputs), LinearApproximation().fit(X, y).predict(X)
    )


@pytest.mark.parametrize(
    "table",
    [(masked(X), y), (X, masked(y)), (list(masked(X)), y), ({"a": masked(X[:, 0]), "b": X[:, 1]}, y)],
    ids=["X", "y", "rows", "columns"],
)
def test_a_comparison_leaves_out_masked_rows_and_says_so(table):
    result = compare(*table, models=[LinearRegression()])
    assert "Left out 1 of 20 rows" in result.notes[0]
    assert result.table["nrmse"][0] < 1e-12


@pytest.mark.parametrize("name", [name for name in SPOILERS if "complex" in name])
def test_a_comparison_refuses_complex_columns(name):
    for table in (SPOILERS[name](X), y), (X, SPOILERS[name](y)):
        with pytest.raises(ComparisonError, match="Complex data not supported"):
            compare(*table, models=[LinearRegression()])


@pytest.mark.parametrize("spoil", [masked, SPOILERS["complex"]])
def test_a_model_that_predicts_them_has_failed(spoil):
    class Spoilt(LinearRegression):
        def predict(self, X):
            return spoil(super().predict(X))

    assert compare(X, y, models=[Spoilt()]).table.dropna(subset="failure")["model"].tolist() == ["Spoilt"]
