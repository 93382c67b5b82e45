"""Recognising a huge number that an analysis returns where it cannot run, in place of NaN.

A penalty is taken as a failure, so a real value must not pass for one. Hence the less it looks like a
number that somebody typed, the more evidence it takes.
"""

from collections.abc import Callable

import numpy as np

from problems.arrays import Array

ABSURD = 1e30  # the usual stand-in for infinity, and beyond what engineers measure
LARGEST_SINGLE = 3e38  # in single precision: the greatest float is a penalty, though it is not round
HUGE = 1e6  # a smaller round value may well be a real one, such as a limit or a price
LONE_RATIO = 1e3  # of a round value that has come once, to the size of every other
ODD_RATIO = 1e6  # likewise, of a value that is not round
REPEATED_GAP = 30.0  # between a round value that has come again and the others, over their range
BLUR = 1e-3  # a penalty may add a term of this relative size, to lead the search back


def find_penalties(
    y: Array,
    sweep: Array | None = None,
    differences: Array | None = None,
    may_be_real: Callable[[int, Array, bool], bool] = lambda *_: False,
) -> Array:
    """Which of the responses y (N, R) are plainly penalties, rather than results.

    Where the values alone leave a doubt, `may_be_real(column, rows, near)` decides. It gets the rows that
    hold the value, and whether that is `near` the others: within a thousandfold.

    `sweep` (N,) marks equal probes along single variables, from the first row. If several give the extreme
    value and the rest change nothing, the variables act alike, as they do about the bottom of a round bowl.
    `differences` (N,) marks finite differences, which repeat their base's value and so confirm nothing.
    """
    found = _absurd(y)
    witness = np.ones((len(y), 1), bool) if differences is None else ~differences[:, None]
    for sign in (1.0, -1.0):
        values = np.where(found, np.nan, sign * y)
        top = np.fmax.reduce(values, axis=0)
        at_top = values >= top - BLUR * np.abs(top)
        others = np.where(at_top, np.nan, values)
        high, low = np.fmax.reduce(others, axis=0), np.fmin.reduce(others, axis=0)
        size = np.maximum(np.abs(high), np.abs(low))
        count, exact = (at_top & witness).sum(axis=0), ((values == top) & witness).sum(axis=0)
        # One or two others have no range to speak of, so their size stands in for it.
        several = np.isfinite(others).sum(axis=0) > 2
        spread = np.where(several, np.maximum(high - low, 0.1 * size), size)
        repeated = (exact > 1) & _is_round(top) & ((top - high) / REPEATED_GAP > spread)
        witnessed = (np.isfinite(others) & witness).sum(axis=0) > 2
        # Round bounds give round responses, so against one design and its differences it takes 1e10 or 999.
        typed = np.where(witnessed, _is_round(top), _is_power_of_ten(top) | _is_nines(top))
        lone = several & (top >= HUGE) & (typed | (top / ODD_RATIO > size))
        dwarfs = (top / LONE_RATIO > size) & ((count > 2) | (exact > 1) | lone)
        flagged = (repeated | dwarfs) & (size > 0)
        if sweep is not None:
            flagged &= ~_act_alike((y != y[0])[sweep], at_top[sweep])
        # A descent that settles on a limit repeats a modest value too, and so does a choice's own price.
        modest = flagged & (top < HUGE) & ~_is_nines(top)
        flagged &= ~modest | witnessed
        near = ~dwarfs & ~_is_nines(top)
        for column in np.flatnonzero(flagged & (modest | near)).tolist():
            flagged[column] = not may_be_real(column, at_top[:, column], near[column])
        found |= at_top & flagged
    return found


def may_hold_penalties(largest: Array, lesser: Array) -> Array:
    """Which responses (R,) `find_penalties` need look at, from two of their magnitudes.

    `lesser` is any that lies below the `largest` by more than the blur, or 0.
    """
    with np.errstate(over="ignore"):
        apart = (largest > LONE_RATIO * lesser) | ((largest > 2 * lesser) & _is_round(largest))
    return apart | (largest >= ABSURD)


def _absurd(y: Array) -> Array:
    """A response that is never smaller, and that varies, simply has that scale."""
    huge = np.abs(y) >= ABSURD
    typed = _is_round(y[0]) | (np.abs(y[0]) > LARGEST_SINGLE)
    return huge & ((np.abs(y) < ABSURD).any(axis=0) | (typed & (y == y[0]).all(axis=0)))


def _act_alike(changed: Array, at_top: Array) -> Array:
    return np.asarray((at_top.sum(axis=0) > 1) & ~(changed & ~at_top).any(axis=0))


def one_variable_explains(x: Array, marked: Array) -> bool:
    """Whether the marked designs of x (N, n), and no others, share a few values of some variable."""
    own, others = x[marked].T, x[~marked].T
    return any(len(set(a)) < len(a) and not np.isin(a, b).any() for a, b in zip(own, others, strict=True))


def _is_round(values: Array) -> Array:
    """Like 5e6, 1.5e9 or 99999."""
    leading = _leading(values)
    return (np.abs(leading - np.round(leading)) < 1e-9) | _is_nines(values)


def _is_power_of_ten(values: Array) -> Array:
    return np.abs(np.abs(_leading(values)) - 10) < 1e-9


def _is_nines(values: Array) -> Array:
    """Three nines or more, and nothing else."""
    with np.errstate(all="ignore"):
        nines = -np.log10(100 - np.abs(_leading(values)))
        return (nines > 0.5) & (np.abs(nines - np.round(nines)) < 1e-3)


def _leading(values: Array) -> Array:
    """Scaled by a power of ten, to two digits before the point."""
    with np.errstate(all="ignore"):
        return np.asarray(values / 10.0 ** (np.floor(np.log10(np.abs(values))) - 1))
