"""A design, its responses and its margins, as tables on standard output."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from voropt.cli.console import print_table, safe_text, say

if TYPE_CHECKING:
    from optimizers import Result
    from problems import Problem
    from problems.constraints import Check

MAX_ROWS = 60


def counted(count: int) -> str:
    return f"{count} analys{'i' if count == 1 else 'e'}s"


def show_value(value: Any) -> str:
    if getattr(value, "ndim", 0):
        return f"{value.size} entries, {value.min():.6g} to {value.max():.6g}"
    return f"{value:.7g}" if isinstance(value, float) else str(value)


def show_duration(seconds: float) -> str:
    for size, unit in ((86400, "d"), (3600, "h"), (60, "min")):
        if seconds >= 1.5 * size:
            return f"{seconds / size:.{1 if seconds < 10 * size else 0}f} {unit}"
    return f"{seconds:.2g} s"


def print_result(result: "Result") -> None:
    from optimizers.results.display import tabulate_estimates, tabulate_ranges, with_error
    from optimizers.results.front import objectives_in_words
    from problems.errors import shorten

    if not result.problem.has_best:
        headers, *ranges = tabulate_ranges(result.problem, result.analyses)
        say("There is no objective, and so no best design. The responses took these values:", "bold")
        _print(headers, ranges, right=[1, 2])
        return
    if result.problem.has_front:
        best, objective = "Compromise", objectives_in_words(result.problem, result.fun)
        _print_front(result)
    elif result.problem.seeks_feasibility:
        best, objective = "Feasible design", "no objective"
    else:
        value = with_error(result.fun, result.fun_error, result.problem.units.after(result.problem.objective))
        best, objective = "Best design", f"{shorten(result.problem.objective.text, 60)} = {value}"
    kind = best if result.feasible else "Least violating design (NOT FEASIBLE)"
    source = "PREDICTED, not analysed" if "predicted" in result.settings else f"from analysis {result.number}"
    if result.problem.is_estimated and "predicted" not in result.settings:
        source = f"at the design of analysis {result.number}"
    say(f"{kind}: {objective}, {source}", "bold" if result.feasible else "bold red")
    print_design(result.problem, result.problem.flattened(result.x))
    print_checks(result.problem, result.checks)
    for headers, *rows in tabulate_estimates(result.problem, result.estimates):
        _print(headers, rows, right=[1])
    shown = {result.problem.objective.bare_name, *(c.constraint.quantity.bare_name for c in result.checks)}
    responses = result.problem.shown(result.responses)
    print_responses(result.problem, {name: value for name, value in responses.items() if name not in shown})


def _print_front(result: "Result") -> None:
    from optimizers.results.front import tabulate_front
    from optimizers.results.result import front_of

    if front := front_of(result):
        headers, *rows = tabulate_front(result.problem, front, result.number)
        some = f", of which {len(rows)} are shown and --json lists all" * (len(rows) < len(front))
        say(f"The front has {len(front)} design{'s' * (len(front) > 1)}{some}:", "bold")
        _print(headers, rows, right=range(len(headers) - 1))
        say()


def print_design(problem: "Problem", x: Mapping[str, Any]) -> None:
    from problems.variables import Random, is_named

    rows = []
    for name, variable in problem.variables.items():
        limits = "" if is_named(variable) else f"{variable.lower:.6g} to {variable.upper:.6g}"
        bounds = {variable.lower: "at lower bound", variable.upper: "at upper bound"}
        if variable.lower == variable.upper:
            limits, bounds = "constant", {}
        if scatter := getattr(variable, "scatter", None):
            kind = "not chosen" if isinstance(variable, Random) else limits
            limits = f"{kind}, std {scatter.std:.3g}"
        rows.append((name, show_value(x[name]), problem.units.of(name), limits, bounds.get(x[name], "")))
    _print_with_units(("variable", "value", "unit", "range", ""), rows, right=["value"])


def print_checks(problem: "Problem", checks: Sequence["Check"]) -> None:
    from problems.errors import shorten

    rows = []
    for check in checks if len(checks) <= MAX_ROWS else sorted(checks, key=lambda check: check.margin):
        margin = _percent(100 * check.margin, check.satisfied) if check.limit else f"{check.margin:.3g}"
        state = safe_text("active" if check.active else "", "yellow")
        state = state if check.satisfied else safe_text("BROKEN", "bold red")
        text = shorten(check.constraint.text) + ("" if check.entry is None else f" (entry {check.entry})")
        unit = problem.units.of(check.constraint.quantity)
        rows.append((text, show_value(check.value), show_value(check.limit), unit, margin, state))
    headers = ("constraint", "value", "limit", "unit", "margin", "")
    _print_with_units(headers, rows, right=["value", "limit", "margin"])


def print_responses(
    problem: "Problem", responses: Mapping[str, Any], remarks: Mapping[str, str] | None = None
) -> None:
    rows = [
        (name, show_value(value), problem.units.of(name), (remarks or {}).get(name, ""))
        for name, value in responses.items()
    ]
    _print_with_units(("response", "value", "unit", ""), rows, right=["value"])


def _percent(value: float, satisfied: bool) -> str:
    """Two decimals, unless that would hide a violation."""
    return f"{value:.3g} %" if abs(value) > 1e6 or (not satisfied and value > -0.01) else f"{value:z.2f} %"


def _print_with_units(headers: Sequence[str], rows: Sequence[Sequence[object]], right: Sequence[str]) -> None:
    """The column of units is left out if it is empty."""
    kept = [k for k, header in enumerate(headers) if header != "unit" or any(row[k] for row in rows)]
    headers = [headers[k] for k in kept]
    _print(headers, [[row[k] for k in kept] for row in rows], [headers.index(header) for header in right])


def _print(headers: Sequence[str], rows: Sequence[Sequence[object]], right: Sequence[int]) -> None:
    if rows:
        say()
        print_table(headers, rows[:MAX_ROWS], right)
    if len(rows) > MAX_ROWS:
        say(f"and {len(rows) - MAX_ROWS} more, which --json shows")
