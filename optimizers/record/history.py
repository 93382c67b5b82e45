"""Analyses as a table."""

import math
import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from optimizers.record.analysis import WITHDRAWN, Analysis
from optimizers.record.record import Record
from optimizers.record.spending import COSTED, WHOLE, charges_of, shortfalls
from problems.errors import ProblemError
from problems.problem import Problem

STATUS = ("fun", "feasible", "violation", "rule", "failure", "imported", "seconds", "folder")


def tabulate(record: Record) -> pd.DataFrame:
    """One row an analysis, in the order of arrival and labelled by number.

    The columns are the variables, the responses and derived values (an array as ``name[0]``, ...) and
    `STATUS`. Users' names come first: a later column whose name is taken gets underscores appended.
    ``attrs["status"]`` maps each name in `STATUS` to its column. With several objectives, ``fun[0]``,
    ``fun[1]``, ... stand in place of ``fun``, and ``front`` says whether the analysis is on the front.

    With stages or fidelities, `COSTED` follow: what the row itself ``cost``, the ``stages`` whose results it
    has (if there are stages), and its ``status``. That is "whole", "failed", "withdrawn", or what it falls
    short by: "cheap", and "partial" or "ruled out". Only a whole row has a ``fun`` and a ``violation``.
    """
    problem, analyses = record.problem, record.analyses
    status: tuple[str, ...] = STATUS
    if problem.has_front:
        status = (*(f"fun[{k}]" for k in range(len(problem.objectives))), "front", *STATUS[1:])
    front: set[Analysis] = set()
    with suppress(ProblemError):
        front = {verdict.analysis for verdict in record.judge.front()}
    blocks = [
        pd.DataFrame([analysis.x for analysis in analyses], columns=list(problem.variables)),
        pd.DataFrame([dict(_entries(problem, analysis)) for analysis in analyses], dtype=float),
        pd.DataFrame([_status(record, a, a in front) for a in analyses], columns=list(status)),
    ]
    if problem.is_costed:
        costed = [name for name in COSTED if name != "stages" or problem.stages]
        blocks.append(pd.DataFrame([_costed(record, analysis) for analysis in analyses], columns=costed))
        status = (*status, *costed)
    theirs = [*blocks[0].columns, *blocks[1].columns]
    arrays = {name for a in analyses for name, value in a.responses.items() if isinstance(value, np.ndarray)}
    ours = [name + "_" * (name in arrays) for name in (*status, "number")]
    *names, index = _distinct(theirs + ours)
    table = pd.concat(blocks, axis=1).set_axis(names, axis=1)
    table.index = pd.Index([analysis.number for analysis in analyses], name=index)
    table.attrs["status"] = dict(zip(status, names[-len(status) :], strict=True))
    return table


def status_among(names: Collection[str]) -> list[str]:
    """The status columns of a table with these columns, if it is a history, and else none."""
    funs = [name for name in names if re.fullmatch(r"fun\[\d\]", name)]
    status = [*funs, "front", *STATUS[1:]] if funs and "front" in names else list(STATUS)
    return status if all(name in names for name in status) else []


def _entries(problem: Problem, analysis: Analysis) -> Iterable[tuple[str, float]]:
    values = analysis.responses and problem.with_derived_values(analysis.x, analysis.responses)
    for name, value in values.items():
        if isinstance(value, np.ndarray):
            yield from ((f"{name}[{i}]", entry) for i, entry in enumerate(value.tolist()))
        else:
            yield name, value


def _status(record: Record, analysis: Analysis, on_front: bool) -> tuple[Any, ...]:
    problem, judged = record.problem, (False, math.nan)
    funs = (math.nan,) * len(problem.objectives)
    with suppress(ProblemError):  # the responses do not suit the formulas, but are still worth showing
        if problem.is_true(analysis.x) and (verdict := record.judge.verdict(analysis)):
            if problem.has_objective:
                funs = verdict.assessment.funs or (verdict.assessment.fun,)
            judged = (verdict.feasible, verdict.assessment.violation)
    seconds = math.nan if analysis.seconds is None else analysis.seconds
    standing = (*funs, on_front) if problem.has_front else funs
    failure = WITHDRAWN if analysis.withdrawn else record.failure(analysis)
    return (*standing, *judged, analysis.rule, failure, analysis.imported, seconds, analysis.folder)


def _costed(record: Record, analysis: Analysis) -> dict[str, Any]:
    status = "withdrawn" if analysis.withdrawn else "failed" * (record.failure(analysis) is not None)
    stages = analysis.stages or (() if status else record.problem.stages)
    return {
        "cost": sum((charge.cost for charge in charges_of(record, analysis)), 0.0),
        "stages": " ".join(name for name in record.problem.stages if name in stages),
        "status": status or ", ".join(shortfalls(record, analysis)) or WHOLE,
    }


def _distinct(names: list[str]) -> list[str]:
    wanted, given = set(names), dict[str, None]()
    for name in names:
        if name in given:
            while name in wanted or name in given:
                name += "_"
        given[name] = None
    return list(given)
