"""What the published problems have in common."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from problems.constraints import Constraint
from problems.problem import Problem
from problems.variables import Design

TOLERANCE = 1e-4  # of a limit, as is usual in published comparisons


def published(
    name: str,
    analysis: Callable[[Design], Any],
    variables: Mapping[str, Any],
    constraints: Sequence[str] = (),
    *,
    minimize: str = "f",
    optimum: float,
) -> Problem:
    """A problem whose limits may be passed by one part in 10,000, as is usual in comparisons."""
    limits = [Constraint(text, TOLERANCE) for text in constraints]
    return Problem(analysis, variables, minimize=minimize, constraints=limits, name=name, optimum=optimum)


def numbered(*bounds: tuple[float, float]) -> dict[str, tuple[float, float]]:
    """Variables x1, x2, ... with these bounds."""
    return {f"x{i}": pair for i, pair in enumerate(bounds, 1)}


def in_order(x: Design) -> list[float]:
    """The values of x1, x2, ..., whatever the order of the dict."""
    return [x[f"x{i + 1}"] for i in range(len(x))]
