"""What must be said where one row decides the answer: that others contradict it, or that it was imported."""

from collections.abc import Iterator

import numpy as np

from optimizers.estimation.inputs import Inputs
from optimizers.findings import Finding
from optimizers.record.analysis import Analysis
from optimizers.record.observations import Status
from optimizers.record.record import Record

MOST_OF_FRONT = 50  # designs that are compared with their neighbours, each at the cost of a small fit


def row_remarks(record: Record, best: Analysis) -> Iterator[Finding]:
    problem = record.problem
    if not problem.has_best or hasattr(problem.analysis, "predicted"):
        return
    front = [verdict.analysis for verdict in record.judge.front() if verdict.analysis is not best]
    if best.imported and not any(a.x == best.x and not a.imported for a in record.observations.good):
        yield Finding("best-imported", analysis=best.number)
    if imported := sum(analysis.imported for analysis in front):
        yield Finding("front-imported", count=imported)
    if not problem.statistics:
        yield from _contradicted(record, [best, *front[:MOST_OF_FRONT]])


def _contradicted(record: Record, answers: list[Analysis]) -> Iterator[Finding]:
    """Of the repeatable responses. A noisy one's outlier is left out of its model, which says so."""
    from optimizers.posterior.outliers import MOST_ENTRIES, contradiction  # it loads SciPy

    problem, observations = record.problem, record.observations
    rows = np.flatnonzero(observations.placed() & (observations.status() == Status.GOOD))
    X = Inputs(problem).features(observations.x[rows])
    places = {observations.analyses[row]: place for place, row in enumerate(rows.tolist())}
    for name in (name for name in problem.responses if not problem.is_noisy(name)):
        Y = observations.values(name)[rows]
        for y in Y.T if Y.shape[1] <= MOST_ENTRIES and np.isfinite(Y).all() else ():
            for analysis in filter(places.__contains__, answers):
                if (usual := contradiction(X, y, places[analysis])) is not None:
                    figures = {"response": name, "value": y[places[analysis]], "usual": usual}
                    yield Finding("best-contradicted", analysis=analysis.number, **figures)
                    return
