"""A front, as a result shows it."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from optimizers.findings import Finding
from optimizers.record.judge import Verdict
from optimizers.record.record import Record
from optimizers.results.display import Table
from problems.errors import shorten
from problems.problem import Problem

MOST_SHOWN = 15  # enough to show the shape, and to leave the compromise on the same screen
FAR_END = 1e3  # times the range of the rest of the front, which would then be a dot in any picture of it


def ordered_front(record: Record) -> list[Verdict]:
    """From the best in the first objective to the worst."""
    signs = record.problem.signs
    return sorted(record.judge.front(), key=lambda verdict: tuple(signs * verdict.assessment.funs))


def labels(problem: Problem) -> list[str]:
    return [formula.bare_name or formula.text for formula in problem.objectives]


def objectives_in_words(problem: Problem, funs: Sequence[float], width: int = 60, digits: int = 7) -> str:
    parts = zip(labels(problem), funs, map(problem.units.after, problem.objectives), strict=True)
    return ", ".join(f"{shorten(label, width)} = {fun:.{digits}g}{unit}" for label, fun, unit in parts)


def roles(problem: Problem, front: Sequence[Verdict], chosen: int) -> list[list[str]]:
    """For each design, whether it is the compromise, whose number is `chosen`, and which ends it is."""
    found = [["compromise"] * (verdict.analysis.number == chosen) for verdict in front]
    for k, (label, sign) in enumerate(zip(labels(problem), problem.signs, strict=True)):
        end = int(np.argmin([sign * verdict.assessment.funs[k] for verdict in front]))
        found[end].append(f"{'least' if sign > 0 else 'greatest'} {shorten(label, 24)}")
    return found


def selection(named: Sequence[Sequence[str]], most: int) -> list[int]:
    """At most `most` places along a front: those that have a role, and others at even steps."""
    if len(named) <= most:
        return list(range(len(named)))
    special = {place for place, role in enumerate(named) if role}
    even = np.linspace(0, len(named) - 1, most - len(special) + 2)[1:-1]
    return sorted(special | {round(place) for place in even})


def tabulate_front(problem: Problem, front: Sequence[Verdict], chosen: int) -> Table:
    named = roles(problem, front, chosen)
    rows = []
    for i in selection(named, MOST_SHOWN):
        funs = (f"{fun:.6g}" for fun in front[i].assessment.funs)
        rows.append([str(front[i].analysis.number), *funs, ", ".join(named[i])])
    headings = map(problem.units.label, problem.objectives, (shorten(label, 24) for label in labels(problem)))
    return [[">analysis", *(f">{heading}" for heading in headings), ""], *rows]


def far_ends(problem: Problem, front: Sequence[Verdict]) -> Iterator[Finding]:
    """Remarks on ends that dwarf the rest of the front, as a penalty in place of a failure does."""
    values = np.array([verdict.assessment.funs for verdict in front])
    for label, own, column in zip(labels(problem), values.T, (problem.signs * values).T, strict=True):
        worst = int(column.argmax())
        rest = np.unique(column[column < column[worst] - FAR_END**-1 * np.ptp(column)])
        if len(rest) > 2 and np.ptp(column) > FAR_END * np.ptp(rest):
            yield Finding("far-end", analysis=front[worst].analysis.number, objective=label, value=own[worst])


def front_as_data(problem: Problem, front: Sequence[Verdict]) -> list[dict[str, Any]]:
    return [
        {
            "number": v.analysis.number,
            "x": problem.gathered(v.analysis.x),
            "fun": v.assessment.funs,
            "folder": v.analysis.folder,
        }
        for v in front
    ]
