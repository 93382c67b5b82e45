"""The solver of ACCESS: an extended interior penalty, minimised by Newton's method in w = 1/z."""

import numpy as np

from optimizers.classical.approximation.subproblem import Subproblem
from problems.arrays import Array

# Tenfold steps, so that each minimum is within Newton's reach of the last.
BARRIERS = np.logspace(-2, -12, 11)
NEWTON_STEPS = 40  # for each barrier: a safeguard, since they end when they promise little
HALVINGS = 30  # down to a billionth of a step, below which only round-off changes


def extended_penalty(g: Array, transition: float) -> tuple[Array, Array, Array]:
    """p, p' and p'': p = -1/g up to e = `transition` < 0, then -(t^2 - 3 t + 3) / e with t = g / e."""
    inside = np.minimum(g, transition)
    beyond, slope, curvature = g - inside, inside**-2, -2 * inside**-3
    return -1 / inside + slope * beyond + curvature * beyond**2 / 2, slope + curvature * beyond, curvature


def solve_access(problem: Subproblem) -> Array:
    """Minimise objective + r sum p(g) for falling r, with e = -0.1 sqrt(r). The start may be infeasible.

    The constraints must be reciprocal, and so linear in w. An equality adds h^2 / sqrt(r).
    """
    w = np.ones(len(problem.lower))
    for barrier in BARRIERS:
        w = _newton(problem, w, barrier)
    return 1 / w


def _newton(problem: Subproblem, w: Array, barrier: float) -> Array:
    """Projected Newton steps: a variable that presses on its bound stays there."""
    objective, constraints, equality = problem.objective, problem.constraints, problem.equality
    lower, upper, weight = 1 / problem.upper, 1 / problem.lower, barrier**-0.5

    def terms(w: Array) -> tuple[float, Array, Array]:
        g = constraints.value + constraints.q @ (w - 1)
        value, slope, curvature = (barrier * p for p in extended_penalty(g, -0.1 * np.sqrt(barrier)))
        value[equality], slope[equality] = weight * g[equality] ** 2, 2 * weight * g[equality]
        curvature[equality] = 2 * weight
        return objective(1 / w)[0] + value.sum(), slope, curvature

    value, slope, curvature = terms(w)
    for _ in range(NEWTON_STEPS):
        gradient = objective.q[0] - objective.p[0] / w**2 + slope @ constraints.q
        roots, own = np.sqrt(curvature)[:, None] * constraints.q, 2 * objective.p[0] / w**3
        hessian = roots.T @ roots
        hessian += np.diag(own + 1e-13 * hessian.diagonal())
        free = ~(((w <= lower) & (gradient > 0)) | ((w >= upper) & (gradient < 0)))
        step = np.zeros(len(w))
        while free.any():
            step[:] = 0.0
            step[free] = -np.linalg.solve(hessian[np.ix_(free, free)], gradient[free])
            outward = ((w <= lower) & (step < 0)) | ((w >= upper) & (step > 0))
            if not outward.any():
                break
            free &= ~outward
        if -gradient @ step <= 1e-4 * np.sqrt(barrier):
            break
        # The first bound that the step meets is tried too, or the halvings would only creep up to it.
        with np.errstate(all="ignore"):
            to_bound = np.nanmin(np.where(step == 0, 1.0, (np.where(step > 0, upper, lower) - w) / step))
        for length in sorted({*(0.5 ** np.arange(HALVINGS)), min(to_bound * (1 + 1e-12), 1.0)}, reverse=True):
            trial = np.clip(w + length * step, lower, upper)
            if (there := terms(trial))[0] < value:
                break
        else:
            break
        w, (value, slope, curvature) = trial, there
    return w
