"""Modelling the responses that no formula uses, which people still want to see."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from optimizers.errors import NoFigureError
from optimizers.modelling.approximate import ApproximateProblem
from optimizers.modelling.space import DesignSpace
from optimizers.record.analysis import Analysis
from optimizers.record.record import Record
from problems.arrays import Array
from problems.problem import Problem

MOST_UNUSED_ENTRIES = 300


class Fit(NamedTuple):
    """An approximate problem, and where each named response lies in its y."""

    approximate: ApproximateProblem
    columns: dict[str, slice]


def fit_unused(record: Record, best: Analysis, centre: Array) -> Fit | None:
    """A fit of the responses that no formula uses, smallest first, up to `MOST_UNUSED_ENTRIES` in all.

    `Samples` holds only what a problem uses, so they are joined into the one response of a stand-in.
    """
    problem = record.problem
    columns: dict[str, slice] = {}
    total = 0
    for name, value in sorted(problem.shown(best.responses).items(), key=lambda item: np.size(item[1])):
        unused = name not in problem.responses and name not in problem.variables
        if unused and total + np.size(value) <= MOST_UNUSED_ENTRIES:
            columns[name] = slice(total, total := total + np.size(value))
    if not columns:
        return None
    joined = "y" * (1 + max(len(name) for name in ("", *problem.variables) if set(name) <= {"y"}))
    sizes = {name: place.stop - place.start for name, place in columns.items()}

    def join(analysis: Analysis) -> Analysis:
        slopes: dict[str, float | Array] = {
            variable: np.hstack(
                [
                    analysis.gradients.get(name, {}).get(variable, np.full(k, np.nan))
                    for name, k in sizes.items()
                ]
            )
            for variable in (problem.variables if analysis.gradients.keys() & sizes.keys() else ())
        }
        values = np.hstack([analysis.responses[name] for name in sizes])
        return replace(analysis, responses={joined: values}, gradients={joined: slopes} if slopes else {})

    complete = [
        join(a)
        for a in record.usable
        if all(np.size(a.responses.get(name, ())) == k for name, k in sizes.items())
    ]
    space = DesignSpace(Problem(None, problem.variables, minimize=f"sum({joined})"))
    try:
        return Fit(ApproximateProblem.about(space, complete, centre), columns)
    except NoFigureError:
        return None
