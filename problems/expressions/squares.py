"""Recognising a sum of squares, which makes a problem a least-squares fit."""

from collections.abc import Sequence

from problems.expressions.expression import Expression
from problems.expressions.parser import Step
from problems.expressions.statistics import from_steps

Steps = Sequence[Step]
MOST_STEPS = 1000  # the search recurses, and copies the steps of every term


def squared_terms(formula: Expression) -> list[Expression]:
    """The residuals whose squares the formula adds up, or none if it does not.

    It takes ``sum(r**2)`` and ``mean(r**2)``, sums of these with weights, which join the residuals, and a
    square root of the whole.
    """
    steps = formula.steps[:-1] if formula.steps[-1] == Step("apply", "sqrt", 1) else formula.steps
    terms = None if formula.has_statistics or len(steps) > MOST_STEPS else _terms(steps)
    pooled = any(step.kind == "apply" and step.what in ("sum", "mean") for step in steps)
    return [from_steps(term, formula.text) for term in terms or () if pooled or len(terms or ()) > 2]


def _terms(steps: Steps) -> list[Steps] | None:
    operation, parts = steps[-1], _arguments(steps)
    if operation.kind != "apply":
        return None
    if operation.what in ("**", "pow"):
        return [parts[0]] if tuple(parts[1]) == (Step("number", 2.0),) else None
    if operation.what == "+":
        first, second = map(_terms, parts)
        return first + second if first and second else None
    if operation.what == "sum":
        return _terms(parts[0])
    if operation.what == "mean":
        count = [*parts[0], Step("number", 0.0), Step("apply", "**", 2), Step("apply", "sum", 1)]
        return _weighted(_terms(parts[0]), "/", count)
    if operation.what == "*" and not _varies(parts[0]):
        return _weighted(_terms(parts[1]), "*", parts[0])
    if operation.what in ("*", "/") and not _varies(parts[1]):
        return _weighted(_terms(parts[0]), operation.what, parts[1])
    return None


def _weighted(terms: list[Steps] | None, operator: str, weight: Steps) -> list[Steps] | None:
    scaling = [*weight, Step("apply", "sqrt", 1), Step("apply", operator, 2)]  # w r^2 = (sqrt(w) r)^2
    return terms and [[*term, *scaling] for term in terms]


def _varies(steps: Steps) -> bool:
    return bool(from_steps(steps).names)


def _arguments(steps: Steps) -> list[Steps]:
    """The steps of each argument of the last operation."""
    starts: list[int] = []
    for place, step in enumerate(steps[:-1]):
        starts[len(starts) - step.arguments :] = [starts[-step.arguments] if step.arguments else place]
    return [steps[start:end] for start, end in zip(starts, [*starts[1:], -1], strict=False)]
