"""The nearest step that meets linearised constraints."""

import numpy as np
from scipy.optimize import nnls

from problems.arrays import Array

SLACK = 1e-10  # a row this slightly broken, relative to the worst at the target, is met
INCOMPATIBLE = 1e-12  # squared residual: the nearest step would be a million times the worst distance


def project(
    target: Array, g: Array, dg: Array, equality: Array, lower: Array, upper: Array
) -> tuple[Array, Array] | None:
    """Minimise |d - target|^2 / 2 subject to g + dg d <= 0 (= 0 where marked) and lower <= d <= upper.

    Returns d and the multipliers of g, or None if no d is feasible. This least-distance programme
    is solved as non-negative least squares, over the rows that have been seen broken.

    Write the rows as E c + e <= 0 in c = d - target. If w >= 0 minimises |[-E'; e'] w - (0, ..., 0, 1)|,
    with the residual r, then c = -E' w / r^2 (Lawson and Hanson's LDP).
    """
    n, count = len(target), len(g)
    rows = np.vstack([dg, -dg[equality], np.eye(n), -np.eye(n)])
    excess = np.concatenate([g, -g[equality], -upper, lower]) + rows @ target
    lengths = np.linalg.norm(rows, axis=1)
    lengths[lengths == 0] = 1.0
    rows, excess = rows / lengths[:, None], excess / lengths
    worst = excess.max()
    change, weights, held = np.zeros(n), np.zeros(len(rows)), np.zeros(len(rows), bool)
    while worst > 0 and (broken := ~held & (excess + rows @ change > SLACK * worst)).any():
        held |= broken
        system = np.vstack([-rows[held].T, excess[held] / worst])
        try:
            solution, residual = nnls(system, np.eye(1, n + 1, n)[0], maxiter=10 * (n + int(held.sum())))
        except RuntimeError:
            return None
        if residual**2 < INCOMPATIBLE:
            return None
        weights[held] = solution * worst / residual**2
        change = -rows[held].T @ weights[held]
    weights /= lengths
    multipliers = weights[:count]
    multipliers[equality] -= weights[count : count + equality.sum()]
    return np.clip(target + change, lower, upper), multipliers
