"""Bracketing and golden section."""

import math
from collections.abc import Callable

GOLDEN = (3 - math.sqrt(5)) / 2


def golden_section(
    function: Callable[[float], float], at_zero: float, first: float, shortest: float, accuracy: float
) -> float:
    """The step t > 0 that minimises `function`, which may be infinite, to within `accuracy` * t.

    The bracket is sought from the step `first`. Returns 0 if no step down to `shortest` beats `at_zero`.
    """
    low, best, value = 0.0, first, function(first)
    if value < at_zero:
        high = best / GOLDEN
        while (beyond := function(high)) < value:
            low, best, value = best, high, beyond
            high = low + (best - low) / GOLDEN
    else:
        while not value < at_zero:
            high, best = best, GOLDEN * best
            if best < shortest:
                return 0.0
            value = function(best)
    while high - low > accuracy * best:
        trial = best + GOLDEN * (high - best if high - best > best - low else low - best)
        if (at_trial := function(trial)) < value:
            low, high = (best, high) if trial > best else (low, best)
            best, value = trial, at_trial
        else:
            low, high = (low, trial) if trial > best else (trial, high)
    return best
