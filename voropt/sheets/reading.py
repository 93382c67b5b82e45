"""The rows of a sheet that has come back."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from optimizers.record.importing import table_rows
from optimizers.record.outcome import Outcome, failed
from optimizers.record.record import Record
from problems.errors import ProblemError, shorten
from problems.variables import Design
from voropt.sheets.layout import own_columns, response_columns
from voropt.tables import read_table
from voropt.tables.designs import further_responses, problem_columns
from voropt.tables.units import without_unit

LEFT_BLANK = "The row was left blank."


@dataclass(frozen=True)
class Row:
    """`place` names it in a message. `number` is the one that it went out with, if it still has it."""

    place: str
    number: int | None
    x: Design
    outcome: Outcome


@dataclass(frozen=True)
class Sheet:
    """`ignored` names the columns that hold something, but no variable or response."""

    rows: list[Row]
    ignored: list[str]
    notes: list[str]


def read_sheet(path: Path, record: Record, **reading: Any) -> Sheet:
    """`reading` holds the options of `read_table`."""
    problem = record.problem
    table = read_table(path, expect=[*problem.variables, *problem.responses], **reading)
    columns, others = problem_columns(table, problem)
    number_column, failure_column = (table.find(name, others) for name in own_columns(record))
    others = [name for name in others if name not in (number_column, failure_column)]
    columns |= (further := further_responses(table, others, problem.units, response_columns(record)))
    results = [name for name in columns if name not in problem.variables]
    blank: list[Any] = [None] * len(table.frame)
    numbers = table.numbers(number_column).tolist() if number_column else blank
    reasons = table.frame[failure_column].tolist() if failure_column else blank
    rows = []
    for k, (values, outcome) in enumerate(table_rows(problem, columns, None)):
        place = f"{table.source}, line {table.frame.index[k]}"
        if lacking := [name for name, value in values.items() if pd.isna(value)]:
            raise ProblemError(f"{place} has no value for {lacking[0]!r}. Give the value that was used.")
        if pd.notna(reasons[k]) and outcome.failure is None:
            raise ProblemError(
                f"{place} has results, and also the failure {shorten(str(reasons[k]))!r}. Clear one of them."
            )
        if outcome.failure is not None:
            empty = [name for name in results if pd.isna(columns[name][k])]
            if pd.notna(reasons[k]) or empty == results:
                outcome = failed(str(reasons[k]) if pd.notna(reasons[k]) else LEFT_BLANK)
            elif empty:
                outcome = failed(f"No value was given for {', '.join(empty[:5])}.")
        number = int(numbers[k]) if pd.notna(numbers[k]) and numbers[k] % 1 == 0 else None
        rows.append(Row(place, number, problem.design(values, place, within_bounds=False), outcome))
    unread = [name for name in others if not further.keys() & {name, without_unit(name)}]
    ignored = [name for name in unread if table.frame[name].notna().any()]
    return Sheet(rows, ignored, table.notes)
