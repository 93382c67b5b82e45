"""Conventions that SUMT and gradient projection share, from Cho and Park's comparison of the two."""

import numpy as np

from optimizers.classical.evaluator import Evaluator
from problems.arrays import Array


def magnitudes(x: Array) -> Array:
    """|x|, with 1 in place of 0."""
    return np.where(x == 0, 1.0, np.abs(x))


def change(step: Array, sizes: Array) -> float:
    """The root mean square of a step's relative changes."""
    return float(np.sqrt(np.mean((step / sizes) ** 2)))


def bounds_as_rows(evaluator: Evaluator, x: Array) -> tuple[Array, Array]:
    """The lower, then the upper, bounds as constraints relative to their limits, with their Jacobian."""
    below, above = 1 / magnitudes(evaluator.lower), 1 / magnitudes(evaluator.upper)
    g = np.concatenate([(evaluator.lower - x) * below, (x - evaluator.upper) * above])
    return g, np.vstack([np.diag(-below), np.diag(above)])
