from itertools import islice

import numpy as np
import pytest

from benchmarks.classical.dorar import SquareRoots, run
from optimizers import minimize
from optimizers.classical.dorar.rules import addition, difference, reduced_points, reduction
from problems import Problem, benchmark


def test_the_six_cases_of_reduction():
    lower, upper = np.array([(3, 1), (2, -1), (-1, -2), (1, 2), (-1, 1), (-2, -1)], float).T
    assert reduction(lower, upper).tolist() == [2, 2, -1, 0, 0, 0]


def test_the_three_additions_and_the_three_stop_tests():
    old, new = np.array([6.0, 5.0]), np.array([2.0, 6.0])
    assert [addition(rule, 0.5, new) for rule in (1, 2, 3)] == [4, 2, 1]
    assert [difference(test, old, new) for test in (1, 2, 3)] == [3 / 8, 3, 4]


@pytest.mark.parametrize(
    ("n", "rate", "paper"), [(2, 0.1, 67.43), (2, 0.01, 66.67), (5, 0.01, 274.9), (10, 0.01, 1013)]
)
def test_table_1(n, rate, paper):
    assert run(f"dorar_n{n}", rule=1, rate=rate).point.f == pytest.approx(paper, rel=1e-3)


@pytest.mark.parametrize(("n", "rate"), [(5, 0.1), (20, 0.01), (40, 0.001)])
def test_table_1s_divergences(n, rate):
    result = minimize(benchmark(f"dorar_n{n}"), method="dorar", options={"rule": 1, "rate": rate})
    assert "diverges" in result.message and result.fun > 1.5 * result.problem.optimum


def test_the_searched_margin_is_the_closed_form():
    *_, expected = islice(reduced_points(SquareRoots(10), np.full(10, 250.0), 3, 0.1, False), 60)
    assert run("dorar_n10", rule=3, rate=0.1, max_iterations=60).point.x == pytest.approx(expected, rel=1e-7)


def test_the_linear_margin_settles_outside_and_is_then_restored():
    options = {"rule": 1, "rate": 0.1, "margin": "linear"}
    point = run("dorar_n2", **options).point
    assert point.f == pytest.approx(66.116, abs=1e-3) and not point.feasible
    result = minimize(benchmark("dorar_n2"), method="dorar", options=options)
    assert result.feasible and result.fun == pytest.approx(66.667, rel=5e-3)


@pytest.mark.parametrize("x0", [(5, 150), (50, 150), (80, 20), (1, 1)])
@pytest.mark.parametrize("rule", [1, "proportional"])
def test_an_upper_constraint(x0, rule):
    ending = run("dorar_upper", x0, rule=rule)
    assert ending.point.f == pytest.approx(104.4160, abs=1e-3) and ending.iterations < 250


def test_without_the_back_off_it_oscillates():
    ending = run("dorar_upper", rule=1, back_off=False, max_iterations=400)
    assert ending.trouble and 104.6 < ending.point.f < 106.6


@pytest.mark.parametrize("n", [2, 40, 200])
def test_the_default_rule_converges_at_any_size_for_one_analysis(n):
    result = minimize(benchmark(f"dorar_n{n}"), method="dorar")
    assert result.feasible and result.nfev == 1 and "converged" in result.message
    assert result.fun == pytest.approx(result.problem.optimum, rel=1e-5)


@pytest.mark.parametrize(
    ("options", "cap"), [({}, 320), ({"rule": 1, "rate": 0.02, "margin": "exact"}, 5000)]
)
def test_an_analysed_constraint_with_weighted_resources(options, cap):
    problem = Problem(
        lambda x: {"sag": 1 / x["a"] + 9 / x["b"]},
        dict.fromkeys("ab", (0.1, 50)),
        minimize="4 * a + b",
        constraints="sag <= 1",
    )
    result = minimize(problem, method="dorar", options=options)
    assert result.feasible and result.fun == pytest.approx(25, rel=1e-3) and result.nfev <= cap


def test_on_a_truss_it_ends_feasible_and_admits_to_being_short():
    result = minimize(benchmark("ten_bar_stress"), method="dorar")
    assert result.feasible and 1.001 < result.fun / result.problem.optimum < 1.03
    assert "short of an optimum" in result.message
