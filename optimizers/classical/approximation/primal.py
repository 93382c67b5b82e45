"""Solvers that work on the subproblem's own variables: a linear programme, and SLSQP.

In case the subproblem is infeasible, its constraints share one slack s >= 0, which costs the penalty.
"""

import numpy as np
from scipy.optimize import Bounds, linprog, minimize

from optimizers.classical.approximation.subproblem import Subproblem
from optimizers.classical.sqp import slsqp_constraints
from problems.arrays import Array


def _slack(problem: Subproblem) -> tuple[Array, float]:
    """The column S (J, 1) of the relaxed constraints g - S s, and s at z = 1, where all of them hold."""
    one = np.ones(len(problem.lower))
    worst = problem.violation(one)
    return np.where(problem.equality, problem.constraints(one) / (worst or 1.0), 1.0)[:, None], worst


def solve_linear(problem: Subproblem) -> Array:
    """By HiGHS, in z - 1 over the width of the box, so that its tolerances shrink with the move limits."""
    one, equality = np.ones(len(problem.lower)), problem.equality
    width, slack = float(np.max(problem.upper - problem.lower)), _slack(problem)[0]
    rows, room = np.hstack([problem.constraints.jacobian(one), -slack]), -problem.constraints(one) / width
    cost = problem.objective.jacobian(one)[0]
    box = np.column_stack([problem.lower - 1, problem.upper - 1]) / width
    box[(cost == 0) & ~rows[:, : len(one)].any(axis=0)] = 0.0  # any value would do, so stay
    costs, bounds = np.append(cost, problem.penalty), np.vstack([box, [0.0, np.inf]])
    found = linprog(costs, rows[~equality], room[~equality], rows[equality], room[equality], bounds)
    return one if found.x is None else one + width * found.x[: len(one)]


def solve_general(problem: Subproblem) -> Array:
    """By SLSQP: first without slacks, which is quicker, and with them if that fails."""
    one = np.ones(len(problem.lower))
    slack, start = _slack(problem)
    z, solved = _slsqp(problem, slack[:, :0], one)
    if solved:
        return z
    relaxed = _slsqp(problem, slack, np.append(one, start))[0]
    return min(
        relaxed, z, one, key=lambda z: problem.objective(z)[0] + problem.penalty * problem.violation(z)
    )


def _slsqp(problem: Subproblem, slack: Array, start: Array) -> tuple[Array, bool]:
    """The variables are z, then the slacks. The objective is scaled to suit the identity as Hessian."""
    n, objective, constraints = len(problem.lower), problem.objective, problem.constraints
    costs = np.full(slack.shape[1], problem.penalty)
    gain = 1 / problem.penalty if costs.size else n

    found = minimize(
        lambda v: gain * (objective(v[:n])[0] + costs @ v[n:]),
        start,
        jac=lambda v: gain * np.concatenate([objective.jacobian(v[:n])[0], costs]),
        method="SLSQP",
        bounds=Bounds(np.append(problem.lower, 0 * costs), np.append(problem.upper, np.inf * costs)),
        constraints=slsqp_constraints(
            lambda v: constraints(v[:n]) - slack @ v[n:],
            lambda v: np.hstack([constraints.jacobian(v[:n]), -slack]),
            problem.equality,
        ),
        options={"ftol": 1e-10 * gain, "maxiter": 300},
    )
    z = np.clip(np.nan_to_num(found.x[:n], nan=1.0), problem.lower, problem.upper)
    return z, bool(found.success)
