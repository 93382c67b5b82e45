"""What the gradient-based methods cannot take."""

from problems.errors import ProblemError
from problems.problem import Problem
from problems.variables import Integer, Real


def require_real(problem: Problem, who: str, remedy: str = "") -> None:
    """Raise for an integer or a choice, unless it is constant."""
    for (name, variable), free in zip(problem.variables.items(), problem.lower < problem.upper, strict=True):
        if free and not isinstance(variable, Real):
            kind = "an integer" if isinstance(variable, Integer) else "a choice"
            raise ProblemError(
                f"{who} needs real variables, but {name!r} is {kind}. "
                + (remedy or "Use method 'voronoi' or 'ga', which take integers and choices.")
            )
