import numpy as np
import pytest
from numpy.testing import assert_allclose

from surrogate import ConvexApproximation, LinearApproximation, ReciprocalApproximation

KINDS = [LinearApproximation, ReciprocalApproximation, ConvexApproximation]
X = np.random.default_rng(0).uniform(1, 4, (12, 2))
QUERIES = np.random.default_rng(1).uniform(0.5, 6, (30, 2))


@pytest.mark.parametrize(
    ("kind", "formula"),
    [
        (LinearApproximation, lambda a, b: 1 + 2 * a - 3 * b),
        (ReciprocalApproximation, lambda a, b: 1 - 2 / a + 3 / b),
        (ConvexApproximation, lambda a, b: 1 + 2 * a + 3 / b),
    ],
)
@pytest.mark.parametrize("rows", [3, 12])
@pytest.mark.parametrize("focus", [None, X[0]])
def test_each_reproduces_its_own_kind_without_gradients(kind, formula, rows, focus):
    model = kind().fit(X[:rows], formula(*X[:rows].T), focus=focus)
    assert_allclose(model.predict(QUERIES), formula(*QUERIES.T), atol=1e-8)


@pytest.mark.parametrize(
    ("kind", "expected"), list(zip(KINDS, [10 + 6 - 20, 10 + 3 - 10, 10 + 6 - 10], strict=True))
)
def test_one_sample_with_its_gradient_gives_the_textbook_formula(kind, expected):
    model = kind().fit([[2.0, 4.0]], [10.0], gradients=[[3.0, -5.0]])
    assert_allclose(model.predict([[4.0, 8.0]]), expected)
    assert_allclose(model.predict_gradient([[2.0, 4.0]]), [[3, -5]])


def test_conlin_is_convex_and_the_most_conservative():
    linear, reciprocal, convex = (kind().fit(X[:1], [1.0], gradients=[[3.0, -5.0]]) for kind in KINDS)
    values = convex.predict(QUERIES)
    assert (values >= np.maximum(linear.predict(QUERIES), reciprocal.predict(QUERIES)) - 1e-12).all()
    assert (convex.predict((QUERIES[1:] + QUERIES[:-1]) / 2) <= (values[1:] + values[:-1]) / 2 + 1e-12).all()


def test_expands_about_the_focus_or_else_the_nearest_sample():
    x = np.array([[1.0], [2.0], [3.0]])
    model = LinearApproximation()
    assert_allclose(model.fit(x, x[:, 0] ** 2, gradients=2 * x).predict([[1.1], [2.9]]), [1.2, 8.4])
    assert_allclose(
        model.fit(x, x[:, 0] ** 2, focus=[2.2], gradients=2 * x).predict([[1.1], [2.9]]), [0.4, 7.6]
    )


def test_missing_derivatives_are_estimated_around_the_given_ones():
    Y = X @ [[2.0, 1.0], [-3.0, 5.0]]
    gradients = np.full((2, 2, 2), np.nan)
    gradients[:, 0, 0], gradients[:, 1, 1] = 2.0, 5.0
    model = LinearApproximation().fit(X[:2], Y[:2], gradients=gradients)
    assert_allclose(model.predict_gradient(QUERIES[:1]), [[[2, -3], [1, 5]]])


def test_a_variable_through_zero_is_measured_from_below_its_range():
    x = np.linspace(-4, 6, 6)[:, None]
    model = ReciprocalApproximation().fit(x, 1 / (x[:, 0] + 5))
    assert_allclose(model.predict([[-4.5], [0.0], [0.7]]), [2, 0.2, 1 / 5.7])


@pytest.mark.parametrize("seed", range(3))
def test_neighbours_nearly_in_line_give_no_wild_slope_across_it(seed):
    along = np.linspace(0, 1, 20)
    points = np.column_stack([along, along + 1e-7 * np.random.default_rng(seed).standard_normal(20)])
    model = LinearApproximation().fit(points, along**2, focus=points[10])
    assert_allclose(model.predict_gradient(points[:1]), along[10], atol=0.05)
