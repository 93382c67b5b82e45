"""Sequential quadratic programming, by SciPy's SLSQP."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import Bounds, minimize

from optimizers.classical.evaluator import BLOCKED, OUT_OF_ITERATIONS, Ending, Evaluator
from optimizers.classical.options import Count, GradientOptions, Positive
from optimizers.classical.point import Point
from optimizers.classical.scaling import Factors, Scaled, choose_factors, relative
from optimizers.classical.stationarity import promised_gain
from problems.arrays import Array

MAX_RESTARTS = 10  # only a safeguard: the restarts end as soon as one gains nothing
FIRST_STEP = 0.3  # of a variable's size, given SLSQP's first Hessian, the identity
SUSPECT = 1000.0  # times the tolerance: a step that promises more shows that SLSQP stopped early
WALL = 1e6  # the scaled f and g of a failed design, from which the line search backs off
RESCALE = 100.0  # restart if the objective's factor is off by this much at the end
GUARD = 0.9  # of the way to a bound of 0 in one run, so that each restart comes ten times nearer
SINGULAR, STALLED = "slope-infinite", "search-stalled"
_CONVERGED, _ITERATION_LIMIT = 0, 9  # SLSQP's statuses


@dataclass(frozen=True)
class SqpOptions(GradientOptions):
    """`tolerance` is SLSQP's, on the scaled problem."""

    tolerance: Positive = 1e-7
    max_iterations: Count = 1000


class _Trouble(Exception):
    """Ends SLSQP at a design that failed, or where a formula has no finite slope."""


def sqp(evaluator: Evaluator, start: Point, options: SqpOptions) -> Ending:
    """Run SLSQP, and restart it with a fresh Hessian and fresh factors while that gains something."""
    point, iterations, trouble = start, 0, None
    own_factors = options.normalize and not options.scaling
    factors = choose_factors(evaluator, start, options)
    for _ in range(MAX_RESTARTS):
        natural, gain = relative(evaluator, point), 1.0
        if own_factors:
            steepest = np.abs(natural.objective * evaluator.slopes(point).f / natural.variables).max()
            gain = FIRST_STEP / max(steepest, 1 / len(point.x))
            factors = replace(natural, objective=gain * natural.objective)
        scaled, left = Scaled(evaluator, point, factors), options.max_iterations - iterations
        ending = _slsqp(evaluator, scaled, point, gain * options.tolerance, left)
        change = abs(ending.point.f - point.f) * natural.objective
        progress = change + point.violation - ending.point.violation
        point, iterations, trouble = ending.point, iterations + ending.iterations, ending.trouble
        if trouble is None and _finished(evaluator, natural, options.tolerance):
            break
        if iterations >= options.max_iterations:
            return Ending(point, iterations, OUT_OF_ITERATIONS)
        if progress <= options.tolerance and trouble != SINGULAR:
            return Ending(point, iterations, trouble if trouble == BLOCKED else None)
    return Ending(point, iterations, trouble)


def slsqp_constraints(g: Callable[..., Array], dg: Callable[..., Array], equality: Array) -> list[Any]:
    """g <= 0, and g = 0 where marked, as SLSQP takes them."""
    return [
        {"type": kind, "fun": lambda u, rows=rows: -g(u)[rows], "jac": lambda u, rows=rows: -dg(u)[rows]}
        for kind, rows in (("eq", equality), ("ineq", ~equality))
        if rows.any()
    ]


def _finished(evaluator: Evaluator, natural: Factors, tolerance: float) -> bool:
    """Whether to believe SLSQP, which also reports success when a spoilt Hessian makes its steps tiny.

    At its last gradient, a projected steepest step must promise little, and f must have kept its scale.
    """
    point = evaluator.iterates[-1]
    scale = abs(point.f) + np.abs(evaluator.slopes(point).f) @ evaluator.sizes(point.x)
    if 0 < RESCALE * natural.objective * scale < 1:
        return False
    return promised_gain(evaluator, natural.objective) <= SUSPECT * tolerance


def _slsqp(evaluator: Evaluator, scaled: Scaled, start: Point, tolerance: float, limit: int) -> Ending:
    equality = evaluator.formulation.equality
    iterates, guarded = [start], evaluator.met_singularity
    # An infinite slope, as of sqrt at 0, spoils the Hessian for good. Once one is met, keep off 0.
    lower = np.where(guarded & (evaluator.lower == 0), GUARD * scaled.lower, scaled.lower)

    def values(u: Array) -> tuple[float, Array]:
        point = scaled.point(u)
        if point is None:
            return scaled.values(start)[0] + WALL, np.full(len(equality), WALL)
        return scaled.values(point)

    def slopes(u: Array) -> tuple[Array, Array]:
        if (point := scaled.point(u)) is None:
            raise _Trouble(BLOCKED)
        found = scaled.slopes(point)
        if evaluator.met_singularity and not guarded:
            raise _Trouble(SINGULAR)
        if point is not iterates[-1]:
            iterates.append(point)
        return found

    try:
        found = minimize(
            lambda u: values(u)[0],
            np.zeros(len(start.x)),
            jac=lambda u: slopes(u)[0],
            method="SLSQP",
            bounds=Bounds(lower, scaled.upper),
            constraints=slsqp_constraints(lambda u: values(u)[1], lambda u: slopes(u)[1], equality),
            options={"ftol": tolerance, "maxiter": limit},
        )
    except _Trouble as cause:
        return Ending(iterates[-1], len(iterates), cause.args[0])
    trouble = {_CONVERGED: None, _ITERATION_LIMIT: OUT_OF_ITERATIONS}.get(found.status, STALLED)
    return Ending(scaled.point(found.x) or iterates[-1], found.nit, trouble)
