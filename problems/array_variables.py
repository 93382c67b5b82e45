"""Array variables. Inside voropt, the array ``t`` is the scalar variables ``t[0]``, ``t[1]``, ...

Only the analysis, `Study.ask` and `Result.x` see it whole.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from problems.arrays import is_listed
from problems.errors import ProblemError
from problems.variables import Choice, Design, Variable

Sizes = Mapping[str, int]  # of the array variables, by name


def entry_names(name: str, size: int) -> list[str]:
    return [f"{name}[{index}]" for index in range(size)]


def entries_among(name: str, names: Collection[str]) -> list[str]:
    """Those of ``name[0]``, ``name[1]``, ... that are among `names`, up to the first that is not."""
    found: list[str] = []
    while (entry := f"{name}[{len(found)}]") in names:
        found.append(entry)
    return found


def scalar_variables(declared: Mapping[str, Variable]) -> dict[str, Variable]:
    """The variables, with each array's entries in its place."""
    scalars: dict[str, Variable] = {}
    for name, variable in declared.items():
        if variable.size is None:
            scalars[name] = variable
            continue
        for other in declared:
            if other.startswith(f"{name}[") and other[len(name) + 1 : -1].isdecimal():
                raise ProblemError(f"Variable {other!r} reads as an entry of the array {name!r}. Rename it.")
        scalars |= {key: _entry(variable, i) for i, key in enumerate(entry_names(name, variable.size))}
    return scalars


def _entry(array: Any, index: int) -> Variable:
    if isinstance(array, Choice) or not isinstance(array.lower, tuple):
        return replace(array, size=None)
    return replace(array, lower=array.lower[index], upper=array.upper[index], size=None)


def gathered(x: Mapping[str, Any], sizes: Sizes) -> Design:
    """The design with each array whole, as a NumPy array, where its first entry stood."""
    owners = {entry: name for name, size in sizes.items() for entry in entry_names(name, size)}
    whole: Design = {}
    for key, value in x.items():
        if (name := owners.get(key)) is None:
            whole[key] = value
        elif name not in whole:
            whole[name] = np.array([x[entry] for entry in entry_names(name, sizes[name])])
    return whole


def flattened(x: Mapping[str, Any], sizes: Sizes | None = None, what: str = "The design") -> Design:
    """The design with each array's entries apart, as plain values.

    Without `sizes`, every list is taken as an array. With them, one value stands for all of its entries.
    """
    flat: Design = {}
    for name, value in x.items():
        listed = is_listed(value)
        if not (listed if sizes is None else name in sizes):
            flat[name] = value
            continue
        size = len(value) if sizes is None else sizes[name]
        if listed and len(value) != size:
            raise ProblemError(f"{what} has {len(value)} values for {name!r}, which has {size} entries.")
        for key, entry in zip(entry_names(name, size), value if listed else [value] * size, strict=True):
            flat[key] = x.get(key, entry.item() if isinstance(entry, np.generic) else entry)
    return flat
