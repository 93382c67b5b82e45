"""Fitted models as plain data: JSON's own types. The names of a dataclass's fields are part of the format."""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, Self, get_args, get_origin, get_type_hints

import numpy as np

from surrogate.core.arrays import Array, Indices

_DTYPES = {Array: float, Indices: np.intp}
_field_types: Callable[[type], dict[str, Any]] = cache(get_type_hints)


class ModelFileError(ValueError):
    """A model cannot be saved, or a file is not a usable saved model."""


class PlainData:
    """Base of a dataclass whose fields are numbers, text, arrays, `PlainData`, or tuples of these."""

    def to_data(self) -> dict[str, Any]:
        return {name: written(getattr(self, name)) for name in _field_types(type(self))}

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> Self:
        """Undo `to_data`. A subclass refuses impossible values in its `__post_init__`."""
        return cls(**{name: _read(kind, data[name]) for name, kind in _field_types(cls).items()})


def written(value: Any) -> Any:
    """A copy made of JSON's own types, with every number finite."""
    if isinstance(value, PlainData):
        return value.to_data()
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf" and np.isfinite(value).all():
        return value.tolist()
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): written(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [written(item) for item in value]
    if value is None or isinstance(value, str | int) or (isinstance(value, float) and value - value == 0):
        return value
    raise ModelFileError(f"{value!r:.60} is not plain data: use finite numbers, text, lists and dicts")


def _read(kind: Any, data: Any) -> Any:
    if kind in _DTYPES:
        return np.array(data, dtype=_DTYPES[kind])
    if get_origin(kind) is tuple:
        return tuple(_read(get_args(kind)[0], item) for item in data)
    return kind.from_data(data) if issubclass(kind, PlainData) else kind(data)
