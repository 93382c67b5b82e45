"""A study's arguments, checked before its folder is touched, and made into what a method is built from."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from optimizers.arguments import check_problem, whole_number
from optimizers.estimation.records import judged_record
from optimizers.method import Context
from optimizers.record.analysis import LISTED
from optimizers.record.listing import listed_designs
from optimizers.record.plans import Grid, Plan
from optimizers.record.rereading import can_reread
from optimizers.registry import PLANNED, Factory, problem_for
from problems.errors import ProblemError, shorten
from problems.problem import Problem
from problems.slips import slips


@dataclass(frozen=True)
class GridOptions:
    """See `Grid.of`, which checks it."""

    levels: Any = None


@dataclass(frozen=True)
class ListOptions:
    """A list of designs takes none."""


def make_context(
    problem: Problem,
    method: str | Factory,
    budget: int | None,
    seed: int,
    surrogate: Any,
    x0: Any,
    options: Mapping[str, Any] | None,
    designs: Any = None,
) -> Context:
    """With an empty record. The arguments are those of `Study`."""
    check_problem(problem)
    problem = problem_for(method, problem)
    for slip in slips(problem):
        warnings.warn(slip, stacklevel=3)
    if options is not None and not isinstance(options, Mapping):
        raise ProblemError(f"options must be a dict of the method's options, not {options!r}.")
    if problem.named_responses is not None and (explored := _explored(method, options)):
        problem = problem.naming(explored)
    budget = None if budget is None else whole_number("budget", budget, 1)
    problem.decode(problem.lower)  # an analysis that rounds designs checks its templates here
    start = problem.x0 if x0 is None else problem.design(x0, "The starting design")
    start = start and problem.snap(problem.at_truth(start))
    seed = whole_number("seed", seed, 0)
    if isinstance(surrogate, str):
        surrogate = _named_model(surrogate, seed)
    context = Context(problem, judged_record(problem), seed, start, budget, surrogate, dict(options or {}))
    if designs is not None:
        context.read_options(ListOptions, LISTED)
        return replace(context, plan=Plan(LISTED, listed_designs(problem, designs, start)))
    if isinstance(method, str) and method in PLANNED:
        grid = Grid.of(method, problem, start, context.read_options(GridOptions, method).levels)
        return replace(context, plan=Plan.on(grid, problem))
    return context


def check_resuming(problem: Problem, directory: Any, on_change: Any, rerun_failed: Any, reread: Any) -> None:
    if not (on_change is None or isinstance(on_change, Mapping) or on_change in ("keep", "discard")):
        raise ProblemError(f"on_change must be 'keep', 'discard' or a dict of values, not {on_change!r}.")
    if directory is not None and not isinstance(directory, str | os.PathLike):
        raise ProblemError(f"directory must be the path of a folder, not {directory!r}.")
    for name, flag in (("rerun_failed", rerun_failed), ("reread", reread)):
        if not isinstance(flag, bool):
            raise ProblemError(f"{name} must be True or False, not {shorten(repr(flag))}.")
    if reread and (directory is None or not can_reread(problem)):
        raise ProblemError(
            "Responses can be read again only from the folders of an external program, in a study that has a "
            "directory. Run without rereading."
        )


def _explored(method: str | Factory, options: Mapping[str, Any] | None) -> list[str]:
    """The responses that the options of "explore" name. The method itself refuses what is no name."""
    names = (options or {}).get("responses") if method == "explore" else None
    return [name for name in (names if isinstance(names, list | tuple) else [names]) if isinstance(name, str)]


def _named_model(name: str, seed: int) -> Any:
    from surrogate.core.catalogue import UnknownModelError, make_model

    try:
        return make_model(name, seed)
    except UnknownModelError as error:
        raise ProblemError(f"surrogate: {error}") from None
