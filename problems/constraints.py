"""Constraints: as the user writes them, and split into single comparisons."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from numbers import Real as Number
from typing import Any

import numpy as np

from problems.arrays import Array
from problems.errors import ProblemError, shorten
from problems.expressions import Expression, split_comparisons
from problems.expressions.data import Data
from problems.expressions.expression import Derived
from problems.expressions.parser import RAREST, Step
from problems.variables import Variable, is_continuous, is_whole

INEQUALITY_TOLERANCE = 1e-6  # of the limit: it forgives a search's round-off, and nothing physical
EQUALITY_TOLERANCE = 1e-4  # looser, since an equality cannot be met with a margin
ACTIVE_MARGIN = 0.005  # of the limit: an engineer would say that a design this near is at it
STRICT_GAP = 1e-5  # of the limit, between discrete sides that are not whole: ten times the tolerance
BOX_POINTS = 16  # random designs, enough to show the order of size of a known formula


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

    A comparison is `known` when it names no response, so that it costs no analysis. Between discrete
    variables, ``<`` keeps the sides apart by `gap`, or by `relative_gap` times the limit. Elsewhere it is
    only marked `strict`. One is `unsized` if its limit is a number and it has no tolerance of its own.
    """

    text: str
    quantity: Expression
    relation: str
    limit: Expression
    tolerance: float
    known: bool
    strict: bool = False
    gap: float = 0.0
    relative_gap: float = 0.0
    unsized: bool = False

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.quantity.names + self.limit.names))

    @property
    def has_statistics(self) -> bool:
        return self.quantity.has_statistics or self.limit.has_statistics

    @property
    def equality(self) -> bool:
        return self.relation == "=="

    @property
    def sign(self) -> float:
        return -1.0 if self.relation == ">=" else 1.0

    def excess(self, quantity: Array, limit: Array) -> Array:
        """(sign (quantity - limit) + gap) / |limit| + relative_gap, with 1 for |limit| where that is 0."""
        try:
            with np.errstate(all="ignore"):
                size = np.where(limit == 0, 1.0, np.abs(limit))
                return (self.sign * (quantity - limit) + self.gap) / size + self.relative_gap
        except ValueError:
            raise ProblemError(f"The sides of {shorten(self.text)!r} have different lengths.") from None

    def tolerance_at_zero(self, sizes: Array) -> float:
        """The tolerance in the units of a quantity whose distances from its limit of 0 are typically `sizes`.

        It shrinks for a quantity that is typically below 0.1. For an equality, which cannot be met with a
        margin, it grows for one above 1e4.
        """
        sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
        if not self.unsized or not sizes.size:
            return self.tolerance
        if not self.equality:
            return self.tolerance * min(10 * float(np.median(sizes)), 1.0)
        # The largest size gives a floor, in case most of the first designs nearly met the limit.
        typical = max(float(np.quantile(sizes, 0.25, method="lower")), 1e-2 * min(sizes.max(), 1e4))
        return self.tolerance * min(10 * typical, max(1e-4 * typical, 1.0))

    def check(self, values: Mapping[str, Any]) -> "Check":
        """Judge one design, by its worst entry when the comparison covers an array."""
        return self.compare(*np.atleast_1d(self.quantity(values), self.limit(values)))

    def compare(self, quantity: Array, limit: Array) -> "Check":
        excess = self.excess(quantity, limit)
        excess = np.where(np.isnan(excess), np.inf, np.abs(excess) if self.equality else excess)
        worst = int(np.argmax(excess))
        quantity, limit = np.broadcast_arrays(quantity, limit)
        entry = worst if len(excess) > 1 else None
        return Check(self, float(quantity[worst]), float(limit[worst]), 0.0 - float(excess[worst]), entry)


@dataclass(frozen=True)
class Check:
    """One comparison at one design. `margin` is relative to the limit, and negative when broken.

    At a limit of 0 it has the quantity's units, and `size` says how large such a margin typically is,
    and `tolerance` may stand in for the constraint's.
    """

    constraint: Comparison
    value: float
    limit: float
    margin: float
    entry: int | None = None
    size: float = 1.0
    tolerance: float | None = None

    @property
    def violation(self) -> float:
        return max(0.0, -self.margin)

    @property
    def satisfied(self) -> bool:
        tolerance = self.constraint.tolerance if self.tolerance is None else self.tolerance
        return bool(self.violation <= tolerance)

    @property
    def enough_tolerance(self) -> float:
        """A round tolerance with which it would be satisfied."""
        return float(f"{1.6 * self.violation:.1g}")  # one digit may lose a third

    @property
    def active(self) -> bool:
        """Whether the constraint holds, with no margin to speak of."""
        return self.satisfied and self.margin <= ACTIVE_MARGIN * self.size


def hidden_by_constant(name: str) -> ProblemError:
    return ProblemError(
        f"In a formula, {name!r} is the mathematical constant. Rename the variable or response of that name."
    )


def read_constraints(
    given: Any, variables: Mapping[str, Variable], data: Data | None = None, derived: Derived | None = None
) -> tuple[Comparison, ...]:
    """Split the user's constraints, one or a list, into comparisons."""
    if given is None:
        return ()
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        given = [given]
    constraints = [item if isinstance(item, Constraint) else Constraint(item) for item in given]
    return tuple(comparison for item in constraints for comparison in _split(item, variables, data, derived))


def _split(
    constraint: Constraint, variables: Mapping[str, Variable], data: Data | None, derived: Derived | None
) -> Iterable[Comparison]:
    def dependence(side: Expression) -> int:
        if side.has_statistics:
            return 3
        return 2 if any(name not in variables for name in side.names) else int(bool(side.names))

    parts = split_comparisons(constraint.text)
    if not parts:
        text = shorten(constraint.text)
        truth = f" If it is True or False, '{text} >= 0.5' asks for True." * text.isidentifier()
        raise ProblemError(
            f"The constraint {text!r} compares nothing. Add a limit, as in '{text} <= 0'.{truth}"
        )
    for left, relation, right in parts:
        text = f"{left} {relation} {right}"
        quantity, limit = (Expression(side).over(variables, data, derived) for side in (left, right))
        if dependence(limit) > dependence(quantity):
            quantity, limit = limit, quantity
            relation = relation.translate(str.maketrans("<>", "><"))
        if not quantity.names:
            if constants := quantity.constants + limit.constants:
                raise hidden_by_constant(constants[0])
            raise ProblemError(f"The constraint {shorten(text)!r} names no variable or response. Remove it.")
        _require_a_chance(text, quantity, limit)
        default = EQUALITY_TOLERANCE if relation == "==" else INEQUALITY_TOLERANCE
        tolerance = default if constraint.tolerance is None else float(constraint.tolerance)
        strict, known = len(relation) == 1, dependence(quantity) < 2
        unsized = constraint.tolerance is None and not limit.names
        relation += "=" * strict
        found = Comparison(text, quantity, relation, limit, tolerance, known, strict, unsized=unsized)
        yield _settle_known(found, variables) if known else found


def _require_a_chance(text: str, quantity: Expression, limit: Expression) -> None:
    is_chance = quantity.steps[-1] == Step("apply", "chance", 1) and not limit.names
    if is_chance and not (np.minimum(limit({}), 1 - limit({})) >= 0.999 * RAREST).all():
        raise ProblemError(
            f"In {shorten(text)!r}, the limit must lie between {RAREST:g} and 1 - {RAREST:g}. "
            "Write a chance as a fraction. No number of analyses can show that one is 0."
        )


def _settle_known(comparison: Comparison, variables: Mapping[str, Variable]) -> Comparison:
    """What can be told without an analysis: how far apart a strict comparison's sides are, and a size."""
    used = {name: variables[name] for name in comparison.names}
    comparison.check({name: variable.upper for name, variable in used.items()})  # lengths that do not match
    if comparison.unsized and np.any(comparison.limit({})):
        comparison = replace(comparison, unsized=False)
    if comparison.unsized:
        rng = np.random.default_rng(0)
        points = {name: rng.uniform(v.lower, v.upper, (BOX_POINTS, 1)) for name, v in used.items()}
        tolerance = comparison.tolerance_at_zero(np.abs(comparison.quantity.evaluate(points)).ravel())
        comparison = replace(comparison, tolerance=min(tolerance, comparison.tolerance), unsized=False)
    if not comparison.strict or any(is_continuous(v) and v.lower < v.upper for v in used.values()):
        return comparison
    whole = [name for name, variable in used.items() if is_whole(variable)]
    if comparison.quantity.is_whole(whole) and comparison.limit.is_whole(whole):
        return replace(comparison, strict=False, gap=1.0, tolerance=min(comparison.tolerance, 1e-15))
    return replace(comparison, strict=False, relative_gap=max(STRICT_GAP, 2 * comparison.tolerance))
