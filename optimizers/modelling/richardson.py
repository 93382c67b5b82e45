"""Richardson's extrapolation from three meshes, whose ratios need not be equal."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from problems.arrays import Array

CONVERGING, OSCILLATING, DIVERGING, SETTLED = "converging", "oscillating", "diverging", "settled"
SAFETY = 1.25  # Roache's factor for an order that was observed on three meshes
ROUNDING = 1e-9  # of a value: a smaller change is none
# Below the first, which is less than a crack tip allows, the extrapolation runs away. An order above the
# second is more often luck than a solver's own, so the index does not count on it.
LEAST_ORDER, MOST_TRUSTED_ORDER = 0.4, 4.0
MOST_ORDER = 40.0  # ends the search; the next change would be lost in rounding
MOST_DIMENSIONS = 3  # of a mesh whose cells are counted


@dataclass(frozen=True)
class Extrapolation:
    """For each entry (R,) of a response. `order` and `value` are NaN unless its `state` allows them.

    `error` has the response's units. It is the grid convergence index times the finest value where there is
    an extrapolation, and else the spread of the three values, which bounds nothing if they diverge.
    """

    state: np.ndarray
    order: Array
    value: Array
    error: Array


def spacings(levels: Sequence[Any]) -> Array | None:
    """What stands for each level's mesh size or time step h, or None if the levels are only labels.

    Numbers that fall toward the truth are h. Whole numbers that rise are counts N of cells or steps, for
    which h = 1 / N is taken. In d dimensions h is really N^(-1/d), but that changes neither the extrapolated
    value nor the index: only the order is 1 / d of the mesh's. The numbers 1, 2, 3 are labels.
    """
    if any(isinstance(level, str | bool) or level <= 0 for level in levels):
        return None
    numbers = np.array(levels, float)
    if all(a > b for a, b in pairwise(levels)):
        return numbers
    are_counts = (numbers % 1 == 0).all() and (numbers != np.arange(len(numbers)) + 1).any()
    return 1 / numbers if are_counts and all(a < b for a, b in pairwise(levels)) else None


def extrapolate(h: Array, f: Array, counted: bool = False) -> Extrapolation:
    """From values f (3, R) at falling spacings h (3,), which are `counted` if they are 1 / N.

    With f = f0 + C h^p, the order p solves

        (f[0] - f[1]) / (f[1] - f[2]) = (h[0]^p - h[1]^p) / (h[1]^p - h[2]^p).

    Then with r = h[1] / h[2], f0 = f[2] + (f[2] - f[1]) / (r^p - 1), and the error is 1.25 |f0 - f[2]|.

    That is the procedure of Celik et al. (2008, J. Fluids Eng. 130, 078001), but for this. They take absolute
    values, and so give an order and an index to values that oscillate or diverge; here those get none. And
    the right side rises with p, so bisection replaces their iteration, which can fail for unequal ratios.
    """
    coarse, fine = np.where(
        np.abs(steps := np.diff(f, axis=0)) > ROUNDING * np.abs(f).max(axis=0), steps, 0.0
    )
    wide, narrow = np.log(h[:-1] / h[1:])

    def ratio(p: Any) -> Array:
        return np.asarray(np.expm1(p * wide) / -np.expm1(-p * narrow))

    least = LEAST_ORDER / (MOST_DIMENSIONS if counted else 1)
    observed = coarse / np.where(fine == 0, np.nan, fine)
    low, high = np.full(len(fine), least), np.full(len(fine), MOST_ORDER)
    with np.errstate(over="ignore"):
        for _ in range(60):
            below = ratio(middle := (low + high) / 2) < observed
            low, high = np.where(below, middle, low), np.where(below, high, middle)
        state = np.select(
            [fine == 0, observed < 0, observed < ratio(least)], [SETTLED, OSCILLATING, DIVERGING], CONVERGING
        )
        order = np.where(state == CONVERGING, low, np.nan)
        value = np.where(state == SETTLED, f[2], f[2] + fine / np.expm1(order * narrow))
        index = SAFETY * np.abs(fine) / np.expm1(np.minimum(order, MOST_TRUSTED_ORDER) * narrow)
    error = np.select([state == SETTLED, state == CONVERGING], [0.0, index], np.ptp(f, axis=0))
    return Extrapolation(state, order, value, error)
