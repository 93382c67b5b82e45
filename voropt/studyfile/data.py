"""The [data] table of a study file: measurements that formulas and readers refer to by name."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from problems.errors import ProblemError, shorten, suggestion
from problems.expressions.data import Data, read_data
from problems.external.settings import SettingError
from voropt.studyfile.schema import DataColumn, at
from voropt.studyfile.warm_start import opened_table


def load_data(entries: Mapping[str, Any], base: Path, taken: Any) -> Data:
    """A row with a gap in one of a table's named columns is left out of them all, so that they match."""
    found = dict(entries)
    tables: dict[str, dict[str, DataColumn]] = defaultdict(dict)
    for name, entry in entries.items():
        if isinstance(entry, DataColumn):
            tables[repr((entry.file, entry.sheet))][name] = entry
    for group in tables.values():
        first = next(iter(group))
        given = {key: getattr(entry, key) for entry in group.values() for key in entry.model_fields_set}
        settings, wanted = group[first].model_copy(update=given), [entry.column for entry in group.values()]
        with at("data", first), opened_table(settings, base, wanted) as table:
            columns = np.array([table.numbers(entry.column) * entry.scale for entry in group.values()])
            complete = ~np.isnan(columns).any(axis=0)
            for entry, column in zip(group.values(), columns, strict=True):
                if np.isnan(column).all():
                    raise ProblemError(f"Column {entry.column!r} of {entry.file} holds no numbers.")
            if not complete.all():
                lines = shorten(", ".join(map(str, table.frame.index[~complete])), 100)
                table.notes.append(f"These lines have a gap, and are left out: {lines}.")
        found |= zip(group, columns[:, complete], strict=True)
    for name, values in found.items():
        with at("data", name):
            found |= read_data({name: values}, taken)
    return found


def with_abscissae(responses: Mapping[str, Any], data: Data) -> dict[str, Any]:
    """The [responses] table, with the numbers in place of each ``at`` that names data."""
    filled = dict(responses)
    for name, entry in responses.items():
        if isinstance(entry, Mapping) and isinstance(key := entry.get("at"), str):
            if key not in data:
                hint = suggestion(key, data) or " Add it to the [data] table."
                raise SettingError(("responses", name, "at"), f"There is no data {key!r}.{hint}")
            filled[name] = {**entry, "at": data[key].tolist()}
    return filled
