"""The dual solver of separable subproblems."""

import numpy as np
from scipy.optimize import Bounds, minimize

from optimizers.classical.approximation.subproblem import Subproblem
from problems.arrays import Array

RESTARTS = 3  # L-BFGS-B can stall where a variable leaves its bound and the curvature jumps
SETTLED = 1e-6  # the dual's projected gradient, a violation: well below the outer loop's tolerance


class DualSolver:
    """Maximises the dual function by L-BFGS-B, starting from the last subproblem's multipliers.

    For multipliers l the Lagrangian is sum_i (A_i z_i + B_i / z_i) plus a constant, with A = P_0 + l P
    and B = Q_0 + l Q. Since A > 0, its minimiser is z = sqrt(max(B, 0) / A), clipped to the box. The
    dual's gradient is the constraints at that z. Capping l at the penalty relaxes an infeasible
    subproblem.
    """

    def __init__(self) -> None:
        self.multipliers: dict[int, float] = {}  # by row of the whole problem

    def __call__(self, problem: Subproblem) -> Array:
        objective, constraints = problem.objective, problem.constraints
        # Rows of equal length make the dual better conditioned.
        lengths = np.linalg.norm(constraints.p - constraints.q, axis=1)
        lengths[lengths == 0] = 1.0

        def primal(multipliers: Array) -> Array:
            a, b = objective.p[0] + multipliers @ constraints.p, objective.q[0] + multipliers @ constraints.q
            return np.clip(np.sqrt(np.maximum(b, 0.0) / a), problem.lower, problem.upper)

        def negative_dual(scaled: Array) -> tuple[float, Array]:
            multipliers = scaled / lengths
            z = primal(multipliers)
            g = constraints(z)
            return -(objective(z)[0] + multipliers @ g), -g / lengths

        scaled = lengths * [self.multipliers.get(row, 0.0) for row in problem.rows]
        cap = problem.penalty * lengths
        floor = np.where(problem.equality, -cap, 0.0)
        for _ in range(RESTARTS if len(scaled) else 0):
            found = minimize(
                negative_dual,
                scaled,
                jac=True,
                method="L-BFGS-B",
                bounds=Bounds(floor, cap),
                options={"ftol": 1e-15, "gtol": 1e-8, "maxcor": 20, "maxls": 50, "maxiter": 2000},
            )
            scaled = found.x
            ascent = np.clip(scaled - found.jac, floor, cap) - scaled
            if np.abs(ascent).max() <= SETTLED:
                break
        self.multipliers = dict(zip(problem.rows, scaled / lengths, strict=True))
        return primal(scaled / lengths)
