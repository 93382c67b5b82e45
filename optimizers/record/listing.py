"""A user's own list of designs, checked before any is analysed."""

import os
import warnings
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from optimizers.record.importing import read_columns, split_arrays
from problems.errors import ProblemError, shorten, suggestion
from problems.problem import Problem
from problems.variables import Design


def listed_designs(
    problem: Problem, table: Any, start: Design | None, places: Sequence[str] = ()
) -> list[Design]:
    """The rows as the analysis will get them. `places` name the rows in messages."""
    if isinstance(table, str | os.PathLike):
        raise ProblemError(
            "Give the designs as a DataFrame, a dict of columns or a list of dicts, not a path."
        )
    if isinstance(table, list | tuple) and all(isinstance(row, Mapping) for row in table):
        table = [dict(problem.flattened(row)) for row in table]
        named = {name for row in table for name in row}
        table = [{name: v for name, v in (start or {}).items() if name in named} | row for row in table]
    columns = read_columns(table, tuple(problem.variables), "designs", "listed")
    if len(lengths := {len(column) for column in columns.values()}) > 1:
        raise ProblemError(f"The columns of the designs differ in length: {sorted(lengths)}.")
    if not any(lengths):
        raise ProblemError("The list of designs is empty. Give at least one row.")
    columns = split_arrays(columns, problem)
    given = {name: column for name, column in columns.items() if name in problem.variables}
    check_columns(problem, given, [name for name in columns if name not in given], start)
    designs = []
    for row, cells in enumerate(zip(*given.values(), strict=True)):
        place = places[row] if places else f"Row {row + 1} of the designs"
        designs.append(
            problem.snap(problem.design((start or {}) | dict(zip(given, cells, strict=True)), place))
        )
    return designs


def check_columns(
    problem: Problem, given: Collection[str], others: Collection[str], start: Design | None
) -> None:
    """A misspelt heading would leave its variable at the start in every row, and waste all of them."""
    if not given:
        names = shorten(", ".join(problem.variables), 200)
        raise ProblemError(f"No column of the designs names a variable. The variables are: {names}.")
    absent = [name for name in problem.variables if name not in given]
    strays = [name for name in others if name not in problem.known_names]
    for name in strays:
        if hint := suggestion(name, absent):
            raise ProblemError(
                f"The designs have a column {name!r}, which is no variable.{hint} Rename or remove it."
            )
    free = [name for name in absent if problem.variables[name].lower < problem.variables[name].upper]
    if free and start is None:
        raise ProblemError(
            f"The designs have no column {free[0]!r}. Add one, or give a starting design to take it from."
        )
    if free and strays:
        warnings.warn(
            f"The designs' columns {shorten(', '.join(strays), 200)} name no variable, and are ignored. "
            f"The starting design gives {shorten(', '.join(free), 200)}.",
            stacklevel=1,
        )
