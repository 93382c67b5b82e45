"""What the methods for statistics and for noise share."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from optimizers.adaptive.filling import Filler, hypercube_and_middle
from optimizers.adaptive.goal import goal_of
from optimizers.adaptive.uncertain.search import Search
from optimizers.estimation.inputs import Inputs
from optimizers.method import Context, Proposal, Stop
from optimizers.modelling.space import DesignSpace
from optimizers.record.estimating import EstimatingJudge, Standing, computing
from problems.arrays import Array
from problems.errors import ProblemError
from problems.variables import Design, is_named

MOST_INPUTS = 40
OPTIMUM = "optimum"  # the rule of a design that is meant as the answer, and the note of where that lay


@dataclass(frozen=True)
class UncertainOptions:
    """What `options` may hold.

    accuracy, patience : stop once `patience` analyses in a row have found the estimates that decide the
        answer known to this share of their range.
    initial : the number of analyses before the first model.
    """

    accuracy: Annotated[float, Field(gt=0, lt=1)] = 1e-3
    patience: Annotated[int, Field(ge=0)] | None = None
    initial: Annotated[int, Field(ge=2, le=100_000)] | None = None


class UncertainMethod:
    """A function of the record and the seed alone. A subclass gives `_propose` and `_usual_start`."""

    def __init__(self, context: Context) -> None:
        problem, self.record = context.problem, context.record
        self.context, self.options = context, context.read_options(UncertainOptions, "voronoi")
        if context.surrogate is not None:
            raise ProblemError(
                "With statistics or noise the method needs its own model, for the intervals. "
                "Leave out the surrogate."
            )
        self.space, self.inputs = DesignSpace(problem.known_part(), logarithmic=False), Inputs(problem)
        count = sum(
            1 + int(v.upper) if is_named(v) else 1
            for name, v in problem.variables.items()
            if v.lower < v.upper or (name in problem.scatters and problem.statistics)
        )
        if count > MOST_INPUTS:
            raise ProblemError(
                f"With statistics or noise, up to {MOST_INPUTS} inputs may vary, and {count} do. "
                "Make some constants."
            )
        self.initial = self.options.initial or self._usual_start(count)
        self.filler = Filler(context, self.space, self.initial, hypercube_and_middle)
        self._goal = goal_of(problem, self.options.accuracy)

    def propose(self) -> Proposal | Stop | None:
        if start := self.filler.start():
            return start
        judge = self.record.judge
        assert isinstance(judge, EstimatingJudge)
        with computing():
            return self._propose(judge.standing, self.filler.generator())

    def _usual_start(self, inputs: int) -> int:
        raise NotImplementedError

    def _propose(self, standing: Standing, rng: np.random.Generator) -> Proposal | Stop | None:
        raise NotImplementedError

    def history(self) -> list[Any]:
        """The analyses and the pending proposals, in the order of their proposal."""
        numbered = {a.number: a for a in self.record.analyses} | self.record.pending
        return [numbered[number] for number in sorted(numbered)]

    def search(self, standing: Standing, turn: int, confidence: float, rng: np.random.Generator) -> Search:
        """It starts where the last one ended."""
        problem, space = self.context.problem, self.space
        noted = next((h.notes[OPTIMUM] for h in reversed(self.history()) if OPTIMUM in h.notes), ())
        if len(noted) == len(problem.variables):
            start = space.unit(np.clip(noted, problem.lower, problem.upper))
        else:
            start = space.locate(standing.best.analysis.x) if standing.best else np.full(space.dimension, 0.5)
        front = np.array([v.assessment.funs for v in standing.front]).reshape(-1, len(problem.signs))
        start = space.round(np.clip(start, 0.0, 1.0))
        return Search(standing.beliefs, space, start, front * problem.signs, turn, confidence, rng)

    def settled_note(self, is_settled: bool) -> dict[str, object]:
        """It names the goal, since estimates that settled one problem say nothing of a changed one."""
        return {"settled": is_settled and self._goal}

    def has_settled(self) -> bool:
        """Whether enough proposals in a row have found today's problem settled."""
        patience, history = self.options.patience, self.history()
        if patience is None or self.record.pending:
            return False
        latest = history[-max(patience, 1) :]
        return len(history) > patience and all(h.notes.get("settled") == self._goal for h in latest)


def actual_design(context: Context, x: Design, codes: Array) -> Design | None:
    """x with the inputs that scatter at these codes, as it will be analysed; None if that is taken."""
    problem, record = context.problem, context.record
    moved = {
        n: float(code) for n, code in zip(problem.variables, codes, strict=True) if n in problem.scatters
    }
    design = problem.snap(problem.design(x | moved, within_bounds=False))
    return None if record.is_taken(design) or record.is_taken(record.as_told(design)) else design
