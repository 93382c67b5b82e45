"""A table's columns under the names of a problem's variables and responses."""

import re
from collections.abc import Collection, Iterable
from typing import Any

import pandas as pd

from optimizers.record.history import status_among
from problems.errors import suggestion
from problems.problem import Problem
from problems.units import Units
from problems.variables import is_named, is_switch
from surrogate.comparison.categories import label_positions
from surrogate.comparison.dataset import ROW_NUMBER
from voropt.tables.bookkeeping import failure_notes
from voropt.tables.errors import TableError
from voropt.tables.table import Table
from voropt.tables.units import without_unit


def problem_columns(table: Table, problem: Problem) -> tuple[dict[str, list[Any]], list[str]]:
    """The columns of the variables and of the responses in use, and the names of the table's others."""
    names = [*problem.variables, *problem.responses]
    arrays = {name: _entries(name, table.frame.columns, names) for name in problem.responses}
    found = table.match(name for name in names if not arrays.get(name))
    columns: dict[str, list[Any]] = {}
    for name in names:
        variable: Any = problem.variables.get(name)
        if arrays.get(name):
            entries = {name + without_unit(c)[len(name) :]: c for c in arrays[name]}
            if len(entries) < len(arrays[name]):
                raise TableError(f"{table.source} has two columns for one entry of {name!r}. Remove one.")
            columns |= {entry: _numbers(table, c, entry, problem.units) for entry, c in entries.items()}
        elif name in found and variable is not None and is_switch(variable):
            columns[name] = table.frame[found[name]].tolist()
        elif name in found and variable is not None and is_named(variable):
            cells, gaps = table.frame[found[name]], table.gaps.get(found[name], {})
            written = pd.Series([gaps.get(line, cell) for line, cell in cells.items()], cells.index)
            columns[name] = _names(written, variable.values)
        elif name in found:
            columns[name] = _numbers(table, found[name], name, problem.units)
        elif variable is None or name in problem.varying:
            hint = suggestion(name, table.frame.columns)
            raise TableError(f"{table.source} has no column {name!r}.{hint} {table.describe_columns()}")
    table.notes += failure_notes(table, [found[name] for name in problem.responses if name in found])
    taken = {*found.values(), *columns, *names, *(column for own in arrays.values() for column in own)}
    others = [column for column in table.frame.columns if column not in taken]
    return columns, [column for column in others if not arrays.get(without_unit(column))]


def further_responses(
    table: Table, others: Iterable[str], units: Units, known: Collection[str] = ()
) -> dict[str, list[Any]]:
    """Those of the `others` that hold numbers, but for row numbers and what describes an exported run."""
    status = status_among(list(table.frame.columns))
    found = {}
    for column in others:
        bare = without_unit(column)
        name = bare if (bare in known or units.of(bare)) and bare not in table.frame else column
        numeric = table.holds_numbers(column) and table.frame[column].notna().any()
        is_bookkeeping = ROW_NUMBER.fullmatch(name.rstrip("_")) or name.rstrip("_") in status
        if name in known or numeric and not is_bookkeeping:
            found[name] = _numbers(table, column, name, units)
    return found


def _numbers(table: Table, column: str, name: str, units: Units) -> list[float]:
    table.require_unit(column, name, units.of(name))
    return table.numbers(column).tolist()


def _names(cells: pd.Series, allowed: tuple[Any, ...]) -> list[Any]:
    """Names such as "304" come out of a table as numbers, and people type others in any letter case."""
    written = [f"{cell:.15g}" if isinstance(cell, float) else str(cell) for cell in cells]
    distinct = label_positions(pd.Series(allowed), allowed).is_unique
    return [
        None if blank else allowed[int(place)] if distinct and place == place else text
        for text, place, blank in zip(written, label_positions(cells, allowed), cells.isna(), strict=True)
    ]


def _entries(name: str, columns: Collection[str], names: list[str]) -> list[str]:
    """An array's columns. They may be in another letter case, unless another name could be meant."""
    alike = [other for other in names if other.partition("[")[0].casefold() == name.casefold()]
    pattern = rf"{re.escape(name)}\[\d+\]"
    exact = [column for column in columns if re.fullmatch(pattern, without_unit(column))]
    if exact or name in map(without_unit, columns) or name in columns or len(alike) > 1:
        return exact
    return [column for column in columns if re.fullmatch(pattern, without_unit(column), re.IGNORECASE)]
