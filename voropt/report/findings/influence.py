"""Which variables matter to which response, near the best design."""

import numpy as np

from problems.arrays import Array
from problems.variables import is_named
from voropt.report.findings.axes import Axis
from voropt.report.findings.landscape import Landscape

REACH = 0.1  # of a variable's range, either way
STEPS = 5


def influence_labels(landscape: Landscape) -> list[str]:
    objective = landscape.objective.label
    return [objective, *(name for name in landscape.responses if name != objective)]


def influence(landscape: Landscape) -> tuple[list[str], Array]:
    """Labels, and each variable's share (labels, axes) of how far that quantity moves.

    One variable moves at a time. An array's movement is the root mean square over its entries.
    The first row is the objective's. A row is all 0 if nothing moves it.
    """
    objective = landscape.problem.objective
    labels = influence_labels(landscape)
    swings = np.zeros((len(labels), len(landscape.axes)))
    for axis in landscape.axes:
        values = landscape.predict(landscape.through_best([axis], _steps(landscape, axis)[:, None]))
        for row, moved in enumerate([objective.evaluate(values), *(values[name] for name in labels[1:])]):
            moved = moved[np.isfinite(moved).all(axis=1)]
            if len(moved) and np.ptp(moved, axis=0).max() > 1e-10 * np.abs(moved).max():
                swings[row, axis.place] = np.hypot.reduce(np.ptp(moved, axis=0))
    total = swings.sum(axis=1, keepdims=True)
    return labels, swings / np.where(total > 0, total, 1.0)


def leading_axes(landscape: Landscape, count: int) -> list[Axis]:
    """The `count` variables that matter most to the objective and the tightest limits, in their own order."""
    if len(landscape.axes) <= count:
        return landscape.axes
    shares = influence(landscape)[1][:4]
    weight = shares[0] + shares.mean(axis=0)
    return [landscape.axes[i] for i in sorted(np.argsort(-weight, kind="stable")[:count])]


def _steps(landscape: Landscape, axis: Axis) -> Array:
    if is_named(axis.variable):
        return axis.unit(np.arange(axis.variable.upper + 1))
    # At a bound the window slides inward, so that every variable moves equally far.
    middle = np.clip(landscape.u[axis.place], REACH, 1 - REACH)
    return middle + np.linspace(-REACH, REACH, STEPS)
