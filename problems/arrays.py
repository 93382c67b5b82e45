"""The arrays that the packages pass around, and the one way in which a user's numbers become one."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from problems.errors import ProblemError

Array = NDArray[Any]  # values, and also masks and indices


def real_array(given: Any) -> Array:
    """A new array of floats, with NaN for what is masked. Raises ProblemError for complex numbers.

    ``np.array(given, float)`` would show what lies under a mask, and drop imaginary parts.
    """
    if isinstance(given, list | tuple) and not all(isinstance(entry, float | int) for entry in given):
        return np.array([real_array(entry) for entry in given])
    array = np.asarray(given)
    if array.dtype.kind == "c":
        raise ProblemError("Complex numbers cannot be used. Give their moduli, or their two parts apart.")
    if isinstance(given, np.ma.MaskedArray) or (array.dtype == object and array.ndim):
        return real_array(np.ma.asarray(given).tolist())  # None for a masked entry, which becomes NaN
    return array.astype(float)


def is_listed(given: Any) -> bool:
    """Whether it holds entries, as a list or an array does, and is not one value."""
    return isinstance(given, list | tuple) or getattr(given, "ndim", 0) > 0
