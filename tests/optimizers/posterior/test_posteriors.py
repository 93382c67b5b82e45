"""Every kind of posterior keeps the one contract."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from sklearn.kernel_ridge import KernelRidge

from optimizers.posterior.base import Joined, Posterior
from optimizers.posterior.blend import Blend
from optimizers.posterior.capped import Capped
from optimizers.posterior.composed import Composed
from optimizers.posterior.failing import Failing
from optimizers.posterior.kriged import Constant
from optimizers.posterior.noisy import fit_noisy
from optimizers.posterior.regressor import Regressed
from optimizers.posterior.repeatable import fit_repeatable
from optimizers.posterior.whole_box import Cells, OverBox
from surrogate import KrigingRegressor
from surrogate.core.box import Box
from surrogate.gaussian_process.algebra import Conditioned
from surrogate.voronoi.focused.model import FocusedModel, Table

X, QUERIES, PROBES = (1 + np.random.default_rng(n).random((n, 2)) for n in (25, 6, 200))
BOX = Box(np.ones(2), np.full(2, 2.0), np.zeros(2, bool))


def wave(X):
    return 3 + np.sin(3 * X[:, 0]) / X[:, 1]


def blend():
    return Blend(FocusedModel.fit(Table(X, wave(X)[:, None]), BOX, 0))


def composed():
    """The second input reaches the wave through its square."""
    squares = X[:, 1:] ** 2
    feed = Blend(FocusedModel.fit(Table(X, squares), BOX, 0))
    box = Box(np.ones(2), np.array([2.0, 4.0]), np.zeros(2, bool))
    inner = Blend(FocusedModel.fit(Table(np.c_[X[:, 0], squares], wave(X)[:, None]), box, 0))
    return Composed(inner, np.array([0]), feed, np.zeros(1))


KINDS = {
    "composed": composed,
    "blend": blend,
    "capped": lambda: Capped(blend(), np.array([0.0, 9.0])),
    "joined": lambda: Joined([(np.array([1]), Constant(7.0)), (np.array([0]), blend())]),
    "our regressor": lambda: Regressed(KrigingRegressor(), X, wave(X)[:, None], BOX, None, False),
    "their regressor": lambda: Regressed(
        KernelRidge(1e-6, kernel="rbf"), X, wave(X)[:, None], BOX, None, False
    ),
    "repeatable": lambda: fit_repeatable(X, wave(X)),
    "noisy": lambda: fit_noisy(X, wave(X) + 1e-3 * np.random.default_rng(0).normal(size=len(X))),
    "whole box": lambda: OverBox(Cells(X, PROBES, BOX), wave(X)),
    "failing": lambda: Failing(X[wave(X) < 2.6], X[wave(X) >= 2.6]),
}


@pytest.mark.parametrize("kind", KINDS)
def test_means_draws_slopes_and_correlations_agree(kind):
    posterior = KINDS[kind]()
    mean = posterior.mean(QUERIES)
    if kind != "failing":
        assert mean[:, 0] == pytest.approx(wave(QUERIES), abs=0.05)

    down, middle, up = posterior.draw(QUERIES, np.outer([-1.0, 0.0, 1.0], np.ones(mean.shape[1])))
    assert middle == pytest.approx(mean, rel=1e-2)
    assert (down[:, 0] < middle[:, 0]).all() and (middle[:, 0] < up[:, 0]).all()
    assert posterior.std(QUERIES) == pytest.approx((up - down) / 2)

    values, jacobian = posterior.linearize(QUERIES[0])
    differences = approx_fprime(QUERIES[0], lambda x: posterior.mean(x[None])[0], 1e-4)
    assert values == pytest.approx(mean[0])
    assert jacobian == pytest.approx(differences.reshape(jacobian.shape), rel=0.02, abs=2e-3)

    fresh, awaited = (posterior.correlation(QUERIES, QUERIES, QUERIES[:count]) for count in (0, 1))
    assert np.abs(fresh).max() <= 1 and fresh[0, 0] > 0 and abs(awaited[0, 0]) < fresh[0, 0]


class Plane(Posterior):
    def __init__(self, slopes, errors):
        self.slopes, self.errors = np.array(slopes), np.array(errors)

    def mean(self, X):
        return X @ self.slopes

    def quantiles(self, X):
        return lambda deviates: self.mean(X) + self.errors * deviates


def test_a_feeds_errors_are_carried_through_by_the_slopes_until_it_has_been_run():
    inner, feed = Plane([[7.0], [3.0], [-2.0]], [12.0]), Plane(np.eye(2), [1.0, 2.0])
    posterior = Composed(inner, np.array([1]), feed, np.full(2, -np.inf))
    assert posterior.mean(QUERIES)[:, 0] == pytest.approx(QUERIES @ [3, 5])
    assert posterior.std(QUERIES) == pytest.approx(13)  # of 12, 3 and 4 in squares
    assert Joined([(np.array([0]), posterior)]).given_feeds().std(QUERIES) == pytest.approx(12)


def test_the_variance_removed_is_what_conditioning_on_the_analysis_gives():
    def kernel(A, B):
        return (1 + A @ B.T) * np.exp(-4 * ((A[:, None] - B) ** 2).sum(axis=2))

    def variance(taken):
        links = kernel(taken, PROBES)
        known = links * np.linalg.solve(kernel(taken, taken) + 0.01 * np.eye(len(taken)), links)
        return np.mean(kernel(PROBES, PROBES).diagonal() - known.sum(axis=0))

    sites, pending = X[:6], X[6:8]
    process = Conditioned(kernel, sites, 0.01)

    class Plain(Posterior):
        correlation = staticmethod(process.correlation)

        def mean(self, X):
            return np.zeros((len(X), 1))

        def quantiles(self, X):
            return lambda deviates: deviates * np.sqrt(process.variance(X))[:, None]

    before = variance(np.vstack([sites, pending]))
    removed = [before - variance(np.vstack([sites, pending, x])) for x in QUERIES]
    assert Plain().variance_removed(PROBES, QUERIES, pending) == pytest.approx(removed, rel=1e-4)
