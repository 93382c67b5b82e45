"""The kinds of array that the package passes about, and small jobs that every part does with them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


def unmasked(values: Any, name: str, *, gaps: bool = False) -> Any:
    """A user's argument `name`, made safe to convert to floats.

    That conversion drops an imaginary part, and takes whatever lies under a mask for a value. So complex
    numbers are refused. So are masked entries, unless `gaps` are allowed, and then they become NaN.
    """
    if isinstance(values, list | tuple):  # its rows may each have a mask
        return [
            value if type(value) in (float, int) else unmasked(value, name, gaps=gaps) for value in values
        ]
    array = np.asarray(values)
    mixed = array.dtype == object and any(isinstance(v, complex | np.complexfloating) for v in array.flat)
    if mixed or array.dtype.kind == "c":
        raise ValueError(f"Complex data not supported: give the real part or the magnitude of {name}.")
    if not np.ma.isMaskedArray(values) or not values.mask.any():
        return values
    if not gaps:
        raise ValueError(f"{name} has masked entries. Fill them in, or leave those rows out.")
    return np.where(values.mask, np.nan, array.astype(object))


def spans(X: Array) -> Array:
    """The range of each column of X (N, n), or 1 where it is constant."""
    span = np.ptp(X, axis=0)
    return np.where(span > 0, span, 1.0)


def to_unit(X: Array) -> Array:
    """X (N, n) with each column scaled to run from 0 to 1."""
    return (X - X.min(axis=0)) / spans(X)


def rms(values: Array, axis: int = 0) -> Array:
    """The root mean square along an axis, safe from overflow."""
    return np.hypot.reduce(np.abs(values), axis=axis) / np.sqrt(values.shape[axis])


def blocks(count: int, size: int) -> list[slice]:
    """Slices that cover `count` rows, `size` at a time but at least one, to bound the memory in use."""
    size = max(size, 1)
    return [slice(start, start + size) for start in range(0, count, size)]
