"""The curves of a least-squares fit: what was measured beside what the best design gives."""

from dataclasses import dataclass

import numpy as np

from problems.arrays import Array
from problems.expressions.squares import squared_terms
from voropt.report.findings.run import Run


@dataclass(frozen=True)
class FittedCurve:
    """`measured` is None, and `fitted` holds the residuals, where no data go with a response."""

    name: str
    abscissa: str
    at: Array
    fitted: Array
    measured: Array | None
    unit: str


def is_fit(run: Run) -> bool:
    return run.problem.sign > 0 and bool(squared_terms(run.problem.objective))


def fitted_curves(run: Run) -> list[FittedCurve]:
    """A term's first array response goes with its first data of that length.

    The abscissae are the nearest data of that length that no formula uses, looking back first.
    """
    problem, responses, curves = run.problem, run.best.responses, []
    terms, listed = squared_terms(problem.objective), list(problem.data)
    for term in terms:
        residuals = np.atleast_1d(term({**responses, **run.best_x}))
        size = len(residuals)
        if size < 2:
            continue
        name = next((n for n in term.names if np.size(responses.get(n, 0)) == size), "")
        measured = next((n for n in term.data_names if len(problem.data[n]) == size), "")
        place = listed.index(measured) if measured else 0
        spare = (n for n in [*listed[:place][::-1], *listed[place:]] if n not in problem.objective.data_names)
        abscissa = next((n for n in spare if len(problem.data[n]) == size), "")
        at = problem.data[abscissa] if abscissa else np.arange(size, dtype=float)
        if name and measured:
            curves.append(
                FittedCurve(
                    name,
                    abscissa or "entry",
                    at,
                    np.asarray(responses[name]),
                    problem.data[measured],
                    problem.units.of(name) or problem.units.of(measured),
                )
            )
        else:
            curves.append(
                FittedCurve(
                    name or "residual", abscissa or "entry", at, residuals, None, problem.units.of(term)
                )
            )
    return curves
