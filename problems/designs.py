"""Checking a design that a user gives."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from problems.array_variables import Sizes, flattened, gathered
from problems.errors import ProblemError, about, shorten, suggestion
from problems.variables import Design, Variable, is_named


def read_design(
    given: Any, variables: Mapping[str, Variable], sizes: Sizes, what: str, within_bounds: bool
) -> Design:
    """A plain value for each of the scalar `variables`. `what` names the design in a message."""
    given = dict(given) if hasattr(given, "keys") else _by_name(given, variables, sizes, what)
    given = flattened(given, sizes, what)
    for key in given:
        if key not in variables:
            raise ProblemError(f"{what} names {key!r}, which is no variable.{suggestion(key, variables)}")
    design: Design = {}
    for key, variable in variables.items():
        if key not in given and variable.lower != variable.upper:
            raise ProblemError(f"{what} has no value for {key!r}. Give one for every variable.")
        with about(f"{what}, variable {key!r}"):
            code = variable.encode(given[key]) if key in given else variable.lower
        allowed = is_named(variable) or variable.contains(code)
        if within_bounds and not allowed:
            raise ProblemError(
                f"{what} has {key} = {code:g}, which {shorten(repr(variable))} does not allow. "
                "Change the value or the variable."
            )
        design[key] = variable.decode(code) if allowed else code
    return design


def _by_name(values: Any, variables: Mapping[str, Variable], sizes: Sizes, what: str) -> Design:
    """Values in the variables' order, in which an array may be one item or one for each entry."""
    declared = gathered(dict.fromkeys(variables), sizes)
    if isinstance(values, Sequence) and not isinstance(values, str) or np.ndim(values) == 1:
        for names in (variables, declared):
            if len(values) == len(names):
                return dict(zip(names, values, strict=True))
    raise ProblemError(f"{what} must give one value for each of {shorten(', '.join(declared))}.")
