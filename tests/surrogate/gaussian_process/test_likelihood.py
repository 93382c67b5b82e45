import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.gaussian_process.kernels import Matern

from surrogate.core.transforms import InterveningVariables, ResponseTransform
from surrogate.gaussian_process.kernels import KERNELS
from surrogate.gaussian_process.likelihood import Likelihood
from surrogate.models.kriging.search import PRIOR
from surrogate.voronoi.table.candidates import _prior_cost

U = np.random.default_rng(0).random((25, 3))
Z = np.sin(4 * U[:, 0]) + U[:, 1] * U[:, 2]
COUNTS = np.resize([1, 2, 3], 25)


def test_the_product_kernel_is_a_product():
    factors = [Matern(nu=2.5)(U[:, [i]]) for i in range(3)]
    assert_allclose(KERNELS["product_matern52"](U, U)[0], np.prod(factors, axis=0))


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("cost", [PRIOR.cost, _prior_cost], ids=["kriging", "voronoi"])
def test_the_likelihood_gradient_matches_differences(kernel, cost):
    X, y = U + 0.5, np.exp(Z)
    variables, transform = InterveningVariables.from_samples(X), ResponseTransform.from_samples(y, "sqrt")
    free = np.array([True, False, True])
    likelihood = Likelihood(X, y, COUNTS, variables, free, PRIOR._replace(cost=cost), kernel, transform)
    theta = np.array([-1.0, 0.3, 0.5, -5.0, 0.0, 1.4])
    differences = [
        (likelihood.value(theta + h) - likelihood.value(theta - h)) / 2e-5 for h in 1e-5 * np.eye(6)
    ]
    assert_allclose(likelihood.with_gradient(theta)[1], differences, atol=1e-5)


@pytest.mark.parametrize("inputs", [3, 150])
def test_the_product_kernel_is_the_same_for_points_with_themselves(inputs):
    rng = np.random.default_rng(0)
    points, weights = rng.random((9, inputs)) * np.r_[[1 / inputs] * 8, 1e9][:, None], rng.random((9, 9))
    (paired, pull), (plain, plain_pull) = (KERNELS["product_matern52"](points, B) for B in (points, +points))
    assert_allclose(paired, plain)
    assert_allclose(pull(weights), plain_pull(weights), atol=1e-14)
    assert paired[0, 1] > 0.5 and paired[0, -1] == 0
