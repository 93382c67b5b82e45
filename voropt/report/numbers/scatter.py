"""The scatter at a study's design, from the analyses that it already has."""

import numpy as np

from optimizers.estimation.estimates import Estimate
from optimizers.findings import Finding
from optimizers.propagation.result import ANY, Propagation
from optimizers.record.analysis import ABOUT
from voropt.report.errors import ReportError
from voropt.report.numbers.run import Run


def scatter_of(run: Run) -> Propagation:
    """At the design that was last propagated, if the study has not run since; else at the best one."""
    problem, record = run.problem, run.record
    if not problem.scatters:
        raise ReportError("No input scatters. Give a variable scatter, or make it a distribution.")
    about = record.analyses[-1].notes.get(ABOUT, []) if record.analyses else []
    x = problem.decode(np.array(about)) if len(about) == len(problem.variables) else run.best_x
    found = Propagation(record, dict(x))
    if not found.estimator.beliefs.informed:
        raise ReportError(f"{Finding('too-few-analyses').statement} Run `voropt propagate` to add some.")
    return found


def chance_of_breaking(run: Run, found: Propagation) -> Estimate | None:
    """Of any limit, if it is the best design whose scatter has been propagated."""
    encode = run.problem.encode
    if not (found.nfev and run.result and np.array_equal(encode(found.x), encode(run.best_x))):
        return None
    chance = found.chances.get(ANY) or next(iter(found.chances.values()), None)
    return chance if chance and np.isfinite(chance.value) else None
