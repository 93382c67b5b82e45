"""Checking what a problem says of scatter and noise."""

from collections.abc import Collection, Iterable
from typing import Any

import numpy as np

from problems.errors import ProblemError, shorten, suggestion
from problems.expressions import Expression


def read_noisy(given: Any, used: Collection[str], variables: Collection[str]) -> bool | tuple[str, ...]:
    """A slip in a name would leave the real response's noise unheeded, so a likely one is refused."""
    if given is None or isinstance(given, bool | np.bool_):
        return bool(given)
    names = [given] if isinstance(given, str) else given
    if not isinstance(names, list | tuple | set) or not all(isinstance(name, str) for name in names):
        raise ProblemError(f"noisy must be True, False or a list of responses, not {shorten(repr(given))}.")
    for name in names:
        if name in variables:
            raise ProblemError(f"noisy names {name!r}, which is a variable. Give a variable scatter instead.")
        hint = suggestion(name, [other for other in used if other not in names])
        if name not in used and (hint or not set(names) & set(used)):
            raise ProblemError(f"noisy names {name!r}, which no objective or constraint uses.{hint}")
    return tuple(sorted(set(names))) or False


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
