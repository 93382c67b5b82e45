"""After a Latin hypercube, each design is the one that is expected to add most to the front."""

import warnings
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field
from threadpoolctl import ThreadpoolController

from optimizers.adaptive.filling import Filler, hypercube_and_middle
from optimizers.adaptive.front.model import fit_for_front
from optimizers.adaptive.front.planner import next_design
from optimizers.adaptive.goal import goal_of
from optimizers.adaptive.iteration import Iteration
from optimizers.adaptive.rules import SPARSE
from optimizers.findings import Finding
from optimizers.method import Context, Proposal, Stop
from optimizers.modelling.modeller import Modeller
from optimizers.modelling.space import DesignSpace
from optimizers.record.front import extent, hypervolume, undominated
from problems.arrays import Array
from problems.errors import ProblemError

MOST_INPUTS = 60


@dataclass(frozen=True)
class FrontOptions:
    """What `options` may hold.

    accuracy, patience : stop once `patience` analyses have added less than this share to the hypervolume.
    initial : the number of designs analysed before the first model. Default: the variables plus 2.
    raw_inputs : give another library's regressor the problem's own units, not the unit box.
    """

    accuracy: Annotated[float, Field(gt=0, lt=1)] = 5e-3
    patience: Annotated[int, Field(ge=0)] | None = None
    initial: Annotated[int, Field(ge=2, le=100_000)] | None = None
    raw_inputs: bool = False


class FrontMethod:
    """A function of the record and the seed alone. It keeps no state, so the objectives may change."""

    def __init__(self, context: Context) -> None:
        self._options = options = context.read_options(FrontOptions, "voronoi")
        self._space = space = DesignSpace(context.problem, start=context.x0)
        if space.unknowns > MOST_INPUTS:
            raise ProblemError(
                f"With several objectives, method 'voronoi' takes {MOST_INPUTS} variables, and this problem "
                f"has {space.unknowns}. Make some constants, or use method 'ga'."
            )
        self._initial = options.initial or space.unknowns + 2
        self._filler = Filler(context, space, self._initial, hypercube_and_middle)
        self._samples = self._filler.samples
        self._modeller = Modeller(self._samples, fit_for_front, context.surrogate, options.raw_inputs)
        self._threads = ThreadpoolController()
        self._goal = goal_of(context.problem)
        self._warned = False

    def propose(self) -> Proposal | Stop:
        filler, samples = self._filler, self._samples
        samples.refresh()
        self._warn_of_penalty()
        if start := filler.start():
            return start
        needed = max(self._initial - len(samples.failed) // 2, 2)
        if (~samples.penalised).sum() < needed or not samples.allowed.any() or not self._space.dimension:
            return filler.initial()
        with self._threads.limit(limits=1, user_api="blas"), np.errstate(all="ignore"):
            values = samples.formulation.objectives(samples.x, samples.y)
            feasible = np.flatnonzero(samples.feasible)
            front = feasible[undominated(values[feasible])]
            if stop := self._stop(values, front):
                return stop
            try:
                found = next_design(Iteration(filler, self._modeller), values, front)
            except Exception as error:
                warnings.warn(
                    Finding("model-failed", error=repr(error), count=1).plain, RuntimeWarning, stacklevel=2
                )
                found = None
        chosen = found or filler.emptiest(SPARSE)
        return chosen if isinstance(chosen, Stop) else Proposal(chosen.x, chosen.rule, {"front": self._goal})

    def _stop(self, values: Array, front: Array) -> Stop | None:
        """Only analyses that were chosen for today's problem count as tries at improving its front."""
        samples, patience = self._samples, self._options.patience
        if patience is None or not len(front):
            return None
        tries = [row for row, a in enumerate(samples.analyses) if a.notes.get("front") == self._goal]
        if len(tries) < max(patience, 1):
            return None
        before = np.flatnonzero(samples.feasible[: tries[-max(patience, 1)]])
        scale = extent(values[front])
        if hypervolume(values[before], *scale) < (1 - self._options.accuracy) * hypervolume(
            values[front], *scale
        ):
            return None
        return Stop(Finding("front-settled", analyses=max(patience, 1), accuracy=self._options.accuracy))

    def _warn_of_penalty(self) -> None:
        if not self._warned and (penalty := self._samples.describe_penalty()):
            self._warned = True
            warnings.warn(penalty.plain, stacklevel=2)
