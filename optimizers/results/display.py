"""A result as text for a terminal, and as HTML for a notebook."""

import math
from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

import numpy as np

from optimizers.record.analysis import Analysis
from problems.constraints import Check
from problems.errors import printable, shorten
from problems.problem import Problem
from problems.responses import Responses
from problems.variables import Random, Variable, is_named

MAX_ROWS = 30
Table = list[list[str]]  # the first row is the heading


def as_text(headline: str, message: str, tables: list[Table]) -> str:
    lines = [headline, message]
    for table in tables:
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines += ["", *("  ".join(map(str.ljust, row, widths)).rstrip() for row in table)]
    return printable("\n".join(lines))


def as_html(headline: str, message: str, tables: list[Table]) -> str:
    def row(cells: list[str], tag: str) -> str:
        return (
            "<tr>" + "".join(f'<{tag} style="text-align:left">{escape(c)}</{tag}>' for c in cells) + "</tr>"
        )

    markup = "".join(
        f"<table><thead>{row(head, 'th')}</thead><tbody>{''.join(row(r, 'td') for r in body)}</tbody></table>"
        for head, *body in tables
    )
    # The classes keep a notebook from typesetting what lies between two dollar signs.
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'
        f"<p><b>{escape(headline)}</b><br>{escape(message)}</p>"
        f'<div style="display:flex;flex-wrap:wrap;gap:2em;align-items:flex-start">{markup}</div></div>'
    )


def tabulate_design(
    problem: Problem, x: Mapping[str, Any], responses: Responses, checks: Sequence[Check]
) -> list[Table]:
    units = problem.units
    variables = [
        [name, _value(v) + units.after(name), _bound(problem.variables[name], v)] for name, v in x.items()
    ]
    values = [[name, _value(value) + units.after(name)] for name, value in problem.shown(responses).items()]
    # When the list is cut, the tightest constraints are the ones to keep.
    checks = checks if len(checks) <= MAX_ROWS else sorted(checks, key=lambda c: c.margin)
    constraints = [_constraint(check, units.after(check.constraint.quantity)) for check in checks]
    tables = [
        (["variable", "value", ""], variables),
        (["constraint", "value", "limit", "margin", ""], constraints),
        (["response", "value"], values),
    ]
    return [_cut(head, rows) for head, rows in tables if rows]


def with_error(value: float, error: float, unit: str = "") -> str:
    """An objective's value, marked as an estimate if it is one. `unit` is as `Units.after` gives it."""
    if error == 0:
        return f"{value:.7g}{unit}"
    if not math.isfinite(value + error):
        return f"{value:.4g}{unit}, estimated" if math.isfinite(value) else "no figure"
    digits = int(min(max(2 + math.log10(abs(value) / error or 1.0), 2), 7))
    value, error = float(f"{value:.{digits}g}"), float(f"{error:.2g}")
    return f"{value:.7g}{unit}, estimated with a standard error of {error:g}{unit}"


def estimate_cells(estimate: Any, digits: int = 5) -> list[str]:
    """An `Estimate`'s value and its interval."""
    apart = (d for d in range(digits, 8) if f"{estimate.low:.{d}g}" != f"{estimate.high:.{d}g}")
    digits = next(apart, digits)
    interval = f"{estimate.low:.{digits}g} to {estimate.high:.{digits}g}" * math.isfinite(estimate.low)
    return [f"{estimate.value:.{digits}g}" if math.isfinite(estimate.value) else "no figure", interval]


def tabulate_estimates(problem: Problem, estimates: Mapping[str, Any]) -> list[Table]:
    rows = [[problem.units.label(text), *estimate_cells(estimate)] for text, estimate in estimates.items()]
    return [_cut(["estimated", "value", "95 % interval"], rows)] if rows else []


def tabulate_ranges(problem: Problem, analyses: Sequence[Analysis]) -> Table:
    """What stands in for the best design where there is no objective."""
    seen: dict[str, list[Any]] = {}
    for analysis in analyses:
        for name, value in analysis.responses.items():
            seen.setdefault(name, []).extend([np.min(value), np.max(value)])
    rows = [[problem.units.label(n), _value(min(v)), _value(max(v))] for n, v in problem.shown(seen).items()]
    return _cut(["response", "least", "greatest"], rows)


def _constraint(check: Check, unit: str) -> list[str]:
    """Its row of the table. At a limit of 0 the margin has the response's units."""
    percent = round(100 * check.margin, 2) + 0.0 if check.active else 100 * check.margin
    margin = f"{percent:.3g} %" if check.limit else f"{check.margin:.3g}{unit}"
    remark = "active" if check.active else "" if check.satisfied else "broken"
    return [check.constraint.text, _value(check.value) + unit, _value(check.limit) + unit, margin, remark]


def _cut(head: list[str], rows: Table) -> Table:
    shown = [[shorten(cell, 60) for cell in row] for row in rows[:MAX_ROWS]]
    more = [[f"and {len(rows) - MAX_ROWS} more"] + [""] * (len(head) - 1)] if len(rows) > MAX_ROWS else []
    return [head, *shown, *more]


def _value(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return f"{value.size} entries, {value.min():.6g} to {value.max():.6g}"
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _bound(variable: Variable, value: Any) -> str:
    if is_named(variable):
        return ""
    if variable.lower == variable.upper:
        return "its mean" if isinstance(variable, Random) else "constant"
    return {variable.lower: "lower bound", variable.upper: "upper bound"}.get(value, "")
