"""What a rule has to go on."""

import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from optimizers.adaptive.filling import Filler, Offer
from optimizers.adaptive.optimum import Box, tentative_optimum
from optimizers.method import Context, Proposal
from optimizers.modelling.approximate import ApproximateProblem
from optimizers.modelling.modeller import Modeller
from optimizers.record.analysis import Analysis
from optimizers.search.sqp import Solution
from problems.arrays import Array
from problems.expressions import Expression
from problems.problem import Problem
from problems.variables import Design
from surrogate.voronoi.focused.nearby import COINCIDENT

# Given its recipe's kind of `Iteration`, it offers a design, a stop or a wait; or None, for the next rule.
Rule = Callable[[Any], Offer | None]

LEAST_PATIENCE, PATIENCE_PER_VARIABLE = 10, 5  # they trade the chance of a better basin against analyses
TRIES = 10  # of a rule's points: if so many are taken already, it has nothing new to offer


@dataclass(frozen=True)
class Run:
    """What lasts from one iteration to the next. `cache` may hold only what could be worked out again."""

    context: Context
    options: Any
    initial: int
    filler: Filler
    modeller: Modeller
    cache: dict[str, Any] = field(default_factory=dict)


class Iteration:
    """The samples as they stand for one choice of a design. Each goal adds what its own rules share.

    Attributes
    ----------
    sites : every point that is taken, pending ones too.
    history : the analyses and the pending proposals, in the order of their proposal.
    best, incumbent : the best sample, and its objective, which is infinite unless it is feasible.
    """

    def __init__(self, run: Run) -> None:
        self.run, self.options, self.filler, self.modeller = run, run.options, run.filler, run.modeller
        self.problem, self.record = run.context.problem, run.context.record
        self.samples, self.space, self.known = run.filler.samples, run.filler.space, run.filler.known
        self.rng = run.filler.generator()
        self.samples.refresh()

    def notes(self) -> dict[str, Any]:
        """What the journal should keep with the design, whichever rule chose it."""
        return {}

    @cached_property
    def sites(self) -> Array:
        return np.clip(self.samples.occupied(), 0.0, 1.0)

    @cached_property
    def history(self) -> list[Analysis | Proposal]:
        numbered = {analysis.number: analysis for analysis in self.record.analyses} | self.record.pending
        return [numbered[number] for number in sorted(numbered)]

    def goal(self, *settings: object) -> int:
        """A checksum of all that decides which design is best, and of the rule's own `settings`.

        The user may change the problem between runs, so a note is believed only while this is the same.
        """
        if self.record.revised:  # samples have moved, and a check may rest on one that is gone
            settings = (*settings, self.record.revised)
        if (key := f"goal {settings}") not in self.run.cache:
            self.run.cache[key] = goal_checksum(self.problem, settings)
        return self.run.cache[key]

    @property
    def patience(self) -> int | None:
        """The option as a number."""
        usual = LEAST_PATIENCE + PATIENCE_PER_VARIABLE * len(self.problem.variables)
        return usual if self.options.patience == "auto" else self.options.patience

    def latest(self, note: str, default: Any = None) -> Any:
        """The note as the last design that has it gave it."""
        return next((entry.notes[note] for entry in reversed(self.history) if note in entry.notes), default)

    def awaits(self, *rules: str) -> int:
        """How many designs of these rules are pending."""
        return sum(proposal.rule in rules for proposal in self.record.pending.values())

    @cached_property
    def best(self) -> int:
        return int(self.samples.ranking()[0])

    @cached_property
    def incumbent(self) -> float:
        return float(self.samples.f[self.best]) if self.samples.feasible[self.best] else np.inf

    def landings(self, points: Iterable[Array]) -> Iterator[tuple[Design, Array]]:
        """The new designs that the points give, each with the point that would really be analysed."""
        for u in points:
            if design := self.known.admit(u):
                landed = self.space.locate(self.record.as_told(design))
                if self.clearance(landed) > COINCIDENT:
                    yield design, landed

    def region(self, centre: int, radius: float) -> Box:
        return self.space.region(self.samples.u[centre], radius)

    def search(self, problem: ApproximateProblem, start: Array, box: Box) -> Solution:
        """The tentative optimum x* within the box."""
        return tentative_optimum(problem, start[None], box, self.rng)

    def clearance(self, u: Array) -> float:
        """The max-norm distance from u to the nearest point that is taken."""
        return float(self.space.distances(self.samples.occupied(), u).min())

    def first_new(
        self, points: Iterable[Array], rule: str, notes: Mapping[str, Any] | None = None
    ) -> Proposal | None:
        return next((Proposal(x, rule, notes or {}) for x, _ in self.landings(islice(points, TRIES))), None)


def goal_checksum(problem: Problem, settings: tuple[object, ...]) -> int:
    constraints = [(c.text + _within(problem, c.quantity, c.limit), c.tolerance) for c in problem.constraints]
    named = (problem.derived.get(objective.text, objective) for objective in problem.objectives)
    objectives = [formula.text + _within(problem, formula) for formula in named], problem.signs.tolist()
    scatters = [scatter.to_data() for scatter in problem.scatters.values()]
    stated = settings, problem.variables, scatters, objectives, constraints, problem.noisy
    return zlib.crc32(b"".join(values.tobytes() for values in problem.data.values()) + repr(stated).encode())


def _within(problem: Problem, *formulas: Expression) -> str:
    """What the derived values in these formulas stand for. One that is only shown changes no goal."""
    using = (f for f in formulas if problem.derived and problem.derived.keys() & Expression(f.text).names)
    return "".join(repr(formula.steps) for formula in using)
