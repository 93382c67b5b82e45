"""The tables that set the best design out, against the starting one if the user gave it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from optimizers.modelling.space import DesignSpace
from optimizers.record.analysis import Analysis
from optimizers.results.loops import guess_entries
from problems.assessment import Assessment
from problems.constraints import Check
from problems.variables import Choice, Random, Real, is_named
from voropt.report.numbers.axes import free_axes
from voropt.report.numbers.run import Run
from voropt.report.text import number, percent

ON_BOUND = 1e-6  # of the range: six printed digits cannot tell such a value from the bound
MOST_LISTED = 6  # names of a choice, which must fit one cell


@dataclass(frozen=True)
class Design:
    """The rows of the tables, as text; and the starting analysis, with its objective and constraints."""

    start: Analysis | None
    at_start: Assessment | None
    change: str
    variables: list[dict[str, Any]]
    constraints: list[dict[str, Any]]
    responses: list[dict[str, str]]


def describe_design(run: Run) -> Design:
    best, start = run.best, run.start
    verdict = start and run.record.judge.verdict(start)
    at_start, units = verdict.assessment if verdict else None, run.problem.units
    checks = sorted(zip(best.checks, (at_start or best).checks, strict=True), key=lambda pair: pair[0].margin)
    before = run.problem.with_derived_values(start.x, start.responses) if start else {}
    after = run.problem.with_derived_values(best.x, best.responses)
    responses = [
        {"name": name, "unit": units.of(name), "start": number(before.get(name, "")), "best": number(value)}
        | {"change": _change(before.get(name), value)}
        for name, value in run.problem.shown(after).items()
    ]
    constraints = [_constraint(check, old, units.of(check.constraint.quantity)) for check, old in checks]
    change = _change(at_start and at_start.fun, best.fun)
    return Design(start, at_start, change, _variables(run, start), constraints, responses)


def _change(before: Any, after: Any) -> str:
    if isinstance(before, float) and isinstance(after, float) and before * after > 0:
        share = (after - before) / abs(before)
        return percent(share, 5 if abs(after) < 1e-3 * abs(before) else 3, signed=True)
    return ""


def _variables(run: Run, start: Analysis | None) -> list[dict[str, Any]]:
    axes = {axis.name: axis for axis in free_axes(DesignSpace(run.problem, logarithmic=False))}
    rows, guessed = [], guess_entries(run.problem)
    for name, variable in run.problem.variables.items():
        before, after = (start.x if start else run.best_x)[name], run.best_x[name]
        row: dict[str, Any] = {
            "name": name,
            "unit": run.problem.units.of(name),
            "start": number(before),
            "best": number(after),
            "places": None,
            "bound": "",
        }
        if name == run.problem.fidelity:
            row["range"] = "the true level"
        elif name not in axes:
            row["range"] = "not chosen; at its mean" if isinstance(variable, Random) else "constant"
        elif isinstance(variable, Choice) and is_named(variable):
            row["range"] = ", ".join(map(str, variable.values[:MOST_LISTED])) + ", …" * (
                len(variable.values) > MOST_LISTED
            )
        else:
            row["range"] = f"{number(variable.lower)} to {number(variable.upper)}"
            row["range"] += (
                f" by {number(variable.step)}" if isinstance(variable, Real) and variable.step else ""
            )
            row["range"] += ", a loop's guess" * (name in guessed)
            places = axes[name].unit(np.clip([before, after], variable.lower, variable.upper))
            slack = ON_BOUND if isinstance(variable, Real) else 0.0
            row["places"] = np.round(100 * places, 1)
            row["bound"] = "lower" if places[1] <= slack else "upper" if places[1] >= 1 - slack else ""
        rows.append(row)
    return rows


def _constraint(check: Check, before: Check, unit: str) -> dict[str, Any]:
    return {
        "text": check.constraint.text,
        "unit": unit,
        "entry": check.entry,
        "start": number(before.value),
        "start_broken": not before.satisfied,
        "best": number(check.value),
        "limit": number(check.limit),
        "margin": _margin(check),
        "state": "broken" if not check.satisfied else "active" if check.active else "",
    }


def _margin(check: Check) -> str:
    if not check.limit or not np.isfinite(check.margin):
        return number(check.margin, 2)
    return percent(round(check.margin, 5) if check.satisfied else check.margin, 2)
