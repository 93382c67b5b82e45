"""Dataclasses as the plain data of a saved model. Their fields' names are part of the file format."""

from collections.abc import Callable
from functools import cache
from typing import Any, Self, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray

_DTYPES = {NDArray[np.float64]: float, NDArray[np.intp]: np.intp}
_field_types: Callable[[type], dict[str, Any]] = cache(get_type_hints)


class PlainData:
    """Base of a dataclass whose fields are numbers, text, arrays, `PlainData`, or tuples of these."""

    def to_data(self) -> dict[str, Any]:
        return {name: _written(getattr(self, name)) for name in _field_types(type(self))}

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> Self:
        """Undo `to_data`. A subclass refuses impossible values in its `__post_init__`."""
        return cls(**{name: _read(kind, data[name]) for name, kind in _field_types(cls).items()})


def _written(value: Any) -> Any:
    if isinstance(value, PlainData):
        return value.to_data()
    if isinstance(value, tuple):
        return [_written(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray) else value


def _read(kind: Any, data: Any) -> Any:
    if kind in _DTYPES:
        return np.array(data, dtype=_DTYPES[kind])
    if get_origin(kind) is tuple:
        return tuple(_read(get_args(kind)[0], item) for item in data)
    return kind.from_data(data) if issubclass(kind, PlainData) else kind(data)
