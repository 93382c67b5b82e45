"""The intervals of a least-squares fit's parameters, for its result."""

import math
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from optimizers.errors import NoFigureError
from optimizers.findings import Finding
from optimizers.numerics import computing
from optimizers.record.judge import Verdict
from optimizers.record.record import Record
from problems.expressions.squares import squared_terms

if TYPE_CHECKING:
    from optimizers.estimation.estimates import Estimate


def fitted_parameters(record: Record, best: Verdict) -> tuple[dict[str, "Estimate"], list[Finding]]:
    """By name, with what must be said of them. There are none unless a fit to measurements has settled."""
    problem, analysis = record.problem, best.analysis
    is_fit = problem.has_objective and not problem.has_front and problem.sign > 0 and problem.responses
    terms = squared_terms(problem.objective) if is_fit else []
    if sum(np.size(term({**analysis.responses, **analysis.x})) for term in terms) <= len(problem.variables):
        return {}, []
    # These load the models, for which no other result should wait.
    from optimizers.estimation.estimates import Estimate
    from optimizers.modelling.fitted import FittedProblem
    from optimizers.modelling.identifiability import identify

    with suppress(NoFigureError, np.linalg.LinAlgError), computing():
        found, estimates = identify(FittedProblem(record)), {}
        loose = [one.name for one in found.parameters if one.state == "undetermined"]
        for one in found.parameters:
            if one.name in loose:
                estimates[one.name] = Estimate.missing(Finding("parameters-undetermined", names=[one.name]))
            elif math.isfinite(one.error):
                value, error = float(one.value), float(one.error)
                estimates[one.name] = Estimate(value, value - error, value + error)
        said = [Finding("parameters-undetermined", names=loose)] * bool(loose)
        return estimates, said + [Finding("residuals-alike")] * bool(found.systematic)
    return {}, []
