"""The ways in which a part may break the problem's limits."""

import re
from collections.abc import Mapping

import numpy as np

from problems.constraints import Comparison
from problems.errors import ProblemError, shorten, suggestion
from problems.expressions import Expression
from problems.expressions.statistics import Statistic, combined, lone_statistic
from problems.problem import Problem

_INSIDE = re.compile(r"[\s(]*`?\w+`?\s*\((.*)\)", re.DOTALL)


def breaches(problem: Problem) -> dict[str, Statistic]:
    """The chance of each, by the event in words. An array breaks its limit if any entry does."""
    found = {}
    for constraint in problem.constraints:
        settled = constraint.known and not problem.scatters.keys() & set(constraint.names)
        if not constraint.equality and not settled and (event := _breach(constraint)):
            found[event[0]] = Statistic("chance", combined("max", event[1]).steps)
    return found


def _breach(c: Comparison) -> tuple[str, Expression] | None:
    """None for a limit on a mean or the like, which no single part can break."""
    quantity, text = c.quantity, c.quantity.text
    if c.has_statistics:
        statistic, inside = lone_statistic(quantity), _INSIDE.match(text)
        if not statistic or not inside or c.limit.has_statistics or statistic.kind in ("expected", "std"):
            return None
        if statistic.kind == "chance":
            wanted = f"not ({inside[1]})", combined("negate", statistic.formula)
            return (inside[1], statistic.formula) if c.sign > 0 else wanted
        quantity, text = statistic.formula, inside[1].rpartition(",")[0]
    if c.sign > 0:
        return f"{text} > {c.limit.text}", combined("-", quantity, c.limit)
    return f"{text} < {c.limit.text}", combined("-", c.limit, quantity)


def read_statistic(problem: Problem, text: str) -> Expression:
    formula = problem.bound(Expression(text))
    if not formula.has_statistics:
        raise ProblemError(
            f"{shorten(text)!r} holds no statistic. Use expected(...), std(...), quantile(..., 0.99) or "
            "chance(... > ...)."
        )
    return formula


def _require_names(formula: Expression, known: list[str]) -> None:
    for name in formula.names:
        if name not in known:
            hint = suggestion(name, known) or f" There are {shorten(', '.join(known), 300)}."
            raise ProblemError(
                f"In {shorten(formula.text)!r}: there is no response or variable {name!r}.{hint}"
            )


def count_entries(formula: Expression, problem: Problem, sizes: Mapping[str, int]) -> int:
    """`sizes` are those of the responses."""
    ones = {name: np.ones(size) for name, size in sizes.items()}
    return np.size(formula(ones | dict.fromkeys(problem.variables, 1.0)))


def require_one_number(formula: Expression, problem: Problem, sizes: Mapping[str, int]) -> None:
    _require_names(formula, [*sizes, *problem.variables])
    if (entries := count_entries(formula, problem, sizes)) > 1:
        raise ProblemError(f"{shorten(formula.text)!r} has {entries} entries. Pick one, or use max(...).")
