"""Named numbers that formulas may use beside variables and responses, such as a measured curve."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from problems.arrays import Array, real_array
from problems.errors import ProblemError, shorten

MAX_ENTRIES = 100_000  # every run writes its data into the journal


@dataclass(frozen=True)
class Series:
    """Stands in a formula's steps as a number does."""

    name: str
    values: Array = field(compare=False, repr=False)

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        return self.values


def read_data(given: Any, taken: Collection[str]) -> dict[str, Array]:
    """Check a problem's `data`. Its names may not be among those that are `taken`."""
    if given is None:
        return {}
    if not hasattr(given, "keys"):
        raise ProblemError(
            f"Give the data as a dict of lists, as in {{'measured': [1.2, 1.5]}}, not {shorten(repr(given))}."
        )
    data = {}
    for name, values in dict(given).items():
        if not isinstance(name, str) or name in taken:
            raise ProblemError(f"Data cannot be called {name!r}. Give it a name that no variable has.")
        data[name] = _numbers(name, values)
    return data


def _numbers(name: str, given: Any) -> Array:
    try:
        values = np.atleast_1d(real_array(given))
    except (TypeError, ValueError) as error:
        remedy = f" {error}" if isinstance(error, ProblemError) else ""
        shown = shorten(repr(given))
        raise ProblemError(f"The data {name!r} must be a list of numbers, not {shown}.{remedy}") from None
    if values.ndim > 1 or not 0 < values.size <= MAX_ENTRIES:
        raise ProblemError(f"The data {name!r} must be one list of 1 to {MAX_ENTRIES:,} numbers.")
    for entry in np.flatnonzero(~np.isfinite(values)):
        raise ProblemError(f"Entry {entry} of the data {name!r} is {values[entry]}. Leave that point out.")
    values.flags.writeable = False
    return values


Data = Mapping[str, Array]
