"""Checking a problem's arguments: its objectives, what it says of scatter and noise, and a user's design."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from problems.array_variables import Sizes, flattened, gathered
from problems.errors import ProblemError, about, shorten, suggestion
from problems.expressions import Expression
from problems.fidelity import Fidelity
from problems.stages import Link, with_fed_noise
from problems.variables import Design, Variable, is_named

MOST_OBJECTIVES = 5  # with more, nearly every design is on the front
Goals = str | Sequence[str] | None


def read_formulas(given: Goals) -> list[Expression]:
    """A set is refused, because it would leave the objectives' order to chance."""
    if given is None:
        return []
    texts: Any = given if isinstance(given, list | tuple) else [given]
    return [Expression(text) for text in texts]


def read_objectives(minimize: Goals, maximize: Goals) -> list[tuple[Expression, float]]:
    """Each objective with the sign under which it is minimised, the minimised ones first."""
    found = [(f, sign) for given, sign in ((minimize, 1.0), (maximize, -1.0)) for f in read_formulas(given)]
    if not found and (minimize is not None or maximize is not None):
        raise ProblemError("The list of objectives is empty. Name at least one, as in minimize=['mass'].")
    if len(found) > MOST_OBJECTIVES:
        raise ProblemError(
            f"There are {len(found)} objectives, and at most {MOST_OBJECTIVES} are taken: with more, nearly "
            "every design is on the front. Make the others constraints."
        )
    for place, (formula, _) in enumerate(found):
        if any(formula.steps == other.steps for other, _ in found[:place]):
            raise ProblemError(f"The objective {shorten(formula.text)!r} is given twice. Give it once.")
    return found


def read_noisy(
    given: Any, used: Collection[str], variables: Collection[str], stages: Mapping[str, Link]
) -> bool | tuple[str, ...]:
    """A slip in a name would leave the real response's noise unheeded, so a likely one is refused."""
    if given is None or isinstance(given, bool | np.bool_):
        return bool(given)
    names = [given] if isinstance(given, str) else given
    if not isinstance(names, list | tuple | set) or not all(isinstance(name, str) for name in names):
        raise ProblemError(f"noisy must be True, False or a list of responses, not {shorten(repr(given))}.")
    noisy = with_fed_noise(stages, names)
    outputs = {name for link in stages.values() for name in link.responses}
    for name in names:
        if name in variables:
            raise ProblemError(f"noisy names {name!r}, which is a variable. Give a variable scatter instead.")
        hint = suggestion(name, [other for other in used if other not in names])
        if name not in used and (hint and name not in outputs or not set(noisy) & set(used)):
            raise ProblemError(f"noisy names {name!r}, which no objective or constraint uses.{hint}")
    return tuple(noisy) or False


def require_scatter(formulas: Iterable[Expression], scatters: bool, noisy: bool) -> None:
    for formula in (formula for formula in formulas if formula.has_statistics and not scatters):
        remedy = (
            "Of a noisy response, a plain formula already means the mean."
            if noisy
            else "Give a variable scatter, or make it a distribution. If the analysis itself is random, "
            "declare it noisy, and write a plain formula."
        )
        raise ProblemError(
            f"{shorten(formula.text)!r} is a statistic over the inputs' scatter, and no input "
            f"scatters. {remedy}"
        )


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
        if isinstance(variable, Fidelity) and (level := variable.level_of(code)) is not None:
            design[key] = level
            continue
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
