import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats.qmc import LatinHypercube
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import LeaveOneOut, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures

from surrogate import PolynomialRegressor
from surrogate.models.polynomial.legendre import as_monomials, candidate_degrees, legendre_terms
from surrogate.models.polynomial.ridge import RidgeSystem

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


def test_legendre_terms_are_orthonormal_and_multiply_out():
    nodes, weights = np.polynomial.legendre.leggauss(13)
    U = np.stack(np.meshgrid(nodes, nodes), axis=-1).reshape(-1, 2) / 2 + 0.5
    degrees = candidate_degrees(np.random.default_rng(0).random((50, 2)))
    terms, mass = legendre_terms(U, degrees), np.outer(weights, weights).ravel() / 4
    assert degrees.max() == 12
    assert_allclose(terms.T * mass @ terms, np.eye(len(degrees)), atol=1e-10)
    coefficients = np.random.default_rng(0).standard_normal(len(degrees))
    assert_allclose(as_monomials(degrees, coefficients).value(U), terms @ coefficients, atol=1e-8)


def test_a_latin_hypercube_of_fifty_rows_is_enough_for_ishigami():
    def ishigami(X):
        return np.sin(X[:, 0]) * (1 + 0.1 * X[:, 2] ** 4) + 7 * np.sin(X[:, 1]) ** 2

    errors = []
    for seed in range(7):
        points, queries = (np.pi * (2 * LatinHypercube(3, seed=seed).random(N) - 1) for N in (50, 500))
        model = PolynomialRegressor().fit(points, ishigami(points))
        errors.append(np.sqrt(1 - model.score(queries, ishigami(queries))))
    assert np.median(errors) < 0.06


@pytest.mark.parametrize("seed", range(3))
def test_a_few_terms_among_many_inputs_are_found_exactly(seed):
    def formula(X):
        return X[:, 0] ** 5 - 2 * X[:, 3] * X[:, 7] + X[:, 9]

    points, queries = np.split(np.random.default_rng(seed).uniform(-1, 1, (80, 12)), [60])
    model = PolynomialRegressor().fit(points, formula(points))
    assert_allclose(model.predict(queries), formula(queries), atol=1e-8)


def test_selection_finds_little_in_noise():
    spreads = []
    for seed in range(8):
        rng = np.random.default_rng(seed)
        model = PolynomialRegressor().fit(rng.random((40, 5)), rng.standard_normal(40))
        spreads.append(model.predict(rng.random((200, 5))).std())
    assert np.mean(spreads) < 0.35


def test_no_fit_swings_wildly_at_the_edge_of_the_sampled_box():
    def knee(X):
        return np.tanh(8 * X[:, 0]) * (1 + X[:, 1])

    errors = []
    for seed in range(10):
        points, queries = np.split(np.random.default_rng(seed).random((420, 3)), [20])
        model = PolynomialRegressor().fit(points, knee(points))
        errors.append(np.sqrt(1 - model.score(queries, knee(queries))))
    assert np.median(errors) < 0.5 and max(errors) < 10
