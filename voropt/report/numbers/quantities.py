"""What a picture can show: the objective, a constraint, a response or any formula of them."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass

import numpy as np

from optimizers.modelling.fitted import Values
from problems.arrays import Array
from problems.constraints import Comparison
from problems.units import Units, labelled

# An active limit that does not depend on the variables in view would else flicker with the model's error.
RIPPLE = 2e-3


@dataclass(frozen=True)
class Quantity:
    """One number for each design. A constraint on an array is shown by its worst entry.

    `names` are those of the responses and variables that it uses.
    """

    label: str
    formula: Callable[[Values], Array]
    constraint: Comparison | None = None
    unit: str = ""
    names: Collection[str] = ()

    @property
    def caption(self) -> str:
        return labelled(self.label, self.unit)

    @classmethod
    def limited_by(cls, constraint: Comparison, units: Units) -> "Quantity":
        quantity = constraint.quantity
        return cls(constraint.text, quantity.evaluate, constraint, units.of(quantity), quantity.names)

    def __call__(self, values: Values) -> Array:
        return self.with_limit(values)[0]

    def with_limit(self, values: Values) -> tuple[Array, Array]:
        """The value (B,), and its limit (B,), which is NaN if it has none."""
        count = len(next(iter(values.values())))
        value = self.formula(values)
        if self.constraint is None:
            return np.broadcast_to(value[:, 0], count), np.full(count, np.nan)
        limit = self.constraint.limit.evaluate(values)
        worst = _badness(self.constraint, self.constraint.excess(value, limit)).argmax(axis=1)
        value, limit = np.broadcast_arrays(value, limit)
        return value[np.arange(count), worst], limit[np.arange(count), worst]


def excess(constraint: Comparison, values: Values) -> Array:
    """The worst entry's signed excess (B,): 0 on the boundary as it is drawn, and 1 where undefined."""
    value, limit = Quantity(constraint.text, constraint.quantity.evaluate, constraint).with_limit(values)
    signed = constraint.excess(value, limit)
    if not constraint.equality:
        signed = signed - np.maximum(constraint.tolerance, RIPPLE * (limit != 0) * (not constraint.known))
    return np.nan_to_num(signed, nan=1.0, posinf=1e30, neginf=-1e30)


def _badness(constraint: Comparison, signed: Array) -> Array:
    return np.abs(signed) if constraint.equality else signed


def boundaries(constraints: Iterable[Comparison], values: Values) -> list[tuple[Comparison, Array]]:
    """The constraints whose boundary passes between the designs, each with its `excess`."""
    found = ((constraint, excess(constraint, values)) for constraint in constraints)
    return [(constraint, signed) for constraint, signed in found if signed.min() < 0 < signed.max()]
