"""Columns of labels as inputs: one column of 0 and 1 for each label but the first."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

_DECIMAL = re.compile(r"\d{1,8}(\.\d{1,7})?", re.ASCII)  # at most 15 digits, which a float keeps apart


def _text(value: object) -> str:
    return repr(float(value)).removesuffix(".0") if isinstance(value, float) else str(value)


def _key(value: object) -> str:
    """Spellings that differ in letter case, spacing or a full stop are one label, as are 1.10 and 1.1."""
    key = " ".join(unicodedata.normalize("NFKC", _text(value)).casefold().split()).rstrip(".")
    return _text(float(key)) if _DECIMAL.fullmatch(key) else key


def find_labels(values: pd.Series) -> list[str]:
    """The distinct labels, each in its commonest spelling, in an order that the rows' order cannot change."""
    spellings: dict[str, str] = {}
    for value in values.astype(object).value_counts().index:
        spellings.setdefault(_key(value), _text(value).strip())
    return [spellings[key] for key in sorted(spellings)]


def label_positions(values: pd.Series, labels: Sequence[str]) -> pd.Series:
    """Each value's position in `labels`, as a float: NaN if it is missing or unknown."""
    positions = {_key(label): position for position, label in enumerate(labels)}
    found = values.astype(object).map(lambda value: positions.get(_key(value)), na_action="ignore")
    return found.astype(float)


def encode(frame: pd.DataFrame, categories: Mapping[str, Sequence[str]]) -> pd.DataFrame:
    """Floats only. A category `c` becomes the columns ``c=label``, NaN where its label is unknown."""
    import pandas as pd

    columns = {}
    for name in frame.columns:
        if name not in categories:
            columns[name] = frame[name].to_numpy(dtype=float, na_value=float("nan"))
            continue
        positions = label_positions(frame[name], categories[name])
        for position, label in list(enumerate(categories[name]))[len(categories[name]) > 1 :]:
            columns[f"{name}={label}"] = np.where(positions.isna(), np.nan, positions == position)
    return pd.DataFrame(columns, frame.index)
