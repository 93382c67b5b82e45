"""What surrounds every method that walks from a start: its variables, its start, and ending feasible."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from optimizers.classical.evaluator import Ending, Evaluator
from optimizers.classical.options import DifferenceOptions
from optimizers.classical.point import Point
from optimizers.classical.replay import RESERVE, Channel
from optimizers.classical.restoration import restore, salvage
from optimizers.classical.stationarity import is_stationary
from optimizers.classical.unit_box import from_unit_box
from optimizers.findings import Finding
from optimizers.method import Context, Stop
from problems.arrays import Array
from problems.errors import ProblemError
from problems.problem import Problem
from problems.variables import Integer, Real, is_continuous

Algorithm = Callable[[Evaluator, Point, Any], Ending]  # given the start and the options

START_ATTEMPTS = 10  # each is an analysis; if ten fail, the user had better name a start


def require_real(problem: Problem, who: str, remedy: str = "") -> None:
    """Raise for an integer or a choice, unless it is constant."""
    for (name, variable), free in zip(problem.variables.items(), problem.lower < problem.upper, strict=True):
        if free and not is_continuous(variable):
            kind = "an integer" if isinstance(variable, Integer) else "a choice"
            kind = "kept to steps" if isinstance(variable, Real) else kind
            raise ProblemError(
                f"{who} needs real variables, but {name!r} is {kind}. "
                + (remedy or "Use method 'voronoi' or 'ga', which take integers and choices.")
            )


def descend(
    name: str, algorithm: Algorithm, options: DifferenceOptions, context: Context, channel: Channel
) -> Stop:
    """Run `algorithm`, and return how it ended."""
    evaluator = Evaluator(context.problem, channel.analyse, options, name)
    attempts = (evaluator.point(codes[evaluator.free], "start") for codes in _starts(context))
    start = next((point for point in attempts if point is not None), None)
    if start is None:
        channel.analyse([context.problem.decode(first_start(context))], "start")
        return Stop(Finding("no-start", method=name))
    if not start.x.size:
        evaluator.record(start)
        return Stop(Finding("all-constant"), True)

    channel.last_call = partial(salvage, evaluator, RESERVE) if context.problem.responses else None
    ending = algorithm(evaluator, start, options)
    channel.last_call = None
    end = ending.point
    if not end.feasible:
        end = restore(evaluator, end, end.slopes or evaluator.latest_slopes or evaluator.slopes(end))
    evaluator.record(evaluator.best or end)
    figures = {"method": name, "iterations": ending.iterations}
    if ending.trouble is not None:
        return Stop(Finding(ending.trouble, **figures))
    if evaluator.best is None:
        return Stop(Finding("settled-outside", **figures))
    if is_stationary(evaluator, start, context.record):
        return Stop(Finding("method-converged", **figures), True)
    return Stop(Finding("method-unverified", **figures))


def first_start(context: Context) -> Array:
    """The codes of x0, or of the middle of the box."""
    if context.x0 is not None:
        return context.problem.encode(context.x0)
    return from_unit_box(context.problem, np.full(len(context.problem.variables), 0.5))


def _starts(context: Context) -> Iterator[Array]:
    """The first start, then, in case that fails, designs ever further from it."""
    first, rng = first_start(context), np.random.default_rng(context.seed)
    yield first
    for reach in np.minimum(np.geomspace(0.1, 5.0, START_ATTEMPTS - 1), 1.0):
        yield first + reach * (from_unit_box(context.problem, rng.random(len(first))) - first)
