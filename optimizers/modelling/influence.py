"""Which variables matter to which response, near the best design."""

import numpy as np

from optimizers.modelling.fitted import FittedProblem
from problems.arrays import Array

REACH = 0.1  # of a variable's range, either way
STEPS = 5  # enough to see a response turn within that reach


def influence_labels(fitted: FittedProblem) -> list[str]:
    objective = fitted.problem.objective.bare_name or fitted.problem.objective.text
    return [objective, *(name for name in fitted.responses if name != objective)]


def influence(fitted: FittedProblem) -> tuple[list[str], Array]:
    """Labels, and each variable's share (labels, axes) of how far that quantity moves.

    One variable moves at a time. An array's movement is the root mean square over its entries.
    The first row is the objective's. A row is all 0 if nothing moves it.
    """
    objective = fitted.problem.objective
    labels = influence_labels(fitted)
    swings = np.zeros((len(labels), fitted.space.dimension))
    for place in range(fitted.space.dimension):
        values = fitted.predict(fitted.through_best([place], _steps(fitted, place)[:, None]))
        for row, moved in enumerate([objective.evaluate(values), *(values[name] for name in labels[1:])]):
            moved = moved[np.isfinite(moved).all(axis=1)]
            if len(moved) and np.ptp(moved, axis=0).max() > 1e-10 * np.abs(moved).max():
                swings[row, place] = np.hypot.reduce(np.ptp(moved, axis=0))
    total = swings.sum(axis=1, keepdims=True)
    return labels, swings / np.where(total > 0, total, 1.0)


def _steps(fitted: FittedProblem, place: int) -> Array:
    if fitted.space.named[place]:
        count = fitted.space.variables[place].upper + 1
        return (np.arange(count) + 0.5) / count
    # At a bound the window slides inward, so that every variable moves equally far.
    middle = np.clip(fitted.u[place], REACH, 1 - REACH)
    return middle + np.linspace(-REACH, REACH, STEPS)
