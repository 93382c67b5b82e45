"""The engine's promises, kept by the methods that users run."""

import numpy as np
import pytest
from scipy import optimize

import optimizers
from optimizers import minimize, scipy_method
from problems import Problem, ProblemError, benchmark
from tests.optimizers.simple import counted, make


@pytest.mark.parametrize("method", ["voronoi", "voronoi-classic", "space-filling", "sqp", "ga"])
def test_a_run_broken_again_and_again_proposes_what_an_unbroken_one_does(method, tmp_path):
    problem = benchmark("spring")
    beam = problem.analysis
    unbroken = minimize(problem, method=method, budget=18)

    def interrupted(x):
        if len(problem.analysis.calls) % 4 == 0:
            raise KeyboardInterrupt
        return beam(x)

    problem.analysis, result = counted(interrupted), None
    while result is None:
        try:
            result = minimize(problem, method=method, budget=18, directory=tmp_path)
        except KeyboardInterrupt:
            continue
    assert [a.x for a in result.analyses] == [a.x for a in unbroken.analyses]


def test_without_a_budget_a_run_ends():
    assert minimize(make(), method="space-filling").nfev == 100
    result = minimize(make(), method="sqp")
    assert result.fun == pytest.approx(0, abs=1e-6) and result.nfev < 100


def test_known_constraints_that_no_design_meets_are_refused_before_any_analysis():
    analysis = counted()
    with pytest.raises(ProblemError, match="a \\+ b >= 9"):
        minimize(make(analysis, constraints=["a + b >= 9"]), budget=10)
    assert not analysis.calls


@pytest.mark.parametrize("seed", range(5))
def test_a_failing_region_over_most_of_the_box_does_not_end_the_run(seed):
    problem = Problem(
        lambda x: x["a"] + x["b"] if min(x.values()) > 0.55 else 1 / 0, {"a": (0, 1), "b": (0, 1)}
    )
    assert minimize(problem, budget=16, seed=seed).nfev == 16


def test_scipy_users_get_slsqps_answer():
    def fun(x):
        return (x[0] - 1) ** 2 + (x[1] - 2.5) ** 2 + 1

    constraints = [optimize.LinearConstraint([1, -2], -2), {"type": "ineq", "fun": lambda x: 4 - x @ x}]
    settings = {"bounds": [(0, 3), (0, 3)], "constraints": constraints}
    peer = optimize.minimize(fun, [2, 0], method="SLSQP", **settings)
    ours = optimize.minimize(fun, [2, 0], method=scipy_method, options={"maxfev": 20}, **settings)
    assert ours.success and ours.fun == pytest.approx(peer.fun, rel=1e-3)
    assert all(a.x["x0"] - 2 * a.x["x1"] >= -2 - 1e-5 for a in ours.result.analyses)


def test_scipys_gradients_spare_a_classical_method_its_differences():
    def solve(given):
        ring = optimize.NonlinearConstraint(
            np.square, [1, 4], 9, (lambda x: np.diag(2 * x)) if given else "2-point"
        )
        settings = {"bounds": [(0, 3)] * 2, "constraints": ring, "options": {"method": "sqp"}}
        jac = (lambda x: 2 * x) if given else None
        return optimize.minimize(lambda x: x @ x, [2.5, 2.5], jac=jac, method=scipy_method, **settings)

    exact, differenced = solve(True), solve(False)
    assert exact.x == pytest.approx([1, 2], abs=1e-4) and 2 * exact.nfev < differenced.nfev


def test_every_public_name_exists():
    assert all(callable(getattr(optimizers, name)) for name in optimizers.__all__)
