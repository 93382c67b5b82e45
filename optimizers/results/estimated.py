"""What a result holds, and what it must say, where there are statistics or noise."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from optimizers.estimation.estimates import Estimate, Estimator
from optimizers.estimation.noise import repeats_agree
from optimizers.estimation.reach import reach_remarks
from optimizers.record.estimating import EstimatingJudge, Standing, computing
from optimizers.record.judge import Verdict
from optimizers.record.record import Record
from optimizers.results.remarks import MAY_BREAK, remarks
from problems.arrays import Array
from problems.errors import shorten
from problems.expressions import Expression
from problems.expressions.parser import Step
from problems.expressions.statistics import from_steps
from problems.responses import Responses

NO_ERRORS = "There are too few analyses to tell the noise from the variables' effect, so no error is given."
FIXED_SEED = (
    "Warning: every repeat gave exactly the same values. If the analysis draws the same random numbers each "
    "time, their effect is in the estimates, and not in the errors. Give each analysis its own seed."
)


def estimated_fields(record: Record, best: Verdict, message: str, responses: Responses) -> dict[str, Any]:
    """The fields of `Result` that differ from those of the best analysis alone."""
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
            "message": " ".join([message, *dict.fromkeys(said), *map(str, standing.beliefs.remarks)]).strip(),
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
    analyses = [a for a in record.usable if record.key(a.x) in designs]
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
        return Estimate(value, math.nan, math.nan, NO_ERRORS)
    found = estimator.estimate(formula, min(entry, estimator.values(formula).shape[1] - 1))
    # A design is judged with the parts that fail counted on the worse side.
    return replace(found, value=value) if math.isfinite(found.value + value) else found


def _error(standing: Standing, estimator: Estimator, formula: Expression) -> float:
    if estimator.is_exact(formula):
        return 0.0
    if estimator.obstacle(formula) or not standing.has_errors:
        return math.nan
    return float(np.sqrt(np.mean((estimator.draws(formula) - estimator.values(formula)[0]) ** 2)))


def _repeats_show_no_noise(standing: Standing) -> bool:
    problem, beliefs = standing.problem, standing.beliefs
    names = list(filter(problem.is_noisy, problem.responses))
    Y = np.array([np.hstack([0.0, *(one[name] for name in names)]) for one in beliefs.responses])
    return bool(names) and repeats_agree(beliefs.X, Y)


def _remarks(record: Record, standing: Standing, best: Verdict, formulas: list[Expression]) -> Iterator[str]:
    problem, estimator, count = record.problem, standing.estimator(best.analysis), len(standing.beliefs.X)
    if obstacles := [(f, note) for f in formulas if (note := estimator.obstacle(f))]:
        yield "No design is known to be feasible."
        yield f"There is no figure for {shorten(obstacles[0][0].text)}. {obstacles[0][1]}"
        return
    yield from remarks(problem, best.assessment)
    if problem.noisy:
        repeats = sum(analysis.x == best.analysis.x for analysis in record.usable)
        yield (
            f"The noisy responses that the formulas use are estimated means, from a model of "
            f"{count} analyses, "
            f"{repeats} of them at this design."
        )
        if not standing.has_errors:
            yield NO_ERRORS
        if _repeats_show_no_noise(standing):
            yield FIXED_SEED
    if problem.statistics:
        yield (
            f"The nominal design was analysed. Its statistics are estimates from a model of {count} "
            "analyses, "
            "with the inputs taken as independent."
        )
        if best.feasible and not problem.noisy and count < (enough := standing.beliefs.enough_rows):
            yield (
                f"Below {enough} analyses the intervals may be kept wide, and the design more cautious than "
                "it need be. Raise the budget."
            )
        yield from map(str, reach_remarks(standing.beliefs, estimator.x))
    for formula in formulas:
        yield from (f"Warning: the estimates may be wrong. {doubt}" for doubt in estimator.doubts(formula))
    for check in best.assessment.checks:
        side = check.constraint.quantity
        if check.constraint.equality and standing.has_errors and not estimator.is_exact(side):
            found = _estimate(standing, estimator, side, check.entry or 0, check.value)
            yield (
                f"{shorten(check.constraint.text)} is judged by an estimate. "
                f"The true value may be anywhere from {found.low:.4g} to {found.high:.4g}."
            )
    if best.feasible and (close := standing.doubtful_limits(best)):
        named = ", ".join(shorten(check.constraint.text) for check in close[:4]) + " and more" * (
            len(close) > 4
        )
        yield f"{MAY_BREAK} {named}. For more margin, tighten the limit."
