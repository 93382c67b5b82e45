"""Values as JSON holds them."""

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np


def jsonable(value: Any) -> Any:
    """What `json.dumps` should write for a value that it does not know."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError(f"{type(value).__name__} is not plain data")


def to_json_data(value: Any) -> Any:
    """The value as it would come back from the journal: lists for arrays and tuples, text for keys."""
    return json.loads(json.dumps(value, default=jsonable))


def strict_json(data: Any) -> Any:
    """The data for strict JSON: arrays become lists, `to_dict` is called, and what is not finite is None."""
    if hasattr(data, "to_dict"):
        data = data.to_dict()
    if hasattr(data, "tolist"):
        data = data.tolist()
    if isinstance(data, Mapping):
        return {str(key): strict_json(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [strict_json(item) for item in data]
    return None if isinstance(data, float) and not math.isfinite(data) else data


def describe(value: Any) -> Any:
    """Like `to_json_data`, for a value that is only shown: what JSON cannot hold becomes its repr."""
    try:
        return json.loads(json.dumps(value, default=jsonable, allow_nan=False))
    except (TypeError, ValueError):
        return repr(value)
