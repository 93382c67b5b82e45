"""Analyses from a table, for a study to start with."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from problems.errors import ProblemError
from problems.external.inputs import find_path
from problems.problem import Problem
from voropt.studyfile.abscissae import Lists, require_abscissae
from voropt.studyfile.schema import TableFile, WarmStart

if TYPE_CHECKING:
    from voropt.tables.table import Table


def read_warm_start(settings: WarmStart, base: Path, problem: Problem, abscissae: Lists) -> dict[str, Any]:
    """The columns of the variables and of the responses in use, under the problem's names.

    Where no objective says which responses matter, every other column of numbers is one.
    """
    from voropt.tables.designs import further_responses, problem_columns

    names = [*problem.variables, *problem.responses]
    with opened_table(settings, base, names, "warm_start.") as table:
        columns, others = problem_columns(table, problem)
        if not problem.has_objective:
            columns |= further_responses(table, others, problem.units)
    setting = f'warm_start = {{ file = "{settings.file}", {{}} }}'
    require_abscissae(abscissae, settings.abscissae, settings.file, setting)
    return columns


@contextmanager
def opened_table(
    settings: TableFile, base: Path, expect: Sequence[str], prefix: str = ""
) -> Iterator["Table"]:
    """A table that a study file names. Its errors name keys, not flags, and its notes become warnings."""
    from voropt.tables import TableError, read_table

    reading = settings.model_dump(include=TableFile.model_fields.keys() - {"file"})
    try:
        yield (table := read_table(find_path(base, settings.file), expect=expect, **reading))
    except TableError as error:
        flag = r"--(header|delimiter|decimal|encoding|sheet|missing)\b"
        raise ProblemError(re.sub(flag, rf"{prefix}\1 =", str(error))) from None
    for remark in table.notes:
        warnings.warn(f"{settings.file}: {remark}", stacklevel=1)
