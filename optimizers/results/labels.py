"""What must be said where the units that were given do not suit what the analyses returned."""

from collections.abc import Collection, Iterator, Mapping

from problems.errors import shorten, suggestion
from problems.external.units import conversion
from problems.problem import Problem


def unit_remarks(problem: Problem, returned: Collection[str], printed: Mapping[str, str]) -> Iterator[str]:
    """`returned` names the responses that came, and `printed` has the units that a program put after them."""
    known = {*problem.known_names, *returned}
    for name in problem.units:
        if name not in known and name.rpartition("[")[0] not in known:
            hint = suggestion(name, known - problem.units.keys())
            yield f"A unit is given for {shorten(name)!r}, which no analysis has returned.{hint}"
    for name, unit in printed.items():
        if unit and (label := problem.units.of(name)) and conversion(unit, label) not in (None, 1):
            yield (
                f"Warning: {shorten(name)} is labelled {label}, but the program gave it in {unit}, and a "
                f"label converts nothing. Correct the label, or read it with unit = {label!r} in [responses]."
            )
