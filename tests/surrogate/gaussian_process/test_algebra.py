import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar
from scipy.stats import multivariate_normal
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, DotProduct, Matern

from surrogate.gaussian_process.algebra import (
    Conditioned,
    UnknownMean,
    cholesky,
    correlated_normals,
    factorise,
    half_log_det,
    leave_one_out,
    profiled_cost,
    whiten,
)

SITES, A, B, PENDING = np.split(np.random.default_rng(0).random((175, 2)), [15, 165, 172])
VALUES = np.sin(4 * SITES[:, 0]) + SITES[:, 1]
NOISE = 1e-3
KERNELS = pytest.mark.parametrize("kernel", [Matern(0.4, nu=2.5), 30 * DotProduct() ** 3], ids=str)


def reference(kernel, sites):
    return GaussianProcessRegressor(kernel, alpha=NOISE, optimizer=None).fit(
        sites, np.resize(VALUES, len(sites))
    )


def test_variances_of_very_different_sizes_all_keep_their_digits():
    scales = np.logspace(-8, 8, len(SITES))
    covariance = Matern(0.4)(SITES) * np.outer(scales, scales)
    factor = factorise(covariance, 0.1 * scales**2)
    assert_allclose(factor @ factor.T, covariance + np.diag(0.1 * scales**2), rtol=1e-10)


def test_a_singular_covariance_gets_little_jitter_and_a_negative_one_is_refused():
    factor = cholesky(np.full((5, 5), 1e6))
    assert_allclose(factor @ factor.T, 1e6, rtol=1e-9)
    with pytest.raises(np.linalg.LinAlgError, match="not positive definite"):
        cholesky(-np.eye(3))


@KERNELS
def test_the_mean_and_variance_are_scikit_learns(kernel):
    process = Conditioned(kernel, SITES, NOISE)
    mean, std = reference(kernel, SITES).predict(A, return_std=True)
    assert_allclose(kernel(A, SITES) @ process.weights(VALUES), mean, atol=1e-6)
    assert_allclose(process.variance(A), std**2, rtol=1e-5)


@KERNELS
@pytest.mark.parametrize("waiting", [0, 3])
@pytest.mark.parametrize("noisy", [False, True])
def test_a_squared_correlation_is_the_share_of_variance_that_an_observation_removes(kernel, waiting, noisy):
    def variance(*sites):
        return reference(kernel, np.vstack(sites)).predict(A, return_std=True)[1] ** 2

    pending = PENDING[:waiting]
    removed = np.transpose([variance(SITES, pending) - variance(SITES, pending, b) for b in B])
    correlation = Conditioned(kernel, SITES, NOISE).correlation(A, B, pending, noisy=noisy)
    assert_allclose(correlation**2, removed / (variance(SITES) + noisy * NOISE)[:, None], atol=1e-5)


def test_draws_are_standard_normal_and_correlated_as_asked():
    correlation = Matern(0.8, nu=2.5)(A)
    normals, modes = correlated_normals(correlation[:, :60], 4001, np.random.default_rng(0))
    draws = normals @ modes
    assert draws.shape == (4001, len(A))
    assert_allclose(draws[:-1:2], -draws[1::2], atol=1e-12)
    assert_allclose(modes.T @ modes, correlation, atol=0.01)
    assert_allclose(np.cov(draws.T), correlation, atol=0.12)


def test_points_that_no_anchor_tells_of_still_vary():
    modes = correlated_normals(np.zeros((9, 4)), 2, np.random.default_rng(0))[1]
    assert_allclose((modes**2).sum(axis=0), 1.0)


def test_the_profiled_cost_is_the_likelihood_at_the_best_variance():
    def costs(length):
        covariance = Matern(length)(SITES) + NOISE * np.eye(len(SITES))
        factor = cholesky(covariance)
        ours = profiled_cost((whiten(factor, VALUES) ** 2).sum(), len(VALUES), half_log_det(factor))
        best = minimize_scalar(lambda s: -multivariate_normal(cov=np.exp(s) * covariance).logpdf(VALUES))
        return np.array([ours, best.fun])

    assert_allclose(*costs(0.2) - costs(0.9), rtol=1e-7)


def test_leaving_one_out_with_an_unknown_mean_is_refitting_without_it():
    kernel = Matern(0.4) + ConstantKernel(1e6)  # a vague prior on the mean
    residuals, precisions = UnknownMean(factorise(Matern(0.4)(SITES), NOISE), VALUES).left_out()
    for k, others in enumerate(~np.eye(len(SITES), dtype=bool)):
        refit = GaussianProcessRegressor(kernel, alpha=NOISE, optimizer=None).fit(
            SITES[others], VALUES[others]
        )
        mean, std = refit.predict(SITES[[k]], return_std=True)
        assert_allclose(residuals[k], VALUES[k] - mean, atol=1e-5)
        assert_allclose(1 / precisions[k], std**2 + NOISE, rtol=1e-4)


def test_a_sample_that_cannot_be_left_out_is_predicted_by_the_mean():
    z, freedom = np.array([1.0, 2.0, 6.0]), np.array([0.5, 0.25, 0.0])
    assert_allclose(leave_one_out(np.array([1.0, -1.0, 0.0]), freedom, z, freedom > 0), [2, -4, 3])
