"""A table's columns under the names of a problem's variables and responses."""

import re
from collections.abc import Collection, Iterable
from typing import Any

import pandas as pd

from optimizers.record.history import status_among
from problems.errors import suggestion
from problems.problem import Problem
from problems.variables import is_named, is_switch
from surrogate.comparison.categories import label_positions
from surrogate.comparison.dataset import ROW_NUMBER
from voropt.tables.bookkeeping import failure_notes
from voropt.tables.errors import TableError
from voropt.tables.table import Table


def problem_columns(table: Table, problem: Problem) -> tuple[dict[str, list[Any]], list[str]]:
    """The columns of the variables and of the responses in use, and the names of the table's others."""
    names = [*problem.variables, *problem.responses]
    arrays = {name: _entries(name, table.frame.columns, names) for name in problem.responses}
    found = table.match(name for name in names if not arrays.get(name))
    columns: dict[str, list[Any]] = {}
    for name in names:
        variable: Any = problem.variables.get(name)
        if arrays.get(name):
            columns |= {name + c[c.rindex("[") :]: table.numbers(c).tolist() for c in arrays[name]}
        elif name in found and variable is not None and is_switch(variable):
            columns[name] = table.frame[found[name]].tolist()
        elif name in found and variable is not None and is_named(variable):
            columns[name] = _names(table.frame[found[name]], variable.values)
        elif name in found:
            columns[name] = table.numbers(found[name]).tolist()
        elif variable is None or variable.lower != variable.upper or name in problem.scatters:
            hint = suggestion(name, table.frame.columns)
            raise TableError(f"{table.source} has no column {name!r}.{hint} {table.describe_columns()}")
    table.notes += failure_notes(table, [found[name] for name in problem.responses if name in found])
    taken = {*found.values(), *columns, *names, *(column for own in arrays.values() for column in own)}
    return columns, [column for column in table.frame.columns if column not in taken]


def further_responses(
    table: Table, others: Iterable[str], known: Collection[str] = ()
) -> dict[str, list[Any]]:
    """Those of the `others` that hold numbers, but for row numbers and what describes an exported run."""
    status = status_among(list(table.frame.columns))
    return {
        name: table.numbers(name).tolist()
        for name in others
        if name in known
        or (
            (table.is_numeric(name) or name in table.troubles)
            and table.frame[name].notna().any()
            and not (ROW_NUMBER.fullmatch(name.rstrip("_")) or name.rstrip("_") in status)
        )
    }


def _names(cells: pd.Series, allowed: tuple[Any, ...]) -> list[Any]:
    """Names such as "304" come out of a table as numbers, and people type others in any letter case."""
    written = [f"{cell:.15g}" if isinstance(cell, float) else str(cell) for cell in cells]
    distinct = label_positions(pd.Series(allowed), allowed).is_unique
    return [
        allowed[int(place)] if distinct and place == place else text
        for text, place in zip(written, label_positions(cells, allowed), strict=True)
    ]


def _entries(name: str, columns: Collection[str], names: list[str]) -> list[str]:
    """An array's columns. They may be in another letter case, unless another name could be meant."""
    alike = [other for other in names if other.partition("[")[0].casefold() == name.casefold()]
    pattern = rf"{re.escape(name)}\[\d+\]"
    exact = [column for column in columns if re.fullmatch(pattern, column)]
    if exact or name in columns or len(alike) > 1:
        return exact
    return [column for column in columns if re.fullmatch(pattern, column, re.IGNORECASE)]
