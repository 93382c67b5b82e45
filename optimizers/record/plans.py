"""Designs that are settled before any is analysed: a user's list, a factorial plan or a sweep."""

import math
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, Self

import numpy as np

from optimizers.arguments import whole_number
from optimizers.record.analysis import LISTED, Analysis, Proposal
from optimizers.record.record import COST_DIGITS, Record
from problems.array_variables import entry_names
from problems.arrays import is_listed
from problems.errors import ProblemError, shorten, suggestion
from problems.problem import Problem
from problems.variables import Choice, Design, Variable, is_named

FACTORIAL, SWEEP = "factorial", "sweep"  # the methods, and the rules of their designs
GRID = "grid"  # the note that holds a `Grid`, on the first design that is proposed from it
USUAL_LEVELS = {FACTORIAL: 2, SWEEP: 5}  # the fewest that show an interaction, and a curve's shape
LARGEST = 100_000  # designs: a larger plan is a slip, and listing it could fill the memory


@dataclass(frozen=True)
class Grid:
    """The `levels` of the variables that move. The others stay at `base`."""

    kind: str
    base: Design
    levels: dict[str, list[Any]]

    @classmethod
    def of(cls, kind: str, problem: Problem, start: Design | None, levels: Any) -> Self:
        """`levels` is a count for every variable, or a count or a list for each of some."""
        middle = {name: _spaced(v, 3)[0 if is_named(v) else 1] for name, v in problem.variables.items()}
        base = start or problem.snap(middle)
        if not isinstance(levels, Mapping):
            levels = whole_number("The option 'levels'", USUAL_LEVELS[kind] if levels is None else levels, 2)
            levels = {name: levels for name, v in problem.variables.items() if v.lower < v.upper}
        elif not levels:
            raise ProblemError("The option 'levels' names no variable. Give it as { width = 3 }.")
        found = {}
        for key, given in levels.items():
            size = problem.array_sizes.get(key)
            for name in entry_names(key, size) if size else [key]:
                values = (problem.snap(base | {name: v})[name] for v in _values(problem, base, name, given))
                found[name] = sorted(set(values), key=problem.variables[name].encode)
        return cls(kind, base, found)

    @property
    def size(self) -> int:
        if self.kind == FACTORIAL:
            return math.prod(map(len, self.levels.values()))
        return 1 + sum(len(set(values) - {self.base[name]}) for name, values in self.levels.items())

    def designs(self) -> Iterator[Design]:
        if self.kind == FACTORIAL:
            for values in product(*self.levels.values()):
                yield self.base | dict(zip(self.levels, values, strict=True))
            return
        yield self.base
        for name, levels in self.levels.items():
            yield from (self.base | {name: value} for value in levels if value != self.base[name])


@dataclass(frozen=True)
class Plan:
    """The `designs` to analyse under one `rule`, without those of a `grid` that break a known constraint."""

    rule: str
    designs: Sequence[Design]
    grid: Grid | None = None

    @classmethod
    def on(cls, grid: Grid, problem: Problem) -> Self:
        if grid.size > LARGEST:
            size = f"{grid.size:,}" if grid.size < 10**15 else f"over 1e{len(str(grid.size)) - 1}"
            raise ProblemError(
                f"The {grid.kind} plan has {size} designs, and at most {LARGEST:,} are taken. "
                "Give fewer levels, name fewer variables in the option 'levels', or use method 'explore'."
            )
        kept = [x for x in grid.designs() if not broken_known(problem, x)]
        if not kept:
            raise ProblemError(
                f"Every design of the {grid.kind} plan breaks a constraint on the variables, such as "
                f"{broken_known(problem, next(grid.designs()))}. List values that meet it in the option "
                "'levels'."
            )
        return cls(grid.kind, kept, grid)

    def remaining(self, record: Record) -> list[Design]:
        """Those still to be handed out. A list repeats a noisy design as often as it names it."""
        repeats = self.rule == LISTED and record.problem.noisy
        entries: list[Analysis | Proposal] = [a for a in record.analyses if not a.withdrawn]
        entries += record.pending.values()
        had = Counter(record.key(entry.x) for entry in entries if repeats and entry.rule == LISTED)
        wanted, left = Counter[tuple[Any, ...]](), []
        for x in self.designs:
            wanted[key := record.key(x)] += 1
            is_new = wanted[key] == 1 and record.may_propose(Proposal(x, self.rule))
            if wanted[key] > had[key] if repeats else is_new:
                left.append(x)
        return left

    def budget_needed(self, record: Record) -> int:
        """To finish the plan. Less will do if its designs share the runs of stages."""
        cost = sum(record.cost_of(Proposal(x, self.rule)) for x in self.remaining(record))
        return math.ceil(round(record.committed + cost, COST_DIGITS))

    def check(self, record: Record, budget: int | None) -> None:
        """Refuse a plan that the budget would cut short, since a part of one answers little."""
        used, new = math.ceil(record.committed), len(self.remaining(record))
        if new and budget is not None and (needed := self.budget_needed(record)) > budget:
            raise ProblemError(
                f"The {f'{self.rule} plan' if self.grid else 'list'} has {len(self.designs):,} designs"
                + f", of which {new:,} are new" * (new < len(self.designs))
                + f", but the budget is {budget:,}"
                + f", and {used:,} of it are used" * bool(used)
                + f". It needs a budget of {needed}, or fewer {'levels' if self.grid else 'designs'}."
            )
        if self.grid and (skipped := self.grid.size - len(self.designs)):
            warnings.warn(
                f"{skipped} of the plan's {self.grid.size} designs break a constraint on the variables, and "
                "are left out.",
                stacklevel=3,
            )
        problem = record.problem
        rows = [(row, text) for row, x in enumerate(self.designs, 1) if (text := broken_known(problem, x))]
        if rows:
            warnings.warn(
                f"Row {rows[0][0]} of the designs breaks {rows[0][1]}"
                + f", and {len(rows) - 1} more break such a constraint" * (len(rows) > 1)
                + ". A listed design is analysed all the same.",
                stacklevel=3,
            )


def broken_known(problem: Problem, x: Design) -> str:
    """The text of the first constraint on the variables alone that x breaks, or ""."""
    return next((shorten(c.text) for c in problem.constraints if c.known and not c.check(x).satisfied), "")


def _values(problem: Problem, base: Design, name: str, given: Any) -> list[Any]:
    if name not in problem.variables:
        hint = suggestion(name, [*problem.variables, *problem.array_sizes])
        raise ProblemError(f"The option 'levels' names {name!r}, which is no variable.{hint}")
    if is_listed(given) and len(given):
        return [problem.design(base | {name: value}, "The option 'levels'")[name] for value in given]
    count = whole_number(f"The number of levels of {name!r}", given, 2)
    if count > LARGEST:
        raise ProblemError(f"{name!r} has {count:,} levels, and a plan has at most {LARGEST:,} designs.")
    variable = problem.variables[name]
    return (
        list(variable.values)
        if isinstance(variable, Choice) and is_named(variable)
        else _spaced(variable, count)
    )


def _spaced(variable: Variable, count: int) -> list[Any]:
    """From one bound to the other. A catalogue is divided by its entries, and not by their sizes."""
    if isinstance(variable, Choice):
        return [variable.values[round(k)] for k in np.linspace(0, len(variable.values) - 1, count)]
    spread = np.geomspace if getattr(variable, "log", False) else np.linspace
    # Twelve digits turn 0.30000000000000004 into what the user would have typed.
    inner = [float(f"{code:.12g}") for code in spread(variable.lower, variable.upper, count)[1:-1]]
    return [variable.decode(code) for code in (variable.lower, *inner, variable.upper)]
