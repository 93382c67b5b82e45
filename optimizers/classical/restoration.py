"""Stepping from a nearly feasible design to a feasible one.

Most of these methods converge from the infeasible side. The result is the best feasible design, which
without this step would be an early and heavy one.
"""

import numpy as np

from optimizers.classical.evaluator import Evaluator
from optimizers.classical.point import Point, Slopes
from optimizers.search.projection import project
from problems.arrays import Array

RULE = "restoration"
ATTEMPTS = 10  # each is an analysis, and aims three times as far inside as the last
OVERSHOOT = 0.25  # of the violation, by which the first step aims inside: more is surer, but heavier
RETURN = 0.95  # of the way back to the limit, so that curvature does not carry the design over it
LEAST_AIM = 1e-10  # clears the round-off between a row of g and the constraint as the user wrote it


def restore(evaluator: Evaluator, point: Point, slopes: Slopes, attempts: int = ATTEMPTS) -> Point:
    """The first feasible point that Newton steps of least length reach, else the least violating.

    `slopes` are re-used unless new ones are free or the steps stall. Each step aims further inside,
    which also gets past a template's rounding. None is taken that cannot beat the best design.
    """
    formulation, least = evaluator.formulation, point
    inside = np.where(formulation.equality, 0.0, 1.0)
    for attempt in range(attempts):
        if point.feasible:
            return point
        aim = inside * _aim(evaluator, point, slopes) * 3**attempt
        step = _step(evaluator, point, slopes, aim)
        step = _step(evaluator, point, slopes, 0 * aim) if step is None else step
        if step is None or (evaluator.best and point.f + slopes.f @ step >= evaluator.best.f):
            break
        moved = evaluator.point(point.x + step, RULE)
        if moved is None:
            continue
        stalled = moved.violation > 0.5 * point.violation and not moved.feasible
        point, least = moved, min(least, moved, key=lambda one: one.violation)
        if (stalled and attempts == ATTEMPTS) or not np.isnan(evaluator.supplied(point)).any():
            slopes = evaluator.slopes(point)
    return point if point.feasible else least


def salvage(evaluator: Evaluator, attempts: int) -> None:
    """The budget is about to end: restore the recent iterate that promises the lowest objective."""
    if (latest := evaluator.latest_slopes) is None or len(evaluator.iterates) < 2:
        return  # the method's own first step is the better use of so small a budget

    def promise(point: Point) -> float:
        # Exact for a truss's weight, where scaling every area by 1 + violation restores the design.
        spread = np.abs((point.slopes or latest).f) @ evaluator.sizes(point.x)
        return point.f + (1 + OVERSHOOT) * point.violation * float(spread)

    point = min(evaluator.iterates, key=promise)
    inside = restore(evaluator, point, point.slopes or latest, attempts)
    broken = ~evaluator.formulation.equality & (point.g > 0) & (inside.g < 0)
    if inside.feasible and inside.f > point.f and broken.any():
        # The step aimed well inside, so come back to near where the last limit is crossed.
        crossing = (point.g[broken] / (point.g - inside.g)[broken]).max()
        evaluator.point(inside.x + RETURN * (1 - crossing) * (point.x - inside.x), RULE)


def _aim(evaluator: Evaluator, point: Point, slopes: Slopes) -> Array:
    """How far inside to aim for each row: the same distance for all, whatever their units."""
    reach = np.linalg.norm(slopes.g * evaluator.sizes(point.x), axis=1)
    distances = evaluator.formulation.violations(point.g) / np.where(reach > 0, reach, np.inf)
    return max(OVERSHOOT * distances.max(), LEAST_AIM) * reach


def _step(evaluator: Evaluator, point: Point, slopes: Slopes, aim: Array) -> Array | None:
    sizes = evaluator.sizes(point.x)
    lower, upper = (evaluator.lower - point.x) / sizes, (evaluator.upper - point.x) / sizes
    found = project(0 * sizes, point.g + aim, slopes.g * sizes, evaluator.formulation.equality, lower, upper)
    if found is None:
        return None
    # Structural responses fall like 1/x, so a size must grow by more than the straight line says.
    step = found[0] * sizes
    growth = np.where((evaluator.lower > 0) & (step > 0), step / point.x, 0.0)
    return np.minimum(step / (1 - np.minimum(growth, 0.8)), evaluator.upper - point.x)
