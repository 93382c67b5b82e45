"""Rounding a design as its placeholders will, so that the record holds what the solver really got."""

import math
from collections.abc import Iterable, Mapping

from problems.errors import ProblemError
from problems.external.formats import Format, nearest_written
from problems.external.template import Placeholder
from problems.variables import Choice, Design, Random, Real, Variable


class Rounding:
    """The formats in which each variable is written on its own. One inside a formula is not rounded."""

    def __init__(self, placeholders: Iterable[Placeholder]) -> None:
        self._formats: dict[str, dict[Format, str]] = {}
        for placeholder in placeholders:
            for name in placeholder.written_alone:
                self._formats.setdefault(name, {}).setdefault(placeholder.format, placeholder.place)

    def check(self, variables: Mapping[str, Variable]) -> None:
        """Raise ProblemError if a format is too coarse to write any value within its variable's bounds."""
        for name, formats in self._formats.items():
            variable = variables[name]
            if isinstance(variable, Choice):
                continue
            low, high = variable.lower, variable.upper
            for each, place in formats.items():
                close = math.isclose(each.rounded(low), low, rel_tol=1e-11)
                close |= isinstance(variable, Random) and variable.contains(each.rounded(low))
                if not close and nearest_written(low, [each], low, high) is None:
                    raise ProblemError(
                        f"{place}: this format cannot write any value from {low:.12g} to {high:.12g}. "
                        "Give it more digits, or leave it out."
                    )

    def apply(self, x: Design, variables: Mapping[str, Variable]) -> Design:
        rounded = dict(x)
        for name, formats in self._formats.items():
            variable = variables[name]
            if not isinstance(variable, Choice) and variable.contains(x[name]):
                value = nearest_written(x[name], list(formats), variable.lower, variable.upper)
                rounded[name] = x[name] if value is None else variable.decode(value)
            elif isinstance(variable, Real) and variable.scatter:  # no bound holds for an actual value
                value = nearest_written(x[name], list(formats), -math.inf, math.inf)
                rounded[name] = x[name] if value is None else value
        return rounded
