"""Solvers that work on the subproblem's own variables: a linear programme, and SLSQP.

In case the subproblem is infeasible, its constraints share one slack s >= 0, which costs the penalty.
"""

from typing import Any

import numpy as np
from scipy.optimize import Bounds, linprog, minimize

from optimizers.classical.approximation.subproblem import Subproblem
from problems.arrays import Array


def _slacks(problem: Subproblem) -> tuple[Array, Array]:
    """The column S (J, 1) of the relaxed constraints g - S s, and s at z = 1, where all of them hold."""
    g = problem.constraints(np.ones(len(problem.lower)))
    worst = np.where(problem.equality, np.abs(g), g).max(initial=0.0)
    return np.where(problem.equality, g / (worst or 1.0), 1.0)[:, None], np.array([worst])


def solve_linear(problem: Subproblem) -> Array:
    """By HiGHS, in z - 1 over the width of the box, so that its tolerances shrink with the move limits."""
    one, equality = np.ones(len(problem.lower)), problem.equality
    width = float(np.max(problem.upper - problem.lower))
    slack, start = _slacks(problem)
    rows, room = np.hstack([problem.constraints.jacobian(one), -slack]), -problem.constraints(one) / width
    cost = problem.objective.jacobian(one)[0]
    box = np.column_stack([problem.lower - 1, problem.upper - 1]) / width
    box[(cost == 0) & ~rows[:, : len(one)].any(axis=0)] = 0.0  # any value would do, so stay
    found = linprog(
        np.concatenate([cost, np.full(len(start), problem.penalty)]),
        rows[~equality],
        room[~equality],
        rows[equality],
        room[equality],
        bounds=np.vstack([box, np.tile([0.0, np.inf], (len(start), 1))]),
    )
    return one if found.x is None else one + width * found.x[: len(one)]


def solve_general(problem: Subproblem) -> Array:
    """By SLSQP: first without slacks, which is quicker, and with them if that fails."""
    one = np.ones(len(problem.lower))
    slack, start = _slacks(problem)
    z, solved = _slsqp(problem, slack[:, :0], one)
    if solved:
        return z
    relaxed = _slsqp(problem, slack, np.concatenate([one, start]))[0]

    def merit(z: Array) -> float:
        g = problem.constraints(z)
        violation = np.where(problem.equality, np.abs(g), g).max(initial=0.0)
        return problem.objective(z)[0] + problem.penalty * violation

    return min(relaxed, z, one, key=merit)


def _slsqp(problem: Subproblem, slack: Array, start: Array) -> tuple[Array, bool]:
    """The variables are z, then the slacks. The objective is scaled to suit the identity as Hessian."""
    n, objective, constraints = len(problem.lower), problem.objective, problem.constraints
    costs = np.full(slack.shape[1], problem.penalty)
    gain = 1 / problem.penalty if costs.size else n

    def relaxed(kind: str, rows: Any) -> dict[str, Any]:
        return {
            "type": kind,
            "fun": lambda v: (slack @ v[n:] - constraints(v[:n]))[rows],
            "jac": lambda v: np.hstack([-constraints.jacobian(v[:n]), slack])[rows],
        }

    kinds = (("eq", problem.equality), ("ineq", ~problem.equality))
    found = minimize(
        lambda v: gain * (objective(v[:n])[0] + costs @ v[n:]),
        start,
        jac=lambda v: gain * np.concatenate([objective.jacobian(v[:n])[0], costs]),
        method="SLSQP",
        bounds=Bounds(np.append(problem.lower, 0 * costs), np.append(problem.upper, np.inf * costs)),
        constraints=[relaxed(kind, rows) for kind, rows in kinds if rows.any()],
        options={"ftol": 1e-10 * gain, "maxiter": 300},
    )
    z = np.clip(np.nan_to_num(found.x[:n], nan=1.0), problem.lower, problem.upper)
    return z, bool(found.success)
