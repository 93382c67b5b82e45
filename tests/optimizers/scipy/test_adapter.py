import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import optimize, sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeResult, OptimizeWarning

from optimizers import scipy_method
from problems import ProblemError
from tests.optimizers.simple import listed

BOX = [(0, 4), (0, 4)]
GRID = listed(*([a, b] for a in range(5) for b in range(5)))


def distance(x, centre=0.0):
    return np.sum((x - centre) ** 2) + 0.01 * x[0]


def solve(fun=distance, x0=(3, 3), bounds=BOX, options=None, **keywords):
    options = {"method": GRID} if options is None else options
    return optimize.minimize(fun, x0, method=scipy_method, bounds=bounds, options=options, **keywords)


@pytest.mark.parametrize(
    ("constraints", "best"),
    [
        ((), [0, 0]),
        (None, [0, 0]),
        ({"type": "ineq", "fun": lambda x, least: x.sum() - least, "args": (3,)}, [1, 2]),
        ([{"type": "eq", "fun": lambda x: x - [2, 3]}], [2, 3]),
        (LinearConstraint([1, 1], 3), [1, 2]),
        (LinearConstraint(sparse.csr_array([[1, -1], [0, 1], [0, 0]]), [1, 2, 0], [1, np.inf, 1]), [3, 2]),
        (NonlinearConstraint(np.prod, 5, 7), [2, 3]),
        (NonlinearConstraint(lambda x: x**2, 1, np.inf), [1, 1]),
        (NonlinearConstraint(lambda x: [*x**2, np.nan], [9, 1, -np.inf], [9, 20, np.inf]), [3, 1]),
        ([LinearConstraint([1, 0], 2), {"type": "ineq", "fun": lambda x: x[1] - x[0]}], [2, 2]),
    ],
)
def test_scipys_forms_of_constraints(constraints, best):
    result = solve(constraints=constraints, bounds=Bounds(0, 4))
    assert isinstance(result, OptimizeResult) and result.x.tolist() == best
    # A random walk finds a feasible design, and checks nothing.
    assert (result.success, result.status, result.maxcv, result.nfev) == (False, 1, 0, 25)


def test_linear_constraints_are_known_and_args_are_passed():
    constraints = [LinearConstraint([1, 1], ub=3), NonlinearConstraint(np.sum, 0, np.inf)]
    result = solve(args=2.0, constraints=constraints)
    assert result.x.tolist() == [1, 2]
    assert [c.known for c in result.result.problem.constraints] == [True, False]


def test_nothing_feasible_is_no_success():
    result = solve(constraints=NonlinearConstraint(np.sum, 10, np.inf))
    assert (result.success, result.status, result.maxcv) == (False, 2, 2)


def test_both_forms_of_callback_and_stop_iteration():
    seen = []
    solve(callback=seen.append, options={"method": GRID, "maxfev": 3})
    assert np.array_equal(seen, np.zeros((3, 2)))

    def callback(intermediate_result):
        if intermediate_result.nfev == 4 and intermediate_result.fun == 0:
            raise StopIteration

    result = solve(callback=callback)
    assert (result.nfev, result.status, result.success) == (4, 99, False)


def test_an_unknown_option_warns():
    with pytest.warns(OptimizeWarning, match="'maxfevs' is ignored. Did you mean 'maxfev'"):
        solve(options={"method": GRID, "maxfevs": 3, "disp": False})


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"bounds": None}, "Give bounds"),
        ({"bounds": [(0, 1), (0, None)]}, r"x\[1\] lacks"),
        ({"bounds": [(0, 1)] * 3}, "x0 has 2 entries"),
        ({"bounds": [(0, 1), (2, 1)]}, "Swap them"),
        ({"constraints": {"type": "le", "fun": np.sum}}, "'eq' or 'ineq'"),
        ({"constraints": [np.sum]}, "must be a dict"),
        ({"constraints": LinearConstraint([1, 1, 1], 0, 1)}, "2 columns"),
        ({"constraints": NonlinearConstraint(np.sum, 2, 1)}, "No value lies between"),
    ],
)
def test_bad_input_is_refused_before_any_call(keywords, message):
    with pytest.raises(ProblemError, match=message):
        solve(lambda x: pytest.fail("called"), **keywords)


@pytest.mark.parametrize("method", ["sqp", "voronoi"])
def test_jac_true_in_threads_pays_for_nothing_twice(method):
    calls = []

    def fun(x):
        calls.append(x)
        time.sleep(0.01)
        return ((x - 0.3) ** 2).sum(), 2 * (x - 0.3)

    limit = {"type": "ineq", "fun": lambda x: x.sum() - 1.2}
    with ThreadPoolExecutor(3) as pool:
        options = {"method": method, "executor": pool, "maxfev": 20}
        found = optimize.minimize(
            fun,
            [0.9] * 3,
            jac=True,
            bounds=[(0, 1)] * 3,
            constraints=limit,
            method=scipy_method,
            options=options,
        )
    table = found.result.history
    assert len(calls) == found.nfev
    assert table["objective"].to_numpy() == pytest.approx(
        ((table[["x0", "x1", "x2"]] - 0.3) ** 2).sum(axis=1)
    )


@pytest.mark.parametrize("method", [GRID, "voronoi", "ga"])
def test_the_objective_is_never_called_outside_a_linear_constraint_that_is_kept_feasible(method):
    seen = []

    def objective(x):
        seen.append(x.copy())
        return distance(x)

    limits = LinearConstraint([[1, 1], [1, -1]], lb=[3, -1], keep_feasible=[True, False])
    options = {"method": method, "catol": 0.5, "maxfev": 25 if method is GRID else 10}
    solve(objective, x0=(1.4, 1.4), constraints=limits, options=options)
    assert min(map(sum, seen)) >= 3


@pytest.mark.parametrize(
    ("flag", "keywords"),
    [
        ("keep_feasible", {"constraints": NonlinearConstraint(sum, 1, 9, keep_feasible=True)}),
        (
            "keep_feasible",
            {"constraints": LinearConstraint([1, 1], 1, keep_feasible=True), "options": {"method": "sqp"}},
        ),
        ("hess", {"constraints": NonlinearConstraint(sum, 1, 9, hess=lambda x, v: np.zeros((2, 2)))}),
        ("jac", {"constraints": NonlinearConstraint(sum, 1, 9, jac="3-point")}),
        ("finite_diff_rel_step", {"constraints": NonlinearConstraint(sum, 1, 9, finite_diff_rel_step=0.1)}),
        ("arg", {"constraints": {"type": "ineq", "fun": sum, "arg": (1,)}}),
        ("hess", {"hess": lambda x: np.eye(2)}),
        ("hessp", {"hessp": lambda x, p: p}),
    ],
)
def test_a_setting_without_effect_is_named_in_a_warning(flag, keywords):
    with pytest.warns(OptimizeWarning, match=f"'{flag}'.* is ignored") as caught:
        solve(**keywords)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    "keywords",
    [
        {"x0": np.array([1 + 1j, 2])},
        {"bounds": np.array([(0, 4 + 1j), (0, 4)])},
        {"bounds": np.ma.array(BOX, mask=[(0, 1), (0, 0)])},
        {"constraints": NonlinearConstraint(sum, np.complex128(1 + 1j), 9)},
        {"constraints": NonlinearConstraint(sum, np.ma.array([1.0], mask=True), 9)},
    ],
)
def test_complex_and_masked_arguments_are_refused(keywords):
    with pytest.raises(ProblemError):
        solve(**keywords)


def test_a_complex_objective_fails_its_analysis():
    found = solve(lambda x: np.emath.sqrt(x[0] - 1) + x[1] + 1)
    assert found.x.tolist() == [1, 0]
    assert all("Complex" in a.failure for a in found.result.analyses if a.x["x0"] == 0)
