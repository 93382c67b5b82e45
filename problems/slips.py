"""Statements that are valid, but seldom what was meant. Some people do mean them, so each only warns."""

from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from itertools import pairwise
from typing import Any

import numpy as np

from problems.errors import suggestion
from problems.expressions import Expression
from problems.expressions.data import Series
from problems.expressions.parser import Step
from problems.problem import DEFAULT_OBJECTIVE, Problem
from problems.variables import Random

NEARLY_ALL = np.array([-3.1, 3.1])  # standard normal units, between which lie 99.8 % of the values


def slips(problem: Problem, responses: Mapping[str, Any] | None = None) -> Iterator[str]:
    """Without one analysis's `responses`, only those that can be seen before it."""
    for name, scatter in problem.scatters.items():
        low, high = scatter.offsets(NEARLY_ALL)
        if not isinstance(problem.variables[name], Random) and max(low, -high) > (high - low) / 2:
            yield (
                f"The scatter of {name!r} adds {low:.3g} to {high:.3g} to it. "
                "A scatter is the error, not the value or a factor. Unless you mean a bias, centre it on 0."
            )
            break  # an array's other entries would say the same
    if problem.seeks_feasibility:
        for name in filter(_is_like_objective, responses or ()):
            yield (
                f"The analysis has returned {name!r}, but it was not minimised. "
                f"If it should be, give minimize = {name!r}."
            )
    for name, formula in problem.derived.items() if responses is not None else ():
        needed = [key for key in formula.names if key not in problem.variables]
        for key in [key for key in needed if key not in (responses or ())][:1]:
            hint = suggestion(key, [*(responses or ()), *problem.variables, *problem.derived])
            yield f"The derived value {name!r} uses {key!r}, which the analysis did not return.{hint}"
        if needed and name in (responses or ()):  # one of the variables alone is only an echo of the input
            yield f"The analysis returns {name!r}, but the derived value of that name is used. Rename one."
    single = {name for name, value in (responses or {}).items() if np.size(value) == 1}
    for name, curve in compared_curves(problem).items():
        if name in single:
            yield (
                f"{name!r} is one number, but is compared with every entry of {curve.name!r}. "
                "If it is meant to be a curve, return an array, or read it with 'along' and 'at'."
            )
    sides = [*problem.objectives, *(constraint.quantity for constraint in problem.constraints)]
    for name in dict.fromkeys(name for side in sides for name in _averaged(side) if problem.scatters):
        if name in single or name in problem.variables:
            yield (
                f"mean({name}) averages an array's entries, so here it is only the nominal {name}. "
                f"For the mean over the scatter, write expected({name})."
            )


def compared_curves(problem: Problem) -> dict[str, Series]:
    """The responses from which an objective subtracts a list of data, or the reverse, with those data."""
    found, names = {}, set(problem.responses)
    for steps in (formula.steps for formula in problem.objectives if problem.data):
        for first, second, operation in zip(steps, steps[1:], steps[2:], strict=False):
            for name, curve in ((first.what, second.what), (second.what, first.what)):
                is_curve = isinstance(curve, Series) and len(curve.values) > 1
                if operation == Step("apply", "-", 2) and is_curve and name in names:
                    found[name] = curve
    return found


def _is_like_objective(response: str) -> bool:
    name = response.casefold()
    misspelt = get_close_matches(name, [DEFAULT_OBJECTIVE], 1, 0.85)
    return name == "obj" or DEFAULT_OBJECTIVE in name or bool(misspelt)


def _averaged(formula: Expression) -> list[str]:
    return [a.what for a, b in pairwise(formula.steps) if a.kind == "name" and b == Step("apply", "mean", 1)]
