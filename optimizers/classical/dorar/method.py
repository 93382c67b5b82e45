"""DORAR as a method: its options, the problems that it takes, and its stop rules."""

from dataclasses import dataclass, replace
from itertools import islice
from typing import Literal

import numpy as np

from optimizers.classical.dorar.margins import Failed, Resources
from optimizers.classical.dorar.rules import difference, enlarge, reduced_points, reduction
from optimizers.classical.evaluator import BLOCKED, OUT_OF_ITERATIONS, Ending, Evaluator
from optimizers.classical.options import Count, DifferenceOptions, Positive
from optimizers.classical.point import Point
from optimizers.classical.stationarity import promised_gain
from problems.arrays import Array
from problems.errors import ProblemError, shorten
from problems.problem import Problem

# The paper's rate; and ours, which starts large to travel and ends small to be accurate.
PUBLISHED_RATE, FIRST_RATE, LAST_RATE = 0.001, 0.5, 1e-6
DIVERGED = 3.0  # times the least feasible total so far: more than an oscillation that will die out
# A stage that has not settled by then oscillates, and needs a lower rate.
STAGE_ITERATIONS, STAGE_SHRINK = 50, 4.0
SETTLED = 0.003  # the change of the resources that ends a stage, relative to what was added
SEED = 1e-9  # of its range, so that an empty element can grow
RETREATS = 10  # halvings of a step whose analysis fails: down to a thousandth of it
SHORT = 1e-3  # of the total, still to be gained: more is worth telling the user


@dataclass(frozen=True)
class DorarOptions(DifferenceOptions):
    """Rules 1, 2 and 3 are the paper's. `stop_test` applies to them alone."""

    rule: Literal["proportional", 1, 2, 3, "1", "2", "3"] = "proportional"
    rate: Positive | None = None
    margin: Literal["exact", "linear"] | None = None
    back_off: bool = True
    stop_test: Literal[1, 2, 3, "1", "2", "3"] = 3
    tolerance: Positive = 1e-5
    max_iterations: Count = 100_000


def resource_weights(problem: Problem) -> Array:
    """Each free variable's cost in the objective. Raises unless that is a sum of resources."""
    free, objective = problem.lower < problem.upper, problem.objective

    def refuse(reason: str) -> ProblemError:
        return ProblemError(
            f"Method 'dorar' minimises a sum of resources, such as '2 * a + 3 * b', but {reason}. "
            "Use method 'sqp' or 'conlin'."
        )

    if analysed := [name for name in objective.names if name not in problem.variables]:
        raise refuse(f"the objective uses the response {analysed[0]!r}, not the variables alone")
    column = {name: i for i, name in enumerate(problem.variables)}
    inside = np.random.default_rng(0).random((8, len(free)))
    units = np.vstack([np.zeros(len(free)), inside, np.ones(len(free))])
    designs = problem.lower + units * (problem.upper - problem.lower)
    values = {name: designs[:, [column[name]]] for name in objective.names}
    totals = np.broadcast_to(objective.evaluate(values)[:, 0], len(designs))
    tangents = {name: np.eye(1, len(free), column[name]) for name in objective.names}
    slopes = objective.linearize({name: v[1:2] for name, v in values.items()}, tangents, len(free))[1][0]
    predicted = totals[1] + (designs - designs[1])[:, free] @ slopes[free]
    if not np.abs(totals - predicted).max() <= 1e-9 * np.abs(totals).max():
        raise refuse(f"{shorten(objective.text)!r} is not linear")
    for name, i in column.items():
        if free[i] and not problem.sign * slopes[i] > 0:
            raise refuse(f"more of {name!r} costs nothing")
        if free[i] and problem.lower[i] < 0:
            raise refuse(f"{name!r} can be negative")
    return problem.sign * slopes[free]


def dorar(evaluator: Evaluator, start: Point, options: DorarOptions) -> Ending:
    """The margin is exact by default only under the paper's rules, and when it costs no analyses."""
    published = options.rule != "proportional"
    exact = options.margin == "exact" if options.margin else published and not evaluator.problem.responses
    system = Resources(evaluator, resource_weights(evaluator.problem), exact)
    if published:
        return _published(system, start, options)
    ending = _proportional(system, start, options)
    total = float(system.weights @ ending.point.x) or 1.0
    if ending.trouble is None and evaluator.iterates and promised_gain(evaluator, 1 / total) > SHORT:
        return replace(ending, trouble="rests-short")
    return ending


def _published(system: Resources, point: Point, options: DorarOptions) -> Ending:
    rate, previous, least = options.rate or PUBLISHED_RATE, None, np.inf
    points = reduced_points(system, point.x * system.weights, int(options.rule), rate, options.back_off)
    iteration = 0
    try:
        for iteration, reduced in enumerate(islice(points, options.max_iterations), 1):
            point = system.point(reduced) or point
            change = np.inf if previous is None else difference(int(options.stop_test), previous, reduced)
            if change < options.tolerance:
                return Ending(point, iteration)
            if point.feasible:
                least = min(least, reduced.sum())
                if reduced.sum() > DIVERGED * least:
                    return Ending(point, iteration, "diverged")
            previous = reduced
    except Failed:
        return Ending(point, iteration, BLOCKED)
    return Ending(point, iteration, OUT_OF_ITERATIONS)


def _proportional(system: Resources, point: Point, options: DorarOptions) -> Ending:
    """Element i takes the share R_i / T of a global margin, not 1/n, and gets r R_i back.

    At rest all margins are equal, as under the paper's rules, but large and small elements converge
    alike and r need not shrink with n. r starts large, and falls whenever the total has settled.
    """
    rate, iteration, settled_total = options.rate or FIRST_RATE, 0, np.inf
    reduced = point.x * system.weights
    while rate >= LAST_RATE:
        for _ in range(STAGE_ITERATIONS):
            if (iteration := iteration + 1) > options.max_iterations:
                return Ending(point, options.max_iterations, OUT_OF_ITERATIONS)
            previous = reduced
            if (moved := _add_and_reduce(system, reduced, rate, options.back_off)) is None:
                break
            point, reduced = moved, moved.x * system.weights
            if np.abs(reduced - previous).sum() <= SETTLED * rate * reduced.sum():
                break
        if abs(reduced.sum() - settled_total) <= options.tolerance * reduced.sum():
            break
        rate, settled_total = rate / STAGE_SHRINK, reduced.sum()
    return Ending(point, iteration, None if moved else BLOCKED)


def _add_and_reduce(system: Resources, reduced: Array, rate: float, back_off: bool) -> Point | None:
    """The next reduced point, or None if the analyses fail. No element gives up more than half."""
    held = reduced + SEED * (system.upper - system.lower)
    resources = enlarge(system, reduced, rate * held, back_off)
    try:
        lower, upper = system.margins(resources, held / held.sum())
    except Failed:
        return None
    # Where the paper's table finds no interval, giving up what the lower constraints spare still helps.
    spare = np.where((upper > lower) & (lower > 0), lower, reduction(lower, upper))
    given_up = np.minimum(spare, resources / 2)
    trials = (system.point(np.maximum(resources - given_up / 2**k, system.lower)) for k in range(RETREATS))
    return next(filter(None, trials), None)
