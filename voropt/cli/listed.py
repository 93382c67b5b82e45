"""What became of the user's own designs, as a table."""

from collections.abc import Sequence

import numpy as np

from optimizers.record.analysis import Analysis
from optimizers.record.record import Record
from optimizers.record.spending import shortfalls
from optimizers.results.display import Table, show_value
from problems.errors import shorten
from problems.variables import Design

MOST_VARIABLES, MOST_RESULTS = 3, 4  # columns, which fit a terminal; `voropt export` has them all


def tabulate_listed(record: Record, designs: Sequence[Design]) -> Table:
    """The variables that tell the designs apart, their first results, and whether each is feasible."""
    problem = record.problem
    keys = dict.fromkeys(map(record.key, designs))
    repeats = [a for a in record.analyses if problem.noisy and not a.withdrawn and record.key(a.x) in keys]
    analyses = dict.fromkeys(repeats or (a for a in map(record.find, designs) if a))
    varied = [name for name in problem.variables if len({x[name] for x in designs}) > 1][:MOST_VARIABLES]
    rows = {analysis: _results(record, analysis) for analysis in analyses}
    names = list(dict.fromkeys(name for results in rows.values() for name in results))[:MOST_RESULTS]
    table = [[">analysis", *(f">{shorten(name, 20)}" for name in (*varied, *names)), ""]]
    for analysis, results in rows.items():
        values = [show_value(analysis.x[name]) for name in varied]
        values += [f"{results[name]:.5g}" if name in results else "" for name in names]
        verdict = None if problem.is_estimated else record.judge.verdict(analysis)
        state = ", ".join(shortfalls(record, analysis)) or "BROKEN" * bool(verdict and not verdict.feasible)
        state = "failed" if record.failure(analysis) else state
        table.append([str(analysis.number), *values, state])
    return table


def _results(record: Record, analysis: Analysis) -> dict[str, float]:
    """The objectives and the limited quantities, and then the other responses that are one number."""
    problem, found = record.problem, {}
    if not problem.is_estimated and (verdict := record.judge.verdict(analysis)):
        funs = verdict.assessment.funs or [verdict.assessment.fun]
        found = {
            f.text: fun for f, fun in zip(problem.objectives, funs, strict=True) if problem.has_objective
        }
        found |= {
            c.constraint.quantity.text: c.value for c in verdict.assessment.checks if not c.constraint.known
        }
    shown = problem.shown(problem.with_derived_values(analysis.x, analysis.responses))
    return found | {name: float(value) for name, value in shown.items() if not np.ndim(value)}
