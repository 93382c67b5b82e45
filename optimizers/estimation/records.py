"""Making a record with the judge that its problem needs."""

from collections.abc import Iterable

from optimizers.record.analysis import Analysis
from optimizers.record.record import Record
from problems.problem import Problem


def judged_record(problem: Problem, analyses: Iterable[Analysis] = ()) -> Record:
    """Where there are statistics or noise, no analysis speaks for itself, and the judge needs models."""
    if not problem.is_estimated:
        return Record(problem, analyses)
    from optimizers.estimation.judge import EstimatingJudge  # a worker process should not load the models

    return Record(problem, analyses, EstimatingJudge)
