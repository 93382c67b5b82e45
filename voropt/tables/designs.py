"""A table's columns under the names of a problem's variables and responses."""

import re
from collections.abc import Collection, Iterable
from typing import Any

import pandas as pd

from optimizers.record.analysis import WITHDRAWN
from optimizers.record.history import status_among
from optimizers.record.spending import costed_among
from problems.errors import suggestion
from problems.problem import Problem
from problems.units import Units
from problems.variables import is_named, is_switch
from surrogate.comparison.categories import label_positions
from surrogate.comparison.dataset import ROW_NUMBER
from voropt.tables.bookkeeping import failure_notes
from voropt.tables.cells import cleaned, is_no_label, readings
from voropt.tables.errors import TableError
from voropt.tables.outcomes import response_numbers
from voropt.tables.table import Table
from voropt.tables.units import without_unit


def names_to_read(problem: Problem) -> dict[str, Any]:
    """The keywords with which `read_table` finds a problem's columns, and leaves its choices' names alone."""
    labels = [name for name, v in problem.variables.items() if is_named(v) and not is_switch(v)]
    return {"expect": [*problem.variables, *problem.responses], "labels": labels}


def problem_columns(table: Table, problem: Problem) -> tuple[dict[str, list[Any]], list[str]]:
    """The columns of the variables and of the responses in use, and the names of the table's others."""
    if status_among(list(table.frame.columns)) and not (kept := table.frame["failure"] != WITHDRAWN).all():
        table.frame = table.frame[kept]
    responses = [name for link in problem.stages.values() for name in link.responses] or problem.responses
    names = [*problem.variables, *responses]
    arrays = {name: _entries(name, table.frame.columns, names) for name in responses}
    found = table.match(name for name in names if not arrays.get(name))
    columns: dict[str, list[Any]] = {}
    for name in names:
        variable = problem.variables.get(name)
        if arrays.get(name):
            entries = {name + without_unit(c)[len(name) :]: c for c in arrays[name]}
            if len(entries) < len(arrays[name]):
                raise TableError(f"{table.source} has two columns for one entry of {name!r}. Remove one.")
            columns |= {entry: _numbers(table, c, entry, problem.units) for entry, c in entries.items()}
        elif name in found and variable is not None:
            columns[name] = variable_column(table, found[name], name, problem)
        elif name in found:
            columns[name] = _numbers(table, found[name], name, problem.units)
        elif variable is None and any(
            arrays[other] or other in found for other in responses if problem.stages
        ):
            continue  # it has the responses of other stages
        elif variable is None or name in (*problem.varying, problem.fidelity):
            hint = suggestion(name, table.frame.columns)
            raise TableError(f"{table.source} has no column {name!r}.{hint} {table.describe_columns()}")
    table.notes += failure_notes(table, [found[name] for name in problem.responses if name in found])
    taken = {*found.values(), *columns, *names, *(column for own in arrays.values() for column in own)}
    others = [column for column in table.frame.columns if column not in taken]
    return columns, [column for column in others if not arrays.get(without_unit(column))]


def variable_column(table: Table, column: str, name: str, problem: Problem) -> list[Any]:
    """The values of the variable `name`, of which none may be missing."""
    variable: Any = problem.variables[name]
    if not is_named(variable):
        table.require_unit(column, name, problem.units.of(name))
        values: list[Any] = table.numbers(column).tolist()
    else:
        cells = table.frame[column].tolist()
        values = cells if is_switch(variable) else _names(cells, getattr(variable, "levels", variable.values))
    for line, value in zip(table.frame.index, values, strict=True):
        if pd.isna(value):
            raise TableError(f"{table.source}, line {line} has no value for {name!r}. Fill it in.")
    return values


def further_responses(
    table: Table, others: Iterable[str], units: Units, known: Collection[str] = ()
) -> dict[str, list[Any]]:
    """Those of the `others` that hold numbers, but for row numbers and what describes an exported run."""
    status = status_among(list(table.frame.columns))
    found, costed = {}, costed_among(table.frame.columns) if status else []
    for column in others:
        bare = without_unit(column)
        name = bare if (bare in known or units.of(bare)) and bare not in table.frame else column
        numeric = table.holds_numbers(column) and table.frame[column].notna().any()
        is_bookkeeping = ROW_NUMBER.fullmatch(name.rstrip("_")) or name.rstrip("_") in status
        if name in known or numeric and not is_bookkeeping and column not in costed:
            found[name] = _numbers(table, column, name, units)
    return found


def _numbers(table: Table, column: str, name: str, units: Units) -> list[float]:
    table.require_unit(column, name, units.of(name))
    return response_numbers(table, column).tolist()


def _names(cells: list[str | None], allowed: tuple[str, ...]) -> list[str | None]:
    """Each cell as the name that it spells; else as the one that it is in another letter case or as a number.

    A spreadsheet saves ``007`` as 7, and ``10%`` as 0.1. A cell that fits none or several stays as it is.
    """
    spelt = {cleaned(name): name for name in allowed} | {name: name for name in allowed}

    def meant(text: str) -> str | None:
        if text in spelt:
            return spelt[text]
        same = label_positions(pd.Series(allowed), [text]).notna()
        alike = [
            n
            for n, is_same in zip(allowed, same, strict=True)
            if is_same or _numbers_in(n) & _numbers_in(text)
        ]
        return alike[0] if len(alike) == 1 else None if is_no_label(text) else text

    found = {cell: meant(cell or "") for cell in set(cells)}
    return [found[cell] for cell in cells]


def _numbers_in(text: str) -> set[str]:
    """The numbers that the text may mean, to the digits that a spreadsheet keeps."""
    scale = 100 if text.endswith("%") else 1
    return {f"{value / scale:.15g}" for value in readings(text.rstrip("% ")) if value is not None}


def _entries(name: str, columns: Collection[str], names: list[str]) -> list[str]:
    """An array's columns. They may be in another letter case, unless another name could be meant."""
    alike = [other for other in names if other.partition("[")[0].casefold() == name.casefold()]
    pattern = rf"{re.escape(name)}\[\d+\]"
    exact = [column for column in columns if re.fullmatch(pattern, without_unit(column))]
    if exact or name in map(without_unit, columns) or name in columns or len(alike) > 1:
        return exact
    return [column for column in columns if re.fullmatch(pattern, without_unit(column), re.IGNORECASE)]
