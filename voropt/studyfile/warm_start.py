"""Analyses from a table, for a study to start with."""

import re
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from problems.errors import ProblemError, suggestion
from problems.external.inputs import find_path
from problems.problem import Problem
from problems.variables import is_named
from voropt.studyfile.schema import WarmStart


def read_warm_start(settings: WarmStart, base: Path, problem: Problem) -> dict[str, Any]:
    """The columns of the variables and of the responses in use, under the problem's names."""
    from voropt.tables import TableError, read_table

    names = [*problem.variables, *problem.responses]
    try:
        table = read_table(
            find_path(base, settings.file), expect=names, **settings.model_dump(exclude={"file"})
        )
        arrays = {name: _entries(name, table.frame.columns) for name in problem.responses}
        found = table.match(name for name in names if not arrays.get(name))
        columns: dict[str, Any] = {}
        for name in names:
            variable = problem.variables.get(name)
            if arrays.get(name):
                columns |= {column: table.numbers(column).tolist() for column in arrays[name]}
            elif name in found and variable is not None and is_named(variable):
                columns[name] = [_as_name(cell) for cell in table.frame[found[name]]]
            elif name in found:
                columns[name] = table.numbers(found[name]).tolist()
            elif variable is None or variable.lower != variable.upper:
                hint = suggestion(name, table.frame.columns)
                raise ProblemError(
                    f"{settings.file} has no column {name!r}.{hint} {table.describe_columns()}"
                )
    except TableError as error:
        message = re.sub(
            r"--(header|delimiter|decimal|encoding|sheet|missing)\b", r"warm_start.\1 =", str(error)
        )
        raise ProblemError(message) from None
    for remark in table.notes:
        warnings.warn(f"{settings.file}: {remark}", stacklevel=1)
    return columns


def _as_name(cell: Any) -> str:
    """Names such as "304" and "316" come out of a table as numbers."""
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def _entries(name: str, columns: Iterable[str]) -> list[str]:
    return [column for column in columns if re.fullmatch(rf"{re.escape(name)}\[\d+\]", column)]
