"""How finely a solver prints its responses, as their values show."""

import numpy as np

from problems.arrays import Array

MOST_DIGITS = 11  # with more, rounding is no larger than the solver's own
FEWEST_VALUES = 5  # distinct ones: fewer may be round by chance
MOST_VALUES = 40  # the latest, which are enough to show the last digit


def last_digit(values: Array, near: float) -> float:
    """The unit of the last printed digit at a value `near`, or 0 if the `values` (N,) do not look rounded.

    They may have a fixed number of significant digits, or of decimals.
    """
    values = np.unique(values[values != 0][-MOST_VALUES:])
    if len(values) < FEWEST_VALUES:
        return 0.0
    texts = [np.format_float_scientific(value, trim="-").lstrip("-").split("e") for value in values]
    digits = np.array([len(mantissa.replace(".", "")) for mantissa, _ in texts])
    if digits.max() > MOST_DIGITS:
        return 0.0
    finest = (np.array([int(exponent) for _, exponent in texts]) - digits + 1).min()
    return float(10.0 ** max(finest, np.floor(np.log10(abs(near) or 1e-300)) - digits.max() + 1))
