"""The rows of a sheet that has come back."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from optimizers.record.importing import table_rows
from optimizers.record.outcome import Outcome, failed
from optimizers.record.record import Record
from problems.errors import ProblemError, shorten
from problems.variables import Design
from voropt.sheets.layout import own_column, own_columns, response_columns
from voropt.tables import Table, read_table
from voropt.tables.cells import label
from voropt.tables.designs import further_responses, names_to_read, problem_columns
from voropt.tables.errors import quoted
from voropt.tables.units import stem, without_unit

LEFT_BLANK = "The row was left blank."


@dataclass(frozen=True)
class Row:
    """`place` names it in a message. `number` is the one that it went out with, if it still has it.

    `reason` is what the user typed for its failure.
    """

    place: str
    number: int | None
    x: Design
    outcome: Outcome
    reason: str | None = None

    @property
    def is_blank(self) -> bool:
        return not self.outcome.responses and self.reason is None


@dataclass(frozen=True)
class Sheet:
    """`ignored` names the columns that hold something, but no variable or response.

    `unread` says in words what other entries the `rows` leave out.
    """

    table: Table
    rows: list[Row]
    ignored: list[str]
    unread: list[str]


def read_sheet(path: Path, record: Record, **reading: Any) -> Sheet:
    """`reading` holds the options of `read_table`."""
    problem = record.problem
    table = read_table(path, **names_to_read(problem), **reading)
    columns, others = problem_columns(table, problem)
    number_column, failure_column = (table.find(name, others) for name in own_columns(record))
    stages_column = table.find(own_column(record, "stages"), others) if problem.stages else None
    others = [name for name in others if name not in (number_column, failure_column, stages_column)]
    further = (
        {} if problem.stages else further_responses(table, others, problem.units, response_columns(record))
    )
    columns |= further  # a stage gives only the outputs that it declares
    results = [name for name in columns if name not in problem.variables]
    blank: list[Any] = [None] * len(table.frame)
    numbers = table.numbers(number_column).tolist() if number_column else blank
    reasons = table.frame[failure_column].tolist() if failure_column else blank
    left = [name for name in others if not further.keys() & {name, without_unit(name)}]
    ignored = [name for name in left if table.frame[name].notna().any()]
    rows, unread = (
        [],
        _words(table, [name for name in table.frame if name not in (*ignored, stages_column)], results),
    )
    for k, (values, outcome) in enumerate(table_rows(problem, columns, None)):
        line = table.frame.index[k]
        place, reason = f"{table.source}, line {line}", label(reasons[k]) if pd.notna(reasons[k]) else None
        empty = [name for name in results if math.isnan(columns[name][k])]
        if problem.stages:
            outcome = Outcome(outcome.responses)  # a gap is a stage that waits
        elif reason is not None and outcome.failure is None:
            raise ProblemError(
                f"{place} has results, and also the failure {shorten(reason)!r}. Clear one of them."
            )
        if outcome.failure is not None:
            needed = [name for name in empty if {name, stem(name)} & {*problem.responses}]
            lacks = f"No value was given for {', '.join(needed[:5])}." if outcome.responses else LEFT_BLANK
            outcome = replace(outcome, failure=failed(reason or lacks).failure)
        elif len(results) - len(empty) > sum(map(np.size, outcome.responses.values())):
            unread.append(f"part of an array on line {line}")
        number = int(numbers[k]) if pd.notna(numbers[k]) and numbers[k] % 1 == 0 else None
        rows.append(Row(place, number, problem.design(values, place, within_bounds=False), outcome, reason))
    return Sheet(table, rows, ignored, unread)


def _words(table: Table, columns: list[str], results: list[str]) -> list[str]:
    """Remarks such as "tbd" or "crashed", which stand where a number is missing."""
    typed = [table.gaps.get(name, {}) for name in columns]
    wordy = [name for name in table.match(results).values() if not table.is_numeric(name)]
    typed += [table.frame[name].dropna().to_dict() for name in wordy]
    words = ((line, text) for cells in typed for line, text in cells.items())
    return [f"{quoted(text)} on line {line}" for line, text in words if any(map(str.isalpha, text))]
