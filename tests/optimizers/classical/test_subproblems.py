import numpy as np
import pytest
from scipy.optimize import minimize as scipy_minimize

from optimizers import minimize
from optimizers.classical.approximation.access import extended_penalty, solve_access
from optimizers.classical.approximation.dual import DualSolver
from optimizers.classical.approximation.loop import MoveLimits, solve_screened
from optimizers.classical.approximation.primal import solve_general
from optimizers.classical.approximation.subproblem import Subproblem, split
from optimizers.classical.sumt.conjugate import golden_section
from optimizers.search.projection import project
from problems import Problem


def random_subproblem(seed, convex, n=8, count=12):
    rng = np.random.default_rng(seed)
    slopes, equality = rng.normal(-0.1, 0.1, (count, n)), np.arange(count) < seed % 2
    inside = rng.uniform(0.7, 1.5, n)
    rows = split(np.zeros(count), slopes, convex & (slopes > 0) & ~equality[:, None])
    constraints = type(rows)(-rows(inside) - ~equality * rng.uniform(0, 0.6, count), rows.p, rows.q)
    objective = split(np.zeros(1), rng.dirichlet(np.full(n, 5))[None], True)
    return Subproblem(
        objective, constraints, equality, np.full(n, 0.3), np.full(n, 3.0), 100.0, np.arange(count)
    )


def by_slsqp(objective, constraints, equality, lower, upper):
    kinds = [("eq", equality), ("ineq", ~equality)]
    found = scipy_minimize(
        objective,
        (lower + upper) / 2,
        method="SLSQP",
        bounds=list(zip(lower, upper, strict=True)),
        constraints=[
            {"type": kind, "fun": lambda z, r=r: -constraints(z)[r]} for kind, r in kinds if r.any()
        ],
        options={"ftol": 1e-12, "maxiter": 500},
    )
    return found.x


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(
    ("solver", "convex"), [("dual", True), ("dual", False), ("access", False), ("scp", True)]
)
def test_solvers_agree_with_slsqp_on_the_same_subproblem(solver, convex, seed):
    problem = random_subproblem(seed, convex)
    expected = by_slsqp(
        lambda z: problem.objective(z)[0], problem.constraints, problem.equality, problem.lower, problem.upper
    )
    solve = {"dual": DualSolver(), "access": solve_access, "scp": solve_general}[solver]
    assert solve_screened(solve, problem) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("solver", [DualSolver(), solve_access, solve_general])
def test_an_infeasible_subproblem_moves_towards_feasibility(solver):
    objective, constraint = (
        split(np.zeros(1), np.ones((1, 1)), True),
        split(np.full(1, 5.0), -np.ones((1, 1)), False),
    )
    problem = Subproblem(objective, constraint, np.zeros(1, bool), np.full(1, 0.5), np.full(1, 2.0), 100, [0])
    assert solver(problem) == pytest.approx([2.0])


def test_conlin_matches_the_slopes_and_lies_above_both_other_approximations():
    rng = np.random.default_rng(0)
    value, slopes = rng.normal(size=5), rng.normal(size=(5, 4))
    linear, reciprocal, convex = (split(value, slopes, which) for which in (True, False, slopes > 0))
    assert convex.jacobian(np.ones(4)) == pytest.approx(slopes)
    for z in rng.uniform(0.2, 5, (20, 4)):
        assert (convex(z) >= np.maximum(linear(z), reciprocal(z)) - 1e-12).all()


def test_the_extended_penalty_is_the_papers():
    g, e = np.array([-2.0, -0.1, 0.0, 0.3]), -0.1
    t = g / e
    assert extended_penalty(g, e)[0] == pytest.approx([0.5, *(-(t**2 - 3 * t + 3) / e)[1:]])


def test_move_limits_halve_on_a_reversal_and_regrow():
    limits = MoveLimits(8.0, 2)
    for z in ([2, 2], [0.5, 2], [0.5, 2]):
        limits.follow(np.array(z, float))
    assert limits.box()[1] == pytest.approx([1 + 4 * 1.2, 9])


@pytest.mark.parametrize("method", ["force", "partial"])
def test_formulas_are_exact_so_a_constant_force_needs_one_step(method):
    def statics(x):
        return {"force": {"value": [30, 80], "gradient": dict.fromkeys(x, (0, 0))}}

    problem = Problem(
        statics,
        dict.fromkeys("ab", (0.1, 50)),
        minimize="a + b",
        constraints="force / [a, b] <= 5 * [a, b]",
        x0=[5, 5],
    )
    assert minimize(problem, method=method).analyses[1].x == pytest.approx({"a": 6**0.5, "b": 4})


@pytest.mark.parametrize("seed", range(6))
def test_a_projection_agrees_with_slsqp_and_its_multipliers_balance(seed):
    rng = np.random.default_rng(seed)
    dg, target, equality = rng.normal(size=(7, 5)), 2 * rng.normal(size=5), np.arange(7) < seed % 3
    g, one = -dg @ rng.uniform(-0.5, 0.5, 5) - ~equality * rng.random(7), np.ones(5)
    step, multipliers = project(target, g, dg, equality, -one, one)
    expected = by_slsqp(lambda d: np.sum((d - target) ** 2), lambda d: g + dg @ d, equality, -one, one)
    assert step == pytest.approx(expected, abs=1e-5)
    assert (step - target + multipliers @ dg)[np.abs(step) < 1 - 1e-9] == pytest.approx(0, abs=1e-9)
    assert project(target, g + 100, dg, equality, -one, one) is None


@pytest.mark.parametrize("first", [1e-3, 1.0, 1e3])
def test_golden_section_finds_a_minimum_before_a_wall(first):
    def barrier(t):
        return -t + 1 / (3 - t) if t < 3 else np.inf

    assert golden_section(barrier, barrier(0), first, 1e-9, 1e-5) == pytest.approx(2, rel=1e-5)
    assert golden_section(lambda t: t, 0.0, first, 1e-9, 1e-5) == 0
