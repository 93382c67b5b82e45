"""A result as tables of text. The terminal, `repr`, a notebook and the report all show these."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

import numpy as np

from optimizers.record.analysis import Analysis
from optimizers.record.spending import true_responses
from optimizers.results.loops import guess_entries
from problems.constraints import Check
from problems.errors import printable, shorten
from problems.problem import Problem
from problems.variables import Random, is_named

MAX_ROWS = 30  # of a table at a prompt, so that one fits a screen
UNTESTED = ("untested", "surprised")  # the kinds of a note that more trials would lift
Table = list[list[str]]  # the first row holds the headings; one that starts with > is over numbers


class Shown(ABC):
    """Something that a prompt shows as text, and a notebook as HTML."""

    @abstractmethod
    def _shown(self) -> tuple[str, str, list[Table]]:
        """Its headline, its message and its tables."""

    def __repr__(self) -> str:
        headline, message, tables = self._shown()
        lines = [headline, message]
        for table in map(_cut, tables):
            widths = [max(map(len, column)) for column in zip(*table, strict=True)]
            lines += ["", *("  ".join(map(str.ljust, row, widths)).rstrip() for row in table)]
        return printable("\n".join(lines))

    def _repr_html_(self) -> str:
        def row(cells: list[str], tag: str = "td") -> str:
            joined = "".join(f'<{tag} style="text-align:left">{escape(cell)}</{tag}>' for cell in cells)
            return f"<tr>{joined}</tr>"

        headline, message, tables = self._shown()
        markup = "".join(
            f"<table><thead>{row(head, 'th')}</thead><tbody>{''.join(map(row, body))}</tbody></table>"
            for head, *body in map(_cut, tables)
        )
        # The classes keep a notebook from typesetting what lies between two dollar signs.
        return (
            '<div class="tex2jax_ignore mathjax_ignore">'
            f"<p><b>{escape(headline)}</b><br>{escape(message)}</p>"
            f'<div style="display:flex;flex-wrap:wrap;gap:2em;align-items:flex-start">{markup}</div></div>'
        )


def tabulate_design(problem: Problem, x: Mapping[str, Any]) -> Table:
    """`x` has an array's entries apart."""
    rows, guessed = [], guess_entries(problem)
    for name, variable in problem.variables.items():
        limits = "" if is_named(variable) else f"{variable.lower:.6g} to {variable.upper:.6g}"
        bounds = {variable.lower: "at lower bound", variable.upper: "at upper bound"}
        if variable.lower == variable.upper:
            limits, bounds = "the true level" if name == problem.fidelity else "constant", {}
        elif name in guessed:
            limits += ", a loop's guess"
        if scatter := getattr(variable, "scatter", None):
            limits = f"{'not chosen' if isinstance(variable, Random) else limits}, std {scatter.std:.3g}"
        rows.append([name, show_value(x[name]), problem.units.of(name), limits, bounds.get(x[name], "")])
    return _with_units(["variable", ">value", "unit", "range", ""], rows)


def tabulate_checks(problem: Problem, checks: Sequence[Check]) -> Table:
    """A list that may be cut begins with the tightest. At a limit of 0 the margin has the response's unit."""
    rows = []
    for check in checks if len(checks) <= MAX_ROWS else sorted(checks, key=lambda check: check.margin):
        margin = _percent(100 * check.margin, check.satisfied) if check.limit else f"{check.margin:.3g}"
        state = "BROKEN" if not check.satisfied else "active" if check.active else ""
        text = shorten(check.constraint.text) + ("" if check.entry is None else f" (entry {check.entry})")
        unit = problem.units.of(check.constraint.quantity)
        rows.append([text, show_value(check.value), show_value(check.limit), unit, margin, state])
    return _with_units(["constraint", ">value", ">limit", "unit", ">margin", ""], rows)


def tabulate_responses(
    problem: Problem, responses: Mapping[str, Any], remarks: Mapping[str, str] | None = None
) -> Table:
    rows = [
        [name, show_value(value), problem.units.of(name), (remarks or {}).get(name, "")]
        for name, value in responses.items()
    ]
    return _with_units(["response", ">value", "unit", ""], rows)


def tabulate_estimates(problem: Problem, estimates: Mapping[str, Any]) -> Table:
    rows = [[problem.units.label(text, shorten(text)), *estimate_cells(e)] for text, e in estimates.items()]
    return [["estimated", ">value", "95 % interval"], *rows]


def tabulate_ranges(problem: Problem, analyses: Sequence[Analysis]) -> Table:
    """What stands in for the best design where there is no objective."""
    seen: dict[str, list[float]] = {}
    for analysis in (analysis for analysis in analyses if analysis.failure is None):
        for name, value in problem.with_derived_values(analysis.x, true_responses(problem, analysis)).items():
            seen.setdefault(name, []).extend([np.min(value), np.max(value)])
    rows = [
        [problem.units.label(n), f"{min(v):.6g}", f"{max(v):.6g}"] for n, v in problem.shown(seen).items()
    ]
    return [["response", ">least", ">greatest"], *rows]


def show_value(value: Any) -> str:
    if np.ndim(value):
        return f"{value.size} entries, {value.min():.6g} to {value.max():.6g}"
    return f"{value:.7g}" if isinstance(value, float) else str(value)


def with_error(value: float, error: float, unit: str = "") -> list[str]:
    """An objective's value and, if it is an estimate, words that say so. `unit` is from `Units.after`."""
    if error == 0:
        return [f"{value:.7g}{unit}"]
    if not math.isfinite(value + error):
        return [f"{value:.4g}{unit}", "estimated"] if math.isfinite(value) else ["no figure"]
    digits = int(min(max(2 + math.log10(abs(value) / error or 1.0), 2), 7))
    value, error = float(f"{value:.{digits}g}"), float(f"{error:.2g}")
    return [f"{value:.7g}{unit}", f"estimated with a standard error of {error:g}{unit}"]


def estimate_cells(estimate: Any, digits: int = 5) -> list[str]:
    """An `Estimate`'s value and its interval, with digits enough to tell the interval's ends apart."""
    apart = (d for d in range(digits, 8) if f"{estimate.low:.{d}g}" != f"{estimate.high:.{d}g}")
    digits = next(apart, digits)
    interval = f"{estimate.low:.{digits}g} to {estimate.high:.{digits}g}" * math.isfinite(estimate.low)
    value = f"{estimate.value:.{digits}g}" if math.isfinite(estimate.value) else "no figure"
    return [value, interval + qualifier(estimate)]


def qualifier(estimate: Any) -> str:
    """What must follow a figure that has a note."""
    if not (estimate.note and math.isfinite(estimate.value + estimate.low)):
        return ""
    return ", untested" if estimate.finding and estimate.finding.kind in UNTESTED else ", rough"


def _percent(value: float, satisfied: bool) -> str:
    """Two decimals, unless that would hide a violation."""
    return f"{value:.3g} %" if abs(value) > 1e6 or (not satisfied and value > -0.01) else f"{value:z.2f} %"


def _with_units(headings: list[str], rows: Table) -> Table:
    """The column of units is left out if it is empty."""
    kept = [k for k, heading in enumerate(headings) if heading != "unit" or any(row[k] for row in rows)]
    return [[row[k] for k in kept] for row in (headings, *rows)]


def _cut(table: Table) -> Table:
    head, *rows = table
    shown = [[shorten(cell, 60) for cell in row] for row in rows[:MAX_ROWS]]
    more = [[f"and {len(rows) - MAX_ROWS} more"] + [""] * (len(head) - 1)] if len(rows) > MAX_ROWS else []
    return [[heading.removeprefix(">") for heading in head], *shown, *more]
