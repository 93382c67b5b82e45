import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import LeaveOneOut, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures

from surrogate import PolynomialRegressor
from surrogate.models.polynomial import RidgeSystem

X = np.random.default_rng(0).uniform(1, 3, (30, 3))
QUERIES = np.random.default_rng(1).uniform(0.5, 4, (10, 3))


def test_matches_least_squares():
    y = np.sin(X @ [1, 2, 3])
    model = PolynomialRegressor(degree=2, ridge=0, variables="linear", response_transform="none").fit(X, y)
    oracle = make_pipeline(PolynomialFeatures(2), LinearRegression())
    assert_allclose(model.predict(QUERIES), oracle.fit(X, y).predict(QUERIES), atol=1e-9)
    assert_allclose(
        model.loo_residuals_[:, 0], y - cross_val_predict(oracle, X, y, cv=LeaveOneOut()), atol=1e-9
    )


@pytest.mark.parametrize("rows", [7, 30])
@pytest.mark.parametrize("level", [0, 1])
def test_leave_one_out_residuals_match_refits(rows, level):
    U, z, ridges = X[:rows] / 3, np.sin(X[:rows] @ [1, 2, 3]), np.array([0.0, 0.1])
    without = RidgeSystem(2, U[1:], ridges).solve(z[1:], level)
    assert_allclose(RidgeSystem(2, U, ridges).loo_residuals(z)[level, 0], z[0] - without.value(U[:1]))


@pytest.mark.parametrize(
    ("formula", "degree"),
    [
        (lambda a, b, c: a - 2 * b, 1),
        (lambda a, b, c: a * b * c - 3 * c**2, 3),
        (lambda a, b, c: 6e5 * a**1.5 / (b * c**2), 1),
        (lambda a, b, c: 1 / a - 2 / b + 1 / c, 1),
    ],
)
def test_finds_the_lowest_exact_form(formula, degree):
    model = PolynomialRegressor().fit(X, formula(*X.T))
    assert_allclose(model.predict(QUERIES), formula(*QUERIES.T), rtol=1e-7)
    assert model.fits_[0].function.exponents.sum(axis=1).max() == degree


def test_degree_zero_is_the_mean():
    y = np.exp(3 * X[:, 0])
    assert_allclose(PolynomialRegressor(degree=0).fit(X, y).predict(QUERIES), y.mean())


@pytest.mark.parametrize("seed", range(3))
def test_a_focus_makes_it_local(seed):
    points = np.random.default_rng(seed).uniform(-3, 3, (400, 2))
    model = PolynomialRegressor(degree=2).fit(points, np.sin(points).prod(axis=1), focus=[1.5, 1.5])
    assert_allclose(model.predict([[1.5, 1.5]]), np.sin(1.5) ** 2, atol=0.01)


def test_too_many_terms_are_refused():
    with pytest.raises(ValueError, match="Lower the degree"):
        PolynomialRegressor(degree=60).fit(X, X[:, 0])
