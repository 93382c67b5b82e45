"""How well each loop's guess and output agree."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from optimizers.findings import Finding
from optimizers.record.judge import Verdict
from problems.constraints import Check
from problems.problem import Problem
from problems.stages import closes_loop, guesses

ON_BOUND = 1e-6  # of the range: six printed digits cannot tell such a value from the bound


class Loop(NamedTuple):
    """The `check` has the output as its value and the guess as its limit; of an array, the worst entry's."""

    guess: str
    stage: str | None
    check: Check


def loops_among(problem: Problem, checks: Iterable[Check]) -> list[Loop]:
    """The checks that close a loop."""
    return [
        Loop(check.constraint.limit.text, problem.stage_giving(check.constraint.quantity.text), check)
        for check in checks
        if closes_loop(problem.stages, check.constraint)
    ]


def guess_entries(problem: Problem) -> list[str]:
    """The scalar variables that are guesses."""
    names = guesses(problem.stages)
    return [name for name in problem.variables if name in names or name.rpartition("[")[0] in names]


def loop_remarks(problem: Problem, best: Verdict) -> Iterator[Finding]:
    """A guess's range is meant as a hint, so the user must hear if it has acted as a limit."""
    for name in guess_entries(problem) if problem.has_best else ():
        variable, value = problem.variables[name], best.analysis.x[name]
        if min(value - variable.lower, variable.upper - value) <= ON_BOUND * (
            variable.upper - variable.lower
        ):
            yield Finding("guess-on-bound", guess=name, value=value)
