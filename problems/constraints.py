"""Constraints: as the user writes them, and split into single comparisons."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from numbers import Real as Number
from typing import Any

import numpy as np

from problems.arrays import Array
from problems.errors import ProblemError, shorten
from problems.expressions import Expression, split_comparisons

INEQUALITY_TOLERANCE = 1e-6
EQUALITY_TOLERANCE = 1e-4
ACTIVE_MARGIN = 0.005


@dataclass(frozen=True)
class Constraint:
    """A constraint with its own tolerance: the largest violation that counts as feasible."""

    text: str
    tolerance: float | None = None

    def __post_init__(self) -> None:
        given: Any = self.tolerance
        if given is not None and not (isinstance(given, Number) and 0 <= float(given) < np.inf):
            raise ProblemError(f"The tolerance of {self.text!r} must be a number from 0 up, not {given!r}.")


@dataclass(frozen=True)
class Comparison:
    """``quantity relation limit``, with the limit on the right whichever way it was written.

    A comparison is `known` when it names no response, so that it costs no analysis.
    """

    text: str
    quantity: Expression
    relation: str
    limit: Expression
    tolerance: float
    known: bool

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.quantity.names + self.limit.names))

    @property
    def equality(self) -> bool:
        return self.relation == "=="

    @property
    def sign(self) -> float:
        return -1.0 if self.relation == ">=" else 1.0

    def excess(self, quantity: Array, limit: Array) -> Array:
        """Signed excess over the size of the limit, or the plain excess where the limit is 0."""
        try:
            with np.errstate(all="ignore"):
                return self.sign * (quantity - limit) / np.where(limit == 0, 1.0, np.abs(limit))
        except ValueError:
            raise ProblemError(f"The sides of {shorten(self.text)!r} have different lengths.") from None

    def check(self, values: Mapping[str, Any]) -> "Check":
        """Judge one design, by its worst entry when the comparison covers an array."""
        quantity, limit = np.atleast_1d(self.quantity(values), self.limit(values))
        excess = self.excess(quantity, limit)
        excess = np.where(np.isnan(excess), np.inf, np.abs(excess) if self.equality else excess)
        worst = int(np.argmax(excess))
        quantity, limit = np.broadcast_arrays(quantity, limit)
        entry = worst if len(excess) > 1 else None
        return Check(self, float(quantity[worst]), float(limit[worst]), 0.0 - float(excess[worst]), entry)


@dataclass(frozen=True)
class Check:
    """One comparison at one design. `margin` is relative to the limit, and negative when broken.

    At a limit of 0 it has the quantity's units, and `size` says how large such a margin typically is.
    """

    constraint: Comparison
    value: float
    limit: float
    margin: float
    entry: int | None = None
    size: float = 1.0

    @property
    def violation(self) -> float:
        return max(0.0, -self.margin)

    @property
    def satisfied(self) -> bool:
        return self.violation <= self.constraint.tolerance

    @property
    def active(self) -> bool:
        """Whether the constraint holds, with no margin to speak of."""
        return self.satisfied and self.margin <= max(ACTIVE_MARGIN * self.size, self.constraint.tolerance)


def hidden_by_constant(name: str) -> ProblemError:
    return ProblemError(
        f"In a formula, {name!r} is the mathematical constant. Rename the variable or response of that name."
    )


def read_constraints(given: Any, variables: Collection[str]) -> tuple[Comparison, ...]:
    """Split the user's constraints, one or a list, into comparisons."""
    if given is None:
        return ()
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        given = [given]
    constraints = [item if isinstance(item, Constraint) else Constraint(item) for item in given]
    return tuple(comparison for item in constraints for comparison in _split(item, variables))


def _split(constraint: Constraint, variables: Collection[str]) -> Iterable[Comparison]:
    def dependence(side: Expression) -> int:
        return 2 if any(name not in variables for name in side.names) else int(bool(side.names))

    parts = split_comparisons(constraint.text)
    if not parts:
        text = shorten(constraint.text)
        raise ProblemError(f"The constraint {text!r} compares nothing. Add a limit, as in '{text} <= 0'.")
    for left, relation, right in parts:
        text, quantity, limit = f"{left} {relation} {right}", Expression(left), Expression(right)
        if dependence(limit) > dependence(quantity):
            quantity, limit = limit, quantity
            relation = {"<=": ">=", ">=": "<="}.get(relation, relation)
        if not quantity.names:
            if constants := quantity.constants + limit.constants:
                raise hidden_by_constant(constants[0])
            raise ProblemError(f"The constraint {shorten(text)!r} names no variable or response. Remove it.")
        default = EQUALITY_TOLERANCE if relation == "==" else INEQUALITY_TOLERANCE
        tolerance = default if constraint.tolerance is None else float(constraint.tolerance)
        yield Comparison(text, quantity, relation, limit, tolerance, known=dependence(quantity) < 2)
