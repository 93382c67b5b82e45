"""The columns of a sheet: a number, any stages to run, the variables, the responses, and a failure."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from optimizers.record.record import Record
from problems.array_variables import flattened
from problems.slips import compared_curves
from problems.variables import Design
from voropt.tables.units import with_unit


def response_columns(record: Record) -> list[str]:
    """Those in use, and any others that the study has been told. An array takes a column an entry."""
    outputs = [name for link in record.problem.stages.values() for name in link.responses]
    sizes = dict.fromkeys(outputs or record.problem.responses, 1)
    sizes |= {name: len(curve.values) for name, curve in compared_curves(record.problem).items()}
    for analysis in record.usable:
        sizes |= {name: np.size(value) for name, value in record.problem.shown(analysis.responses).items()}
    for stage in record.problem.stages:
        sizes |= {
            name: np.size(v) for run in record.runs.of_stage(stage) for name, v in run.responses.items()
        }
    return [
        name if size == 1 else f"{name}[{i}]"
        for name, size in sizes.items()
        for i in range(size)
        if name not in record.problem.variables
    ]


def own_columns(record: Record) -> tuple[str, str]:
    """The names of the number's and the failure's columns, which give way to the user's."""
    return own_column(record, "number"), own_column(record, "failure")


def own_column(record: Record, name: str) -> str:
    theirs = {name.casefold() for name in (*record.problem.variables, *response_columns(record))}
    while name in theirs:
        name += "_"
    return name


def to_run(record: Record, x: Design) -> list[str]:
    """The stages that a pending design waits for."""
    number = record.pending_number(x) or 0
    return record.stages_to_run(record.pending[number], number)


def empty_sheet(record: Record, designs: Sequence[Design]) -> pd.DataFrame:
    """A row for each of these pending designs, under headings with the study's units.

    With stages, a column names those to run, and what earlier runs feed them is filled in.
    """
    number, failure = own_columns(record)
    rows = [{number: record.pending_number(x)} | x for x in designs]
    names = [*record.problem.variables, *response_columns(record)]
    stages = [own_column(record, "stages")] * bool(record.problem.stages)
    for row, x in zip(rows, designs, strict=True) if stages else ():
        wanted, known = to_run(record, x), record.runs.standing(x, record.pending_number(x) or 0).responses
        links = [record.problem.stages[stage] for stage in wanted]
        used = {
            name for link in links for name in (*link.fed, *(n for c in link.conditions for n in c.names))
        }
        row |= {stages[0]: " ".join(wanted)} | flattened({name: known[name] for name in used & known.keys()})
    headings = {name: with_unit(name, record.problem.units.of(name)) for name in names}
    return pd.DataFrame(rows, columns=[number, *stages, *names, failure]).rename(columns=headings)
