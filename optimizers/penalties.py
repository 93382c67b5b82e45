"""Recognising a huge number that an analysis returns where it cannot run, in place of NaN."""

import numpy as np

from problems.arrays import Array

ABSURD = 1e30
ROUND_FROM = 1e6
LONE_RATIO = 1e3  # of a round value that has come once, to the size of every other
ODD_RATIO = 1e6  # likewise, of a value that is not round
REPEATED_GAP = 30.0  # between a value that has come again and the others, over their range
BLUR = 1e-3  # a penalty may add a term of this relative size, to lead the search back


def find_penalties(y: Array, sweep: Array | None = None) -> Array:
    """Which of the responses y (N, R) are plainly penalties, rather than results.

    `sweep` (N,) marks equal probes along single variables, from the first row. If several give the extreme
    value and the rest change nothing, the variables act alike, as they do about the bottom of a round bowl.
    """
    found = np.abs(y) >= ABSURD
    for sign in (1.0, -1.0):
        values = np.where(found, np.nan, sign * y)
        top = np.fmax.reduce(values, axis=0)
        at_top = values >= top - BLUR * np.abs(top)
        others = np.where(at_top, np.nan, values)
        high, low = np.fmax.reduce(others, axis=0), np.fmin.reduce(others, axis=0)
        size = np.maximum(np.abs(high), np.abs(low))
        count, exact = at_top.sum(axis=0), (values == top).sum(axis=0)
        # One or two others have no range to speak of, so their size stands in for it.
        several = np.isfinite(others).sum(axis=0) > 2
        spread = np.where(several, np.maximum(high - low, 0.1 * size), size)
        repeated = (exact > 1) & _is_round(top) & ((top - high) / REPEATED_GAP > spread)
        lone = several & (top >= ROUND_FROM) & (_is_round(top) | (top / ODD_RATIO > size))
        dwarfs = (top / LONE_RATIO > size) & ((count > 2) | (exact > 1) | lone)
        alike = np.zeros(y.shape[1], bool) if sweep is None else _act_alike((y != y[0])[sweep], at_top[sweep])
        found |= at_top & (repeated | dwarfs) & (size > 0) & ~alike
    return found


def _act_alike(changed: Array, at_top: Array) -> Array:
    return np.asarray((at_top.sum(axis=0) > 1) & ~(changed & ~at_top).any(axis=0))


def _is_round(values: Array) -> Array:
    """Like 5e6, 1.5e9 or 99999."""
    with np.errstate(all="ignore"):
        leading = values / 10.0 ** (np.floor(np.log10(np.abs(values))) - 1)
        nines = -np.log10(100 - np.abs(leading))
        all_nines = (nines > 0.5) & (np.abs(nines - np.round(nines)) < 1e-3)
    return (np.abs(leading - np.round(leading)) < 1e-9) | all_nines
