"""The statistics in a formula: ``expected``, ``std``, ``quantile`` and ``chance``."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache

from problems.expressions.expression import Expression
from problems.expressions.parser import Step


@dataclass(frozen=True)
class Statistic:
    """Of the formula whose `steps` these are. That of a chance is positive where the event happens."""

    kind: str
    steps: tuple[Step, ...]
    level: float = 0.0

    @cached_property
    def formula(self) -> Expression:
        return from_steps(self.steps)

    @cached_property
    def key(self) -> str:
        """A name for it, which no formula can hold."""
        return f"`{self!r}"

    def as_formula(self) -> Expression:
        level = [Step("number", self.level)] * (self.kind == "quantile")
        return from_steps([*self.steps, *level, Step("apply", self.kind, 1 + len(level))])


def from_steps(steps: Iterable[Step], text: str = "a statistic") -> Expression:
    return Expression(text, steps)


def combined(operation: str, *formulas: Expression) -> Expression:
    steps = [step for formula in formulas for step in formula.steps]
    return from_steps([*steps, Step("apply", operation, len(formulas))], formulas[0].text)


@lru_cache(maxsize=256)
def split_statistics(formula: Expression) -> tuple[Expression, tuple[Statistic, ...]]:
    """The formula with each statistic replaced by its `key` as a name, and those statistics."""
    steps: list[Step] = []
    starts: list[int] = []  # where each value on the stack begins
    found = []
    for step in formula.steps:
        start = starts[-step.arguments] if step.kind == "apply" else len(steps)
        starts[len(starts) - step.arguments :] = [start]
        if step.is_statistic:
            level = float(steps.pop().what) if step.what == "quantile" else 0.0
            found.append(Statistic(str(step.what), tuple(steps[start:]), level))
            steps[start:] = [Step("name", found[-1].key)]
        else:
            steps.append(step)
    return from_steps(steps, formula.text), tuple(dict.fromkeys(found))


def lone_statistic(formula: Expression) -> Statistic | None:
    """The statistic that the formula consists of, if it is no more than that."""
    outer, statistics = split_statistics(formula)
    return statistics[0] if statistics and len(outer.steps) == 1 else None
