"""SUMT's start, its sequence of barriers, and its stop rules."""

from dataclasses import dataclass

import numpy as np

from optimizers.classical.cho_park import change, magnitudes
from optimizers.classical.evaluator import OUT_OF_ITERATIONS, Ending, Evaluator
from optimizers.classical.options import Count, Fraction, GradientOptions, Positive
from optimizers.classical.point import Point
from optimizers.classical.scaling import choose_factors, relative, unscaled
from optimizers.classical.sumt.conjugate import Inner, fletcher_reeves
from optimizers.classical.sumt.penalty import Penalty
from problems.arrays import Array
from problems.errors import ProblemError, shorten
from problems.formulation import Formulation

INSIDE = (1e-3, 3e-2, 1e-6)  # how far a start on a bound is moved in, relative to the variable's size
# Of the objective's scale: a weak barrier, and a firm pull to equalities.
FIRST_BARRIER, FIRST_WEIGHT = 0.1, 10.0
INNER_GAIN = 0.003  # of the barrier term: a minimum need not be much finer than the barrier's own bias
LINE_ACCURACY = 0.5  # each trial is an analysis, and a preconditioned step needs little
SMALLEST_SCALE = 1e-4  # of the objective's scale at the start, for an optimum of 0
PUBLISHED_REDUCTION, PUBLISHED_CHANGE, PUBLISHED_ACCURACY = 0.7071, 1e-3, 1e-3  # Cho and Park's


@dataclass(frozen=True)
class SumtOptions(GradientOptions):
    """`published` follows Cho and Park's settings, and ignores `reduction` and `tolerance`."""

    published: bool = False
    reduction: Fraction = 0.1
    tolerance: Positive = 1e-4
    max_iterations: Count = 100


def require_interior(formulation: Formulation, g: Array) -> None:
    """Raise unless every inequality in g holds strictly."""
    outside = np.flatnonzero(~formulation.equality & ~(g < 0))
    if outside.size:
        text = shorten(formulation.constraints[formulation.owner[outside[0]]].text)
        raise ProblemError(
            "Method 'sumt' needs a strictly feasible start, but this one is infeasible or on the limit of "
            f"{text!r}. Give an x0 inside every limit, or use method 'sqp' or 'augmented-lagrangian'."
        )


def sumt(evaluator: Evaluator, start: Point, options: SumtOptions) -> Ending:
    """Minimise `Penalty` by Fletcher-Reeves and golden section, for ever smaller barriers."""
    require_interior(evaluator.formulation, start.g)
    point = _off_the_bounds(evaluator, start)
    return (_published if options.published else _preconditioned)(evaluator, point, options)


def _published(evaluator: Evaluator, point: Point, options: SumtOptions) -> Ending:
    """In the problem's own units, until successive minimisers are close. That can be 2-3 % short."""
    factors = choose_factors(evaluator, point, options) if options.scaling else unscaled(point)
    penalty = Penalty(evaluator, factors, magnitudes(np.concatenate([evaluator.lower, evaluator.upper])))
    for j in range(options.max_iterations):
        penalty.barrier, penalty.weight = PUBLISHED_REDUCTION**j, 0.1 / PUBLISHED_REDUCTION**j
        inner = Inner(PUBLISHED_ACCURACY, least_change=PUBLISHED_CHANGE * 0.9**j)
        previous, point = point, fletcher_reeves(penalty, point, inner)
        if j and change(point.x - previous.x, magnitudes(point.x)) <= PUBLISHED_CHANGE:
            return Ending(point, j + 1)
    return Ending(point, options.max_iterations, OUT_OF_ITERATIONS)


def _preconditioned(evaluator: Evaluator, point: Point, options: SumtOptions) -> Ending:
    """With the terms in proportion, until the barrier term is small beside the objective's scale."""
    factors = choose_factors(evaluator, point, options)
    penalty = Penalty(evaluator, factors, np.tile(evaluator.sizes(point.x), 2))
    first = factors.objective / relative(evaluator, point).objective
    penalty.barrier, penalty.weight = FIRST_BARRIER * first / penalty.gap(point), FIRST_WEIGHT * first
    scale = first
    for iteration in range(1, options.max_iterations + 1):
        least_gain = INNER_GAIN * penalty.gap(point)
        inner = Inner(LINE_ACCURACY, least_gain=least_gain, curvature=scale / len(point.x))
        point = fletcher_reeves(penalty, point, inner)
        scale = max(factors.objective / relative(evaluator, point).objective, SMALLEST_SCALE * first)
        if penalty.gap(point) <= options.tolerance * scale:
            return Ending(point, iteration)
        penalty.barrier *= options.reduction
        penalty.weight /= options.reduction**0.5
    return Ending(point, options.max_iterations, OUT_OF_ITERATIONS)


def _off_the_bounds(evaluator: Evaluator, start: Point) -> Point:
    """The start, moved just inside any bound that it lies on."""
    inward = (start.x <= evaluator.lower).astype(float) - (start.x >= evaluator.upper)
    if not inward.any():
        return start
    for distance in INSIDE:
        point = evaluator.point(start.x + distance * inward * evaluator.sizes(start.x), "start")
        if point is None or not ((evaluator.lower < point.x) & (point.x < evaluator.upper)).all():
            continue
        if (point.g[~evaluator.formulation.equality] < 0).all():
            return point
    raise ProblemError(
        "Method 'sumt' needs a strictly feasible start, but x0 lies on a bound and the designs beside it "
        "are infeasible or fail. Give an x0 inside the bounds, or use method 'sqp'."
    )
