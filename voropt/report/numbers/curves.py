"""The curves of a least-squares fit: what was measured beside what the best design gives."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from optimizers.modelling.identifiability import Identification
from problems.arrays import Array
from problems.expressions import Expression
from problems.expressions.squares import squared_terms
from voropt.report.numbers.run import Run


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


def lacks_intervals(found: Identification) -> bool:
    """Whether the parameters use up the measurements, so that none is left to show the noise."""
    return any(one.state == "determined" and np.isnan(one.error) for one in found.parameters)


def follows_data(run: Run) -> bool:
    """Whether the objective looks like a misfit of any form: it has a difference, data and a curve."""
    problem, objective = run.problem, run.problem.objective
    if problem.sign < 0 or run.result is None or ("apply", "-", 2) not in objective.steps:
        return False
    sizes = {np.size(run.result.responses.get(name, ())) for name in objective.names}
    return any(len(problem.data[name]) in sizes for name in objective.data_names)


def fitted_curves(run: Run) -> list[FittedCurve]:
    """The abscissae are the nearest data of the same length that no formula uses, looking back first."""
    problem, responses, curves = run.problem, run.best.responses, []
    terms, listed = squared_terms(problem.objective), list(problem.data)
    for term in terms:
        residuals = np.atleast_1d(term({**responses, **run.best_x}))
        size = len(residuals)
        if size < 2:
            continue
        data = [name for name in term.data_names if len(problem.data[name]) == size]
        name, measured = _matched(run, term, data)
        place = listed.index(measured or data[0]) if data else 0
        spare = (n for n in [*listed[:place][::-1], *listed[place:]] if n not in problem.objective.data_names)
        abscissa = next((n for n in spare if len(problem.data[n]) == size), "")
        along = abscissa or "entry", problem.data[abscissa] if abscissa else np.arange(size, dtype=float)
        if measured:
            fitted, unit = np.asarray(responses[name]), problem.units.of(name) or problem.units.of(measured)
            curves.append(FittedCurve(name, *along, fitted, problem.data[measured], unit))
        else:
            # A term bears the whole objective's text, whose unit is not its own.
            unit = problem.units.get(term.bare_name or "", "")
            curves.append(FittedCurve(term.bare_name or "residual", *along, residuals, None, unit))
    return curves


def _matched(run: Run, term: Expression, data: list[str]) -> tuple[str, str]:
    """A response, and the data that it must equal for the term to vanish. Others are weights or offsets."""
    responses = run.best.responses
    for name, measured in product(term.names, data):
        values = run.problem.data[measured]
        is_curve = np.size(responses.get(name, ())) == len(values)
        if is_curve and not np.any(term({**responses, **run.best_x, name: values})):
            return name, measured
    return "", ""
