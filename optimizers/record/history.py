"""Analyses as a table."""

import math
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from optimizers.record.analysis import Analysis
from optimizers.record.record import Record
from problems.errors import ProblemError

STATUS = ("fun", "feasible", "violation", "rule", "failure", "imported", "seconds", "folder")


def tabulate(record: Record) -> pd.DataFrame:
    """One row an analysis, in the order of arrival and labelled by number.

    The columns are the variables, the responses (an array as ``name[0]``, ``name[1]``, ...) and
    `STATUS`. Users' names come first: a later column whose name is taken gets underscores appended.
    ``attrs["status"]`` maps each name in `STATUS` to its column.
    """
    problem, analyses = record.problem, record.analyses
    blocks = [
        pd.DataFrame([analysis.x for analysis in analyses], columns=list(problem.variables)),
        pd.DataFrame([dict(_entries(analysis)) for analysis in analyses], dtype=float),
        pd.DataFrame([_status(record, analysis) for analysis in analyses], columns=list(STATUS)),
    ]
    theirs = [*blocks[0].columns, *blocks[1].columns]
    arrays = {name for a in analyses for name, value in a.responses.items() if isinstance(value, np.ndarray)}
    ours = [name + "_" * (name in arrays) for name in (*STATUS, "number")]
    *names, index = _distinct(theirs + ours)
    table = pd.concat(blocks, axis=1).set_axis(names, axis=1)
    table.index = pd.Index([analysis.number for analysis in analyses], name=index)
    table.attrs["status"] = dict(zip(STATUS, names[-len(STATUS) :], strict=True))
    return table


def _entries(analysis: Analysis) -> Iterable[tuple[str, float]]:
    for name, value in analysis.responses.items():
        if isinstance(value, np.ndarray):
            yield from ((f"{name}[{i}]", entry) for i, entry in enumerate(value.tolist()))
        else:
            yield name, value


def _status(record: Record, analysis: Analysis) -> tuple[Any, ...]:
    judged = (math.nan, False, math.nan)
    with suppress(ProblemError):  # the responses do not suit the formulas, but are still worth showing
        if verdict := record.judge.verdict(analysis):
            fun = verdict.assessment.fun if record.problem.has_objective else math.nan
            judged = (fun, verdict.feasible, verdict.assessment.violation)
    seconds = math.nan if analysis.seconds is None else analysis.seconds
    return (*judged, analysis.rule, analysis.failure, analysis.imported, seconds, analysis.folder)


def _distinct(names: list[str]) -> list[str]:
    wanted, given = set(names), dict[str, None]()
    for name in names:
        if name in given:
            while name in wanted or name in given:
                name += "_"
        given[name] = None
    return list(given)
