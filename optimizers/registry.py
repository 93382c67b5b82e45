"""The methods by name. Each is imported only when it is used."""

from collections.abc import Callable
from functools import partial
from importlib import import_module

from optimizers.method import Context, Method
from optimizers.shadowing import require_ours
from problems.errors import ProblemError, suggestion
from problems.problem import Problem

Factory = Callable[[Context], Method]

ADAPTIVE = ("voronoi", "voronoi-classic", "explore", "space-filling")
TAKE_NOISE = ("voronoi", "explore", "space-filling")
TAKE_SEVERAL = ("voronoi", "ga", "explore", "space-filling")
CLASSICAL = (
    "ga",
    "sqp",
    "slp",
    "dual",
    "conlin",
    "scp",
    "access",
    "force",
    "partial",
    "augmented-lagrangian",
    "sumt",
    "gradient-projection",
    "dorar",
)
METHODS = (*ADAPTIVE, *CLASSICAL)


def find_method(method: str | Factory) -> Factory:
    """The factory of a named method. A factory is its own."""
    if callable(method):
        return method
    if method not in METHODS:
        raise ProblemError(
            f"There is no method {method!r}.{suggestion(method, METHODS)} "
            f"The methods are: {', '.join(METHODS)}."
        )
    if method in ADAPTIVE:
        require_ours("surrogate")
        return partial(import_module("optimizers.adaptive.recipes").build, method)
    return partial(import_module("optimizers.classical").build, method)


def problem_for(method: str | Factory, problem: Problem) -> Problem:
    """The problem as the method takes it. Exploring needs no objective, so it assumes none."""
    if problem.statistics and method in METHODS and method != "voronoi":
        raise ProblemError(
            f"Method {method!r} analyses only nominal designs, which give no statistics. Use method "
            "'voronoi', or write plain formulas and check the result with propagate."
        )
    if problem.noisy and method in METHODS and method not in TAKE_NOISE:
        raise ProblemError(
            f"Method {method!r} takes every analysis as exact, and would follow the noise. Use "
            "method 'voronoi'."
        )
    if method == "explore":
        return problem.without_default_objective()
    if method == "space-filling":
        problem = problem.with_optional_objective()
    if not problem.has_best and method_name(method) not in ("space-filling", "propagate"):
        raise ProblemError(
            "The problem has no objective. Make one with minimize=..., or use method='explore'."
        )
    if problem.has_front and method in METHODS and method not in TAKE_SEVERAL:
        raise ProblemError(
            f"Method {method!r} takes one objective, and there are {len(problem.objectives)}. "
            "Use method 'voronoi' or 'ga', or make all but one of them constraints."
        )
    return problem


def method_name(method: str | Factory) -> str:
    return method if isinstance(method, str) else getattr(method, "__name__", type(method).__name__)
