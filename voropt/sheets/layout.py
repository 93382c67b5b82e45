"""The columns of a sheet: a number, the variables, the responses, and a reason for a failure."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from optimizers.record.record import Record
from problems.slips import compared_curves
from problems.variables import Design
from voropt.tables.units import with_unit


def response_columns(record: Record) -> list[str]:
    """Those in use, and any others that the study has been told. An array takes a column an entry."""
    sizes = dict.fromkeys(record.problem.responses, 1)
    sizes |= {name: len(curve.values) for name, curve in compared_curves(record.problem).items()}
    for analysis in record.usable:
        sizes |= {name: np.size(value) for name, value in record.problem.shown(analysis.responses).items()}
    return [
        name if size == 1 else f"{name}[{i}]"
        for name, size in sizes.items()
        for i in range(size)
        if name not in record.problem.variables
    ]


def own_columns(record: Record) -> tuple[str, str]:
    """The names of the number's and the failure's columns, which give way to the user's."""
    theirs = {name.casefold() for name in (*record.problem.variables, *response_columns(record))}

    def free(name: str) -> str:
        return free(name + "_") if name in theirs else name

    return free("number"), free("failure")


def empty_sheet(record: Record, designs: Sequence[Design]) -> pd.DataFrame:
    """A row for each of these pending designs, under headings with the study's units."""
    number, failure = own_columns(record)
    rows = [{number: record.pending_number(x)} | x for x in designs]
    names = [*record.problem.variables, *response_columns(record)]
    headings = {name: with_unit(name, record.problem.units.of(name)) for name in names}
    return pd.DataFrame(rows, columns=[number, *names, failure]).rename(columns=headings)
