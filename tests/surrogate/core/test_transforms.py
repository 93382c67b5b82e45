import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from surrogate.core.catalogue import make_model
from surrogate.core.transforms import InterveningVariables, ResponseTransform, response_candidates

X = np.array([[1.0, -1.0], [2.0, 0.0], [8.0, 3.0]])


@pytest.mark.parametrize(("kind", "middle"), [("linear", 1 / 7), ("log", 1 / 3), ("reciprocal", 4 / 7)])
def test_only_positive_columns_bend(kind, middle):
    assert_allclose(
        InterveningVariables.from_samples(X, kind).forward(X), [[0, 0], [middle, 0.25], [1, 1]], atol=1e-12
    )


@pytest.mark.parametrize("kind", ["log", "reciprocal", [0.5, 1.0]])
def test_variables_rise_smoothly_through_zero(kind):
    variables = InterveningVariables.from_samples(X, kind)
    points = np.tile([[-9.0], [0.0], [0.01], [3.0], [1e5]], 2)
    differences = (variables.forward(points + 1e-6) - variables.forward(points - 1e-6)) / 2e-6
    assert_allclose(variables.derivative(points), differences, rtol=1e-4, atol=1e-9)
    assert (np.diff(variables.forward(points), axis=0) > 0).all()


def test_logarithm_needs_values_of_one_sign():
    assert [t.kind for t in response_candidates(np.array([-1.0, 0.0, 2.0]))] == ["none", "asinh"]
    negative = np.array([-100.0, -10.0, -1.0])
    assert_allclose(np.diff(ResponseTransform.from_samples(negative, "log").forward(negative)), np.log(10))


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(st.integers(-1000, 1000), min_size=1, max_size=6), st.sampled_from([1e-9, 1.0, 1e9]))
def test_responses_invert_and_stay_finite(values, unit):
    y = unit * np.array(values, dtype=float)
    for transform in response_candidates(y):
        z = transform.forward(y)
        assert_allclose(transform.inverse(z), y, atol=1e-9 * unit)
        assert_allclose(transform.derivative(y) * transform.inverse_derivative(z), 1)
        wild = transform.inverse(np.array([-1e12, -800.0, 800.0, 1e12]))
        assert np.isfinite(wild).all() and (np.diff(wild) > 0).all()
        assert ResponseTransform.from_data(transform.to_data()) == transform


@pytest.mark.parametrize("kind", ["log", "sqrt", "asinh"])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_restrained_transform_is_the_same_on_the_samples_and_smooth_beyond(kind, sign):
    y = sign * np.logspace(-3, 2, 20)
    free = ResponseTransform.from_samples(y, kind)
    held = free.restrained(y, np.full(20, np.ptp(free.forward(y)) / 4))
    assert_allclose(held.forward(y), free.forward(y))
    z = np.linspace(-3, 3, 401) * np.abs(free.forward(y)).max()
    assert_allclose(held.forward(held.inverse(z)), z, atol=1e-7)
    differences = (held.inverse(z + 1e-5) - held.inverse(z - 1e-5)) / 2e-5
    assert_allclose(held.inverse_derivative(z), differences, rtol=1e-3)
    assert_allclose(held.derivative(held.inverse(z)) * held.inverse_derivative(z), 1)


def test_only_a_close_fit_is_trusted_far_beyond_the_samples():
    y = np.logspace(-3, 2, 20)
    free = ResponseTransform.from_samples(y, "log")
    z = free.forward(np.array([2000.0]))
    assert free.restrained(y, np.full(20, 0.01)).inverse(z) == pytest.approx(2000)
    assert 100 < free.restrained(y, np.full(20, 1.0)).inverse(z) < 160


@pytest.mark.parametrize("name", ["kriging", "voronoi", "rbf", "polynomial"])
def test_no_model_overshoots_an_output_that_is_noise_near_zero_and_large_in_a_corner(name):
    def loss(X):
        return np.logaddexp(0, 15 * (X[:, 0] * X[:, 1] - 0.4)) ** 2

    for seed in range(4):
        rng = np.random.default_rng(seed)
        X, queries = rng.random((60, 3)), rng.random((300, 3))
        y = loss(X) + 0.01 * rng.standard_normal(60)
        model = make_model(name).fit(X, y)
        assert model.score(queries, loss(queries)) > 0.7
        assert model.set_params(response_transform="asinh").fit(X, y).predict(queries).max() < 3 * 81
