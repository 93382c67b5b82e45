"""Fletcher and Reeves's conjugate gradients on the penalty function, with a golden-section line search."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from optimizers.classical.cho_park import change
from optimizers.classical.point import Point
from optimizers.classical.sumt.penalty import Penalty
from problems.arrays import Array

MAX_STEPS = 200  # of one minimisation: a safeguard, after which the next barrier goes on from there
SHORTEST = 1e-9  # relative change
# Relative lengths of a first trial, short enough that it seldom crosses the barrier.
FIRST_REACH, LONGEST_FIRST = 0.1, 0.5
JAMMED = 0.2  # Powell's test: successive gradients are this far from conjugate

GOLDEN = (3 - math.sqrt(5)) / 2  # the shorter part of a golden section


@dataclass(frozen=True)
class Inner:
    """Settings of one minimisation.

    It ends on a step of `least_change`, or one that promises `least_gain`. `accuracy` is the line
    search's. With a `curvature` the gradient is preconditioned, and Powell's restart is used.
    """

    accuracy: float
    least_change: float = 0.0
    least_gain: float = 0.0
    curvature: float | None = None


def fletcher_reeves(penalty: Penalty, point: Point, inner: Inner) -> Point:
    """S = -grad P + (|grad P|^2 / |last grad P|^2) S_last, restarted every n steps or when uphill."""
    n, since_restart, last_square, reach = len(point.x), 0, 1.0, FIRST_REACH
    direction = last_steepest = np.zeros(n)
    for _ in range(MAX_STEPS):
        gradient = penalty.gradient(point)
        if inner.curvature is None:
            steepest = -gradient / penalty.factors.variables**2
        else:
            steepest = -penalty.precondition(point, gradient, inner.curvature)
        square = float(-gradient @ steepest)
        if not square > inner.least_gain:
            break
        direction = steepest + square / last_square * direction
        jammed = inner.curvature is not None and abs(gradient @ last_steepest) > JAMMED * square
        if since_restart % n == 0 or gradient @ direction >= 0 or jammed:
            direction, since_restart = steepest, 0
        length = change(direction, penalty.evaluator.sizes(point.x))
        first = reach / length if inner.curvature is None else min(1.0, LONGEST_FIRST / length)
        t, point = _search(penalty, point, direction, first, SHORTEST / length, inner.accuracy)
        last_square, last_steepest, reach, since_restart = square, steepest, t * length, since_restart + 1
        if reach <= inner.least_change:
            break
    return point


def _search(
    penalty: Penalty, start: Point, direction: Array, first: float, shortest: float, accuracy: float
) -> tuple[float, Point]:
    seen: dict[float, Point | None] = {}

    def along(t: float) -> float:
        seen[t] = penalty.visit(start.x + t * direction)
        return penalty(seen[t])

    t = golden_section(along, penalty(start), first, shortest, accuracy)
    return t, seen.get(t) or start


def golden_section(
    function: Callable[[float], float], at_zero: float, first: float, shortest: float, accuracy: float
) -> float:
    """The step t > 0 that minimises `function`, which may be infinite, to within `accuracy` * t.

    The bracket is sought from the step `first`. Returns 0 if no step down to `shortest` beats `at_zero`.
    """
    low, best, value = 0.0, first, function(first)
    if value < at_zero:
        high = best / GOLDEN
        while (beyond := function(high)) < value:
            low, best, value = best, high, beyond
            high = low + (best - low) / GOLDEN
    else:
        while not value < at_zero:
            high, best = best, GOLDEN * best
            if best < shortest:
                return 0.0
            value = function(best)
    while high - low > accuracy * best:
        trial = best + GOLDEN * (high - best if high - best > best - low else low - best)
        if (at_trial := function(trial)) < value:
            low, high = (best, high) if trial > best else (low, best)
            best, value = trial, at_trial
        else:
            low, high = (low, trial) if trial > best else (trial, high)
    return best
