"""Formulas with names. Each is written out in full wherever its name is used."""

import math
from collections.abc import Callable, Collection, Mapping
from graphlib import CycleError, TopologicalSorter
from numbers import Real as Number
from typing import Any

from problems.errors import ProblemError, about, shorten
from problems.expressions.data import Data
from problems.expressions.expression import Derived, Expression


def read_derived(
    given: Any,
    variables: Collection[str],
    data: Data,
    taken: Collection[str],
    blame: Callable[[str], Any] = lambda name: about(f"Derived value {name!r}"),
) -> Derived:
    """The formulas in terms of variables and responses alone, in the order given.

    Each is checked within ``blame(name)``, by which a study file names its line.
    """
    if not isinstance(given := {} if given is None else given, Mapping):
        raise ProblemError(
            f"Give derived values by name, as in {{'mass': '2.7e-3 * volume'}}, not {shorten(repr(given))}."
        )
    written = {}
    for name, text in given.items():
        with blame(name):
            if not isinstance(name, str) or not name.strip():
                raise ProblemError("Its name must be text.")
            if name in taken or name in data:
                raise ProblemError("A variable, a list of data or a constant has this name too. Rename one.")
            is_number = isinstance(text, Number) and not isinstance(text, bool) and math.isfinite(text)
            written[name] = Expression(repr(float(text)) if is_number else text)
    uses = {name: [other for other in formula.names if other in written] for name, formula in written.items()}
    try:
        order = list(TopologicalSorter(uses).static_order())
    except CycleError as error:
        cycle = error.args[1][::-1]
        with blame(cycle[0]):
            raise ProblemError(
                f"It is defined by itself, in a cycle: {shorten(' uses '.join(cycle), 200)}. "
                "Write one of them without the others, or rename it if a response was meant."
            ) from None
    found: dict[str, Expression] = {}
    for name in order:
        with blame(name):
            found[name] = written[name].over(variables, data, found)
    return {name: found[name] for name in written}
