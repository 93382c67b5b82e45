"""DORAR's iteration, for any system that can tell its elements' margins."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from problems.arrays import Array

BACK_OFF_HALVINGS = 30  # down to a billionth, which is as good as adding nothing


class System(Protocol):
    """n resources R, and the constraints on them."""

    def margins(self, resources: Array, shares: Array | float) -> tuple[Array, Array]:
        """Each element's smallest lower and largest upper margin, the global ones times `shares`."""

    def feasible(self, resources: Array) -> bool: ...


def reduction(lower: Array, upper: Array) -> Array:
    """What each element gives up: the paper's six cases.

    Nothing where the margins leave no feasible interval, enough to reach its middle from above, and
    otherwise enough to reach its lower end.
    """
    return np.where(upper > lower, 0.0, np.where(upper > 0, (upper + lower) / 2, lower))


def addition(rule: int, rate: float, resources: Array) -> float:
    """r T, r T / n or r T / n^2 for rules 1, 2 and 3."""
    return rate * resources.sum() / len(resources) ** (rule - 1)


def difference(test: int, old: Array, new: Array) -> float:
    """For stop tests 1, 2 and 3: the total's relative change, its change, or the largest element's."""
    if test == 3:
        return float(np.abs(new - old).max())
    return float(abs(new.sum() - old.sum()) / (new.sum() if test == 1 else 1.0))


def enlarge(system: System, reduced: Array, added: Array | float, back_off: bool) -> Array:
    """Add resources. The back-off halves them until a feasible point stays feasible."""
    if not back_off or not system.feasible(reduced):
        return reduced + added
    for halvings in range(BACK_OFF_HALVINGS + 1):
        if system.feasible(enlarged := reduced + added / 2**halvings):
            return enlarged
    return reduced


def reduced_points(system: System, start: Array, rule: int, rate: float, back_off: bool) -> Iterator[Array]:
    """The paper's iteration, without end."""
    resources = start
    while True:
        reduced = resources - reduction(*system.margins(resources, 1 / len(start)))
        yield reduced
        resources = enlarge(system, reduced, addition(rule, rate, reduced), back_off)
