"""What a result holds, and what it must say, where there are statistics or noise."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from optimizers.estimation.estimates import Estimate, Estimator
from optimizers.estimation.judge import EstimatingJudge, Standing
from optimizers.estimation.reach import reach_remarks
from optimizers.findings import Finding
from optimizers.numerics import computing
from optimizers.record.judge import Verdict
from optimizers.record.record import Record
from optimizers.results.randomness import undeclared_noise
from optimizers.results.remarks import feasibility_remarks
from problems.arrays import Array
from problems.constraints import Check
from problems.expressions import Expression
from problems.expressions.parser import Step
from problems.expressions.statistics import from_steps, lone_statistic
from problems.responses import Responses

FAR_PAST = 2.0  # times the allowed chance of failure: an interval that reaches so far deserves a warning


def estimated_fields(record: Record, best: Verdict, responses: Responses) -> dict[str, Any]:
    """The fields of `Result` that differ from those of the best analysis alone, with its own `findings`."""
    assert isinstance(record.judge, EstimatingJudge)
    with computing():
        standing, problem = record.judge.standing, record.problem
        if not len(standing.beliefs.X):
            return {}
        estimator = standing.estimator(best.analysis)
        sides = [(formula, 0, fun) for formula, fun in zip(problem.objectives, _funs(best), strict=True)]
        sides += [(c.constraint.quantity, c.entry or 0, c.value) for c in best.assessment.checks]
        estimates = {
            formula.text: _estimate(standing, estimator, formula, entry, value)
            for formula, entry, value in sides
            if not estimator.is_exact(formula)
        }
        errors = tuple(_error(standing, estimator, formula) for formula in problem.objectives)
        means = {
            name: estimator.values(from_steps([Step("name", name)]))[0]
            for name in responses
            if problem.is_noisy(name) and name not in problem.variables and name in problem.responses
        }
        said = _remarks(record, standing, best, [formula for formula, _, _ in sides])
        return {
            "fun_error": errors if problem.has_front else errors[0],
            "estimates": estimates,
            "responses": responses | {name: float(v[0]) if len(v) == 1 else v for name, v in means.items()},
            "findings": list(dict.fromkeys(said)),
        }


@dataclass(frozen=True)
class Means:
    """One noisy formula. The `means` (M,) and `intervals` (M, 2) are the designs', in ascending order.

    `analysed` holds what each analysis gave, `places` its design's place, and `best` the best design's.
    """

    label: str
    means: Array
    intervals: Array
    analysed: Array
    places: Array
    best: int
    limits: list[float]


def noisy_means(record: Record, best: int, most: int) -> list[Means]:
    """For the objectives and limited quantities that are plain, noisy and no arrays."""
    assert isinstance(record.judge, EstimatingJudge)
    problem, standing, found = record.problem, record.judge.standing, []
    designs = {record.key(design.x): design for design in standing.designs}
    analyses = [a for a in record.observations.good if record.key(a.x) in designs]
    formulas = {f.text: f for f in (*problem.objectives, *(c.quantity for c in problem.constraints))}
    for text, formula in formulas.items() if analyses and standing.has_errors else ():
        analysed = np.array([formula(a.responses | a.x) for a in analyses])
        if formula.has_statistics or analysed.ndim > 1 or standing.estimator(analyses[0]).is_exact(formula):
            continue
        with computing():
            means = {key: standing.estimator(a).values(formula)[0, 0] for key, a in designs.items()}
            order = sorted(designs, key=means.__getitem__)
            intervals = np.array([standing.estimator(designs[key]).interval(formula) for key in order])
        places = {a.number: order.index(record.key(a.x)) for a in analyses}
        own = [c.limit({}) for c in problem.constraints if c.quantity.text == text and not c.limit.names]
        limits, values = [v for v in own if isinstance(v, float)], np.array([means[key] for key in order])
        found.append(
            Means(text, values, intervals, analysed, np.array([*places.values()]), places[best], limits)
        )
    return found[:most]


def _funs(best: Verdict) -> tuple[float, ...]:
    return best.assessment.funs or (best.assessment.fun,)


def _estimate(
    standing: Standing, estimator: Estimator, formula: Expression, entry: int, value: float
) -> Estimate:
    if not standing.has_errors:
        return replace(Estimate.missing(Finding("noise-unknown")), value=value)
    found = estimator.estimate(formula, min(entry, estimator.values(formula).shape[1] - 1))
    # A design is judged with the parts that fail counted on the worse side.
    return replace(found, value=value) if math.isfinite(found.value + value) else found


def _error(standing: Standing, estimator: Estimator, formula: Expression) -> float:
    if estimator.is_exact(formula):
        return 0.0
    if estimator.obstacle(formula) or not standing.has_errors:
        return math.nan
    return float(estimator.error(formula)[0])


def _remarks(
    record: Record, standing: Standing, best: Verdict, formulas: list[Expression]
) -> Iterator[Finding]:
    problem, estimator, count = record.problem, standing.estimator(best.analysis), len(standing.beliefs.X)
    for formula in formulas:
        if obstacle := estimator.obstacle(formula):
            yield from (Finding("no-figure", formula=formula.text), obstacle)
            return
    yield from feasibility_remarks(problem, best.assessment)
    if problem.noisy:
        repeats = sum(analysis.x == best.analysis.x for analysis in record.observations.good)
        yield Finding("means-estimated", analyses=count, repeats=repeats)
        yield from (finding for _, finding in standing.beliefs.outliers)
        if not standing.has_errors:
            yield Finding("noise-unknown")
        if record.observations.repeats_agree():
            yield Finding("repeats-identical")
        yield from undeclared_noise(record)
    if problem.statistics:
        yield Finding("statistics-estimated", analyses=count)
        if best.feasible and not problem.noisy and count < standing.beliefs.enough_rows:
            yield Finding("intervals-wide", enough=standing.beliefs.enough_rows)
        if best.feasible:
            yield from estimator.cautions([*formulas, *(c.limit for c in problem.constraints)])
        yield from reach_remarks(standing.beliefs, estimator.x)
    if doubts := [doubt for formula in formulas for doubt in estimator.doubts(formula)]:
        yield from (Finding("estimates-doubted"), *doubts)
    for check in best.assessment.checks:
        side = check.constraint.quantity
        if check.constraint.equality and standing.has_errors and not estimator.is_exact(side):
            found = _estimate(standing, estimator, side, check.entry or 0, check.value)
            yield Finding(
                "equality-estimated", constraint=check.constraint.text, low=found.low, high=found.high
            )
    if best.feasible and (close := standing.doubtful_limits(best)):
        yield Finding("may-break", constraints=[check.constraint.text for check in close])
        yield from (finding for check in close for finding in far_past(estimator, check))


def far_past(estimator: Estimator, check: Check) -> Iterator[Finding]:
    """A limit on a chance may be a floor, as in chance(stress < 250) >= 0.999."""
    side = check.constraint.quantity
    if (statistic := lone_statistic(side)) and statistic.kind == "chance" and 0 < check.limit < 1:
        low, high = estimator.interval(side, check.entry or 0)
        ratio = (1 - low) / (1 - check.limit) if check.constraint.sign < 0 else high / check.limit
        if ratio > FAR_PAST:
            yield Finding("reliability-unsure", constraint=check.constraint.text, ratio=ratio)
