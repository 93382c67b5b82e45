"""Moving candidates onto the equalities, since one beside them could promise a gain that none on them has."""

import numpy as np

from optimizers.modelling.approximate import ApproximateProblem
from problems.arrays import Array

NEWTON_STEPS = 3
DIFFERENCE = 1e-6
LONGEST = 0.3


def onto_equalities(problem: ApproximateProblem, points: Array) -> Array:
    """Gauss-Newton steps of least length in the real variables, for all the points (B, n) at once."""
    space, rows = problem.space, problem.formulation.equality
    axes = np.eye(space.dimension)[~space.discrete]
    for _ in range(NEWTON_STEPS if rows.any() and len(axes) else 0):
        inward = np.where(points @ axes.T < 0.5, DIFFERENCE, -DIFFERENCE)  # (B, axes)
        nudged = points[:, None] + inward[..., None] * axes
        x = space.codes(np.concatenate([points[:, None], nudged], axis=1).reshape(-1, space.dimension))
        g = problem.formulation.evaluate(x, problem.responses(x))[1] / problem.samples.g_scale
        g = np.nan_to_num(g[:, rows], posinf=0.0, neginf=0.0).reshape(len(points), len(axes) + 1, -1)
        slopes = (g[:, 1:] - g[:, :1]) / inward[..., None]
        steps = -(g[:, :1] @ np.linalg.pinv(slopes))[:, 0] @ axes
        points = np.clip(points + np.clip(steps, -LONGEST, LONGEST), 0.0, 1.0)
    return points
