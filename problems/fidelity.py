"""A variable that says how finely an analysis is made, and so what it costs."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from problems.errors import ProblemError, shorten, suggestion
from problems.variables import Choice, Value, Variable, read_finite


@dataclass(frozen=True, init=False, repr=False)
class Fidelity(Choice):
    """The levels at which a design can be analysed, such as mesh sizes. The last is the truth.

    The analysis receives the level like any other variable, and the method chooses it. An answer always
    rests on analyses at the last level.

    Parameters
    ----------
    levels
        Numbers or names, from the cheapest to the truth.
    cost
        What an analysis costs at each level, in any unit. Only the ratios count.
    """

    levels: tuple[Any, ...] = ()
    cost: tuple[float, ...] = ()

    def __init__(self, levels: Iterable[Value], cost: Iterable[float] | None = None) -> None:
        if isinstance(levels, str | Mapping | set | frozenset) or not isinstance(levels, Iterable):
            raise ProblemError(f"A fidelity takes its levels in order, as in [10, 5, 3], not {levels!r}.")
        given = list(levels)
        known = Choice(given).values if given else ()
        if len(given) < 2 or len(known) < len(given):
            raise ProblemError(f"A fidelity needs two or more levels that differ, not {shorten(str(given))}.")
        ordered = tuple(known[known.index(level)] for level in given)
        # To all that does not ask for its levels, it is a constant at the truth.
        super().__init__(ordered[-1:])
        vars(self).update(levels=ordered, cost=_read_costs(cost, ordered))

    def __repr__(self) -> str:
        return f"Fidelity({list(self.levels)!r}, cost={list(self.cost)!r})"

    @property
    def truth(self) -> Any:
        return self.levels[-1]

    def share(self, level: Any) -> float:
        """The level's cost over the truth's. One that is no longer listed counts in full."""
        return self.cost[self.levels.index(level)] / self.cost[-1] if level in self.levels else 1.0

    def encode(self, value: object) -> float:
        """A number is its own code, and a name counts its place from the truth's."""
        if not isinstance(self.truth, str):
            return Choice(self.levels).encode(value)
        if value not in self.levels:
            hint = suggestion(str(value), self.levels)
            raise ProblemError(f"{value!r} is not one of {', '.join(self.levels)}.{hint}")
        return float(self.levels.index(value) - len(self.levels) + 1)

    def level_of(self, code: float) -> Any:
        """The level that has this code, or None."""
        return next((level for level in self.levels if self.encode(level) == code), None)


def find_fidelity(variables: Mapping[str, Variable]) -> str | None:
    """The name of the one variable that is a fidelity, if there is one."""
    names = [name for name, variable in variables.items() if isinstance(variable, Fidelity)]
    if len(names) > 1:
        raise ProblemError(
            f"Only one variable may be a fidelity, and {' and '.join(map(repr, names))} are. Make one "
            "fidelity of names, such as ['coarse', 'fine'], and let the analysis set both from it."
        )
    return names[0] if names else None


def _read_costs(given: Any, levels: tuple[Any, ...]) -> tuple[float, ...]:
    listed = isinstance(given, Iterable) and not isinstance(given, str | Mapping | set)
    costs = [read_finite(cost, "Each cost of a fidelity") for cost in given] if listed else []
    if len(costs) != len(levels):
        raise ProblemError(
            f"The levels {list(levels)} need {len(levels)} costs, not {shorten(repr(given))}. Give roughly "
            f"how long each takes, as in cost = {[4**k for k in range(len(levels))]}."
        )
    if costs[0] <= 0 or any(a >= b for a, b in pairwise(costs)):
        raise ProblemError(
            f"The costs {[float(f'{cost:g}') for cost in costs]} of the levels {list(levels)} must be above "
            "0 and must rise. List the levels from the cheapest to the truth."
        )
    return tuple(costs)
