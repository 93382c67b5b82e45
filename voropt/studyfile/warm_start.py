"""Analyses from a table, for a study to start with."""

import re
import warnings
from pathlib import Path
from typing import Any

from problems.errors import ProblemError
from problems.external.inputs import find_path
from problems.problem import Problem
from voropt.studyfile.schema import WarmStart


def read_warm_start(settings: WarmStart, base: Path, problem: Problem) -> dict[str, Any]:
    """The columns of the variables and of the responses in use, under the problem's names.

    Where no objective says which responses matter, every other column of numbers is one.
    """
    from voropt.tables import TableError, read_table
    from voropt.tables.designs import further_responses, problem_columns

    names = [*problem.variables, *problem.responses]
    try:
        table = read_table(
            find_path(base, settings.file), expect=names, **settings.model_dump(exclude={"file"})
        )
        columns, others = problem_columns(table, problem)
        if not problem.has_objective:
            columns |= further_responses(table, others)
    except TableError as error:
        message = re.sub(
            r"--(header|delimiter|decimal|encoding|sheet|missing)\b", r"warm_start.\1 =", str(error)
        )
        raise ProblemError(message) from None
    for remark in table.notes:
        warnings.warn(f"{settings.file}: {remark}", stacklevel=1)
    return columns
