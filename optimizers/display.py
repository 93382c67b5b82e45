"""A result as text for a terminal, and as HTML for a notebook."""

from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from problems.constraints import Check
from problems.errors import shorten
from problems.variables import is_named

if TYPE_CHECKING:
    from optimizers.result import Result

MAX_ROWS = 30
ACTIVE_MARGIN = 1e-3
Table = list[list[str]]  # the first row is the heading


def as_text(result: "Result") -> str:
    lines = [_headline(result), result.message]
    for table in _tables(result):
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines += ["", *("  ".join(map(str.ljust, row, widths)).rstrip() for row in table)]
    # A solver's message or a name must not steer the terminal.
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in "\n".join(lines))


def as_html(result: "Result") -> str:
    def row(cells: list[str], tag: str) -> str:
        return (
            "<tr>" + "".join(f'<{tag} style="text-align:left">{escape(c)}</{tag}>' for c in cells) + "</tr>"
        )

    tables = "".join(
        f"<table><thead>{row(head, 'th')}</thead><tbody>{''.join(row(r, 'td') for r in body)}</tbody></table>"
        for head, *body in _tables(result)
    )
    # The classes keep a notebook from typesetting what lies between two dollar signs.
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'
        f"<p><b>{escape(_headline(result))}</b><br>{escape(result.message)}</p>"
        f'<div style="display:flex;flex-wrap:wrap;gap:2em;align-items:flex-start">{tables}</div></div>'
    )


def _headline(result: "Result") -> str:
    state = "feasible" if result.feasible else "NOT FEASIBLE"
    count = f"{result.nfev} analys{'i' if result.nfev == 1 else 'e'}s"
    return f"{shorten(result.problem.objective.text, 60)} = {result.fun:.7g} ({state}, {count})"


def _tables(result: "Result") -> list[Table]:
    variables = [[name, _value(value), _bound(result, name)] for name, value in result.x.items()]
    responses = [[name, _value(value)] for name, value in result.responses.items()]
    # When the list is cut, the tightest constraints are the ones to keep.
    checks = (
        result.checks if len(result.checks) <= MAX_ROWS else sorted(result.checks, key=lambda c: c.margin)
    )
    constraints = [[c.constraint.text, _value(c.value), _value(c.limit), *_margin(c)] for c in checks]
    tables = [
        (["variable", "value", ""], variables),
        (["constraint", "value", "limit", "margin", ""], constraints),
        (["response", "value"], responses),
    ]
    return [_cut(head, rows) for head, rows in tables if rows]


def _margin(check: Check) -> tuple[str, str]:
    """The margin and a remark. At a limit of 0 it has the response's units, so its size tells nothing."""
    if check.limit and check.satisfied and check.margin <= ACTIVE_MARGIN:
        return f"{round(100 * check.margin, 2) + 0.0:g} %", "active"
    margin = f"{100 * check.margin:.3g} %" if check.limit else f"{check.margin:.3g}"
    return margin, "" if check.satisfied else "broken"


def _cut(head: list[str], rows: Table) -> Table:
    shown = [[shorten(cell, 60) for cell in row] for row in rows[:MAX_ROWS]]
    more = [[f"and {len(rows) - MAX_ROWS} more"] + [""] * (len(head) - 1)] if len(rows) > MAX_ROWS else []
    return [head, *shown, *more]


def _value(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return f"{value.size} entries, {value.min():.6g} to {value.max():.6g}"
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _bound(result: "Result", name: str) -> str:
    variable = result.problem.variables[name]
    if is_named(variable):
        return ""
    if variable.lower == variable.upper:
        return "constant"
    return {variable.lower: "lower bound", variable.upper: "upper bound"}.get(result.x[name], "")
