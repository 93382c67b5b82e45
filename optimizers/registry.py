"""The methods by name. Each is imported only when it is used."""

from collections.abc import Callable
from functools import partial
from importlib import import_module

from optimizers.method import Context, Method
from optimizers.record.analysis import LISTED
from optimizers.record.plans import FACTORIAL, SWEEP
from optimizers.shadowing import require_ours
from problems.errors import ProblemError, suggestion
from problems.problem import Problem
from problems.stages import refuse_conditions, refuse_scattered_loops

Factory = Callable[[Context], Method]

ADAPTIVE = ("voronoi", "voronoi-classic", "explore", "space-filling")
PLANNED = (FACTORIAL, SWEEP)
TAKE_CONDITIONS = ("voronoi", "space-filling", *PLANNED)  # they can do without a stage's responses
TAKE_NOISE = ("voronoi", "explore", "space-filling", *PLANNED)
TAKE_SEVERAL = ("voronoi", "ga", "explore", "space-filling", *PLANNED)
ONLY_SAMPLE = ("space-filling", *PLANNED, LISTED)  # they need no objective, but heed one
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
METHODS = (*ADAPTIVE, *PLANNED, *CLASSICAL)


def listed(context: Context) -> Method:
    """The method for a user's own list. It has no name to choose it by, since it needs the list."""
    return _planned(LISTED, context)


def _planned(name: str, context: Context) -> Method:
    require_ours("surrogate")
    from optimizers.adaptive.planned import build

    return build(name, context)


def method_for(method: str | Factory, designs: object) -> str | Factory:
    """The method that was asked for, or the one that a list of designs implies."""
    if designs is not None and method not in ("voronoi", listed):
        raise ProblemError(
            f"With a list of designs, method {method_name(method)!r} has none to choose. Give one of the two."
        )
    return method if designs is None else listed


def find_method(method: str | Factory) -> Factory:
    """The factory of a named method. A factory is its own."""
    if callable(method):
        return method
    if method in PLANNED:
        return partial(_planned, method)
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
    if method in METHODS and (method not in TAKE_CONDITIONS or problem.is_estimated):
        who = "A study with statistics or noise" if problem.is_estimated else f"Method {method!r}"
        refuse_conditions(problem.stages, who)
    used = (name for statistic in problem.statistics for name in statistic.formula.names)
    refuse_scattered_loops(problem.stages, problem.scatters, used)
    if method == "explore":
        return problem.without_default_objective()
    if method_name(method) in ONLY_SAMPLE:
        problem = problem.with_optional_objective()
    if not problem.has_best and method_name(method) not in (*ONLY_SAMPLE, "propagate"):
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
