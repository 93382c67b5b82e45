"""Penalties, plateaus and failures, against what is known by construction."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from optimizers.modelling.approximate import ApproximateProblem
from optimizers.modelling.ellipsoid import Ellipsoid
from optimizers.modelling.samples import Samples
from optimizers.modelling.space import DesignSpace
from optimizers.posterior.capped import find_caps
from optimizers.record.analysis import Analysis
from optimizers.record.penalties import find_penalties
from optimizers.record.record import Record
from problems import Problem
from surrogate.gaussian_process.boundary import FailureBoundary


@pytest.mark.parametrize(
    ("values", "count"),
    [
        ([366.4, 250.2, 234.3, 617.2, 1.99853e12], 1),
        ([1.2, 3.4, 2.2, 1e10], 1),
        ([1.2, 3.4, 2.2, -9999, -9999], 2),
        ([1.2, 1e308], 1),
        ([1.2, 3.4, 2.2, 9999999], 1),
        ([1.2e10, 3.4e9, 2.2e10, 9.98802e14], 0),
        ([1.2, 3.4, 1e9 + 5, 1e9 + 70, 1e9 + 3], 3),
        ([1.2, 3.4, 2.2, 7.719e14, 2.786e14], 0),
        ([1.2, 3.4, 2.2, 5.0, 5.0], 0),
        ([1e9 + 1.2, 1e9 + 3.4, 1e9 + 2.2, 1e9], 0),
        ([0.0, 0.0, 0.0, 2e6], 0),
    ],
)
def test_only_what_is_plainly_a_penalty_is_taken_for_one(values, count):
    found = find_penalties(np.array(values, float)[:, None])[:, 0]
    assert found.tolist() == [False] * (len(values) - count) + [True] * count


@pytest.mark.parametrize("seed", range(3))
def test_the_model_sees_through_a_cap_and_keeps_to_it(seed):
    def capped(x):
        return np.minimum(((x - [0.4, 0.6]) ** 2) @ [3.0, 1.0], 0.3)

    space, rng = DesignSpace(Problem(None, dict.fromkeys("ab", (0, 1)))), np.random.default_rng(seed)
    x, queries = rng.random((25, 2)), rng.random((200, 2))
    analyses = [Analysis(k, space.design(u), {"objective": float(capped(u))}) for k, u in enumerate(x, 1)]
    samples = Samples(space, Record(space.problem, analyses))
    predicted = ApproximateProblem.about(samples, np.array([0.4, 0.6])).responses(queries)[:, 0]
    assert np.abs(predicted - capped(queries)).max() < 1e-3


def test_a_response_that_repeats_because_a_variable_does_has_no_cap():
    x = np.array([[0.0, 0.1], [0.0, 0.7], [0.3, 0.2], [0.9, 0.5]])
    assert np.isinf(find_caps(x, x[:, :1])).all()


@pytest.mark.parametrize("seed", range(3))
def test_the_boundary_separates_failures_and_has_the_slopes_that_it_reports(seed):
    rng = np.random.default_rng(seed)
    points, queries = rng.random((80, 2)), rng.random((500, 2))
    fails = points.sum(axis=1) > 1.1
    boundary = FailureBoundary(points[~fails], points[fails], np.full(2, 0.5))
    assert np.mean((boundary(queries) > 0) == (queries.sum(axis=1) > 1.1)) > 0.93
    for wall in boundary, Ellipsoid(np.full(2, 0.5), 0.2, rng.standard_normal((2, 2))):
        differences = approx_fprime(queries[0], lambda u, wall=wall: wall(u[None])[0], 1e-6)
        assert wall.gradient(queries[0]) == pytest.approx(differences, rel=1e-3, abs=1e-4)


@pytest.mark.parametrize(("other_probes", "count"), [(5.0, 0), (6.0, 2)])
def test_equal_probes_excuse_an_extreme_only_if_the_others_change_nothing(other_probes, count):
    y = np.array([5.0, 1e9, 1e9, *[other_probes] * 4])[:, None]
    assert find_penalties(y, np.arange(7) > 0).sum() == count
