"""Defaults reach the known optima, in about the analyses that were measured."""

import pytest

from benchmarks.classical.cho_park import published
from benchmarks.classical.measure import first_solved
from optimizers import minimize
from problems import benchmark
from problems.benchmarks.classical.trusses import CASES, sizing

LOCAL = {"ten_bar_displacement": 5076.67, "cho_park_2": -16.5855}
# Analyses until each of CASES is solved. None: the run ends in the local optimum.
TO_SOLVE = {
    "slp": (7, 31, 16, 21, 9, 13),
    "dual": (14, 12, 5, 4, 8, 5),
    "conlin": (18, None, 4, 4, 12, 5),
    "scp": (18, None, 4, 4, 12, 5),
    "access": (14, 12, 5, 4, 8, 5),
    "force": (5, 11, 5, 4, 5, 11),
    "partial": (14, 12, 5, 4, 7, 4),
    "sqp": (8, 12, 13, 10, 12, 8),
}


@pytest.mark.parametrize(
    ("method", "name", "count"),
    [(method, *pair) for method, counts in TO_SOLVE.items() for pair in zip(CASES, counts, strict=True)],
)
def test_trusses_end_on_the_optimum_at_the_default_tolerance(method, name, count):
    problem = sizing(name, forces=method == "force", tolerance=None)
    result = minimize(problem, method=method)
    assert "converged" in result.message
    assert result.violation <= 1e-6
    assert result.fun == pytest.approx(problem.optimum if count else LOCAL[name], rel=3e-4)
    assert result.nfev <= 2 * (count or 10) + 10
    if count:
        assert first_solved(problem, result.analyses) <= 1.2 * count + 1


@pytest.mark.parametrize(
    ("method", "name", "cap"),
    [
        ("sqp", "portal_frame", 32),
        ("sqp", "shape_truss", 22),
        ("sqp", "cho_park_1", 260),
        ("sqp", "cho_park_2", 50),
        ("sqp", "cho_park_4", 90),
        ("sqp", "dorar_n40", 1),
        ("sqp", "dorar_n100", 1),
        ("slp", "portal_frame", 60),
        ("slp", "cho_park_4", 200),
        ("slp", "dorar_n10", 1),
        ("dual", "cho_park_4", 300),
        ("conlin", "shape_truss", 45),
        ("conlin", "cho_park_1", 800),
        ("conlin", "cho_park_3", 24),
        ("conlin", "dorar_n40", 1),
        ("access", "cho_park_4", 300),
        ("partial", "ten_bar_buckling", 12),
        ("augmented-lagrangian", "ten_bar_stress", 170),
        ("augmented-lagrangian", "twenty_five_bar", 130),
        ("augmented-lagrangian", "cho_park_4", 750),
        ("sumt", "ten_bar_stress", 450),
        ("sumt", "cho_park_1", 480),
        ("sumt", "cho_park_2", 150),
        ("sumt", "cho_park_3", 170),
        ("sumt", "cho_park_4", 320),
        ("gradient-projection", "seventy_two_bar", 30),
        ("gradient-projection", "cho_park_1", 360),
        ("gradient-projection", "cho_park_2", 36),
        ("gradient-projection", "cho_park_3", 24),
        ("gradient-projection", "cho_park_4", 80),
    ],
)
def test_other_problems(method, name, cap):
    problem = benchmark(name)
    result = minimize(problem, method=method)
    assert result.feasible and "converged" in result.message
    assert result.fun == pytest.approx(problem.optimum, rel=1e-3, abs=1e-5)
    assert result.nfev <= cap


def test_cho_and_parks_sumt_table():
    for number, x0, paper, iterations in [(2, (2.5, 2.5), -84.27, 15), (3, (20, 1.2, 80), -54.97, 13)]:
        ending = published("sumt", number, x0)[0]
        assert (ending.point.f, ending.iterations) == (pytest.approx(paper, rel=1e-3), iterations)


@pytest.mark.parametrize(
    ("number", "x0", "decrease", "expected", "iterations"),
    [(3, (22.3, 0.5, 80), 0.07, -56.85, 43), (4, (17, 0.068, 0.0079, 6000, 2.6e10), 0.1, 0.9526, 6)],
)
def test_cho_and_parks_gradient_projection_table(number, x0, decrease, expected, iterations):
    ending = published("gradient-projection", number, x0, decrease=decrease)[0]
    assert (ending.point.f, ending.iterations) == (pytest.approx(expected, rel=2e-4), iterations)
