"""The default method: descents on the Voronoi blend by rule 1, with rules 2 and 3 in between."""

import warnings
import zlib
from dataclasses import asdict, dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import Field
from threadpoolctl import ThreadpoolController

from optimizers.adaptive.filling import Filler
from optimizers.adaptive.iteration import Iteration
from optimizers.adaptive.rules import SPARSE
from optimizers.adaptive.voronoi.descent import Descent
from optimizers.adaptive.voronoi.parts import PARTS, Parts
from optimizers.adaptive.voronoi.planner import descend, explore
from optimizers.method import Context, Proposal, Stop
from optimizers.modelling.modeller import MOST_INPUTS, Modeller
from problems.errors import ProblemError

MOST_WITH_GRADIENTS = 300


@dataclass(frozen=True)
class VoronoiOptions:
    """What `options` may hold.

    accuracy : a basin is finished when the gain predicted in it is below this share of the objective.
    patience : stop once the best basin is finished and this many analyses have not improved on it.
    initial : the number of designs analysed before the first model. Default: the variables plus 2.
    raw_inputs : give another library's regressor the problem's own units, not the unit box.
    """

    accuracy: Annotated[float, Field(gt=0, lt=1)] = 3e-5
    patience: Annotated[int, Field(ge=0)] | None = None
    initial: Annotated[int, Field(ge=2, le=100_000)] | None = None
    raw_inputs: bool = False


class VoronoiMethod:
    """A function of the record and the seed alone: its state travels in the notes of its proposals."""

    def __init__(self, context: Context, parts: Parts = PARTS) -> None:
        self.context, self.parts = context, parts
        self.options = context.read_options(VoronoiOptions, "voronoi")
        self.space = space = parts.space(context.problem)
        self._check_size(MOST_WITH_GRADIENTS)
        self._initial = self.options.initial or space.unknowns + 2
        # A large problem starts in the middle, so that a method which takes over can use that analysis.
        planned = self._initial if space.unknowns <= MOST_INPUTS or self.options.initial else 1
        self.filler = Filler(context, space, planned, parts.plan)
        self.modeller = Modeller(self.filler.samples, parts.model, context.surrogate, self.options.raw_inputs)
        self.samples = self.filler.samples
        self._goal = _goal(context)
        self._threads = ThreadpoolController()

    def propose(self) -> Proposal | Stop | None:
        samples = self.samples
        samples.refresh()
        if start := self.filler.start():
            return start
        has_gradient = self.modeller.has_gradients
        if len(samples) and not has_gradient:
            self._check_size(MOST_INPUTS)
        elif not has_gradient and self.space.unknowns > MOST_INPUTS and self.context.record.pending:
            return None  # the first analysis will tell whether there are gradients
        needed = max(self._initial - len(samples.failed) // 2, 2)
        if has_gradient and self.options.initial is None:
            needed = 1
        if len(samples) < needed or not samples.allowed.any() or not self.space.dimension:
            return self.filler.initial()

        state = self._latest_state()
        try:
            # The matrices are small, so more threads only wait for each other.
            with self._threads.limit(limits=1, user_api="blas"), np.errstate(all="ignore"):
                found = self._plan(state)
        except Exception as error:
            message = f"The surrogate failed ({error!r}), so the next design fills the emptiest place."
            warnings.warn(message, RuntimeWarning, stacklevel=2)
            found = None
        found = found or self.filler.emptiest(SPARSE)
        if isinstance(found, Stop):
            return found
        return Proposal(found.x, found.rule, {**found.notes, "descent": asdict(state)})

    def _plan(self, state: Descent) -> Proposal | Stop | None:
        state.absorb(self.samples)
        iteration, accuracy = (
            Iteration(self.filler, self.modeller, self.parts.explorer),
            self.options.accuracy,
        )
        return (
            descend(iteration, self.parts, state, accuracy)
            or self._converged(iteration.best)
            or explore(iteration, self.parts, state, accuracy)
        )

    def _converged(self, best: int) -> Stop | None:
        samples, patience = self.samples, self.options.patience
        if patience is None or not samples.feasible[best]:
            return None
        level = samples.f[best] + self.options.accuracy * samples.size_of(samples.f[best])
        since = len(samples) - 1 - int(np.argmax(samples.feasible & (samples.f <= level)))
        if since < patience:
            return None
        return Stop(
            f"Converged: no gain is predicted at the best design, and {since} later analyses found none."
        )

    def _latest_state(self) -> Descent:
        record = self.context.record
        entries: dict[int, Any] = {a.number: a for a in record.analyses} | record.pending
        numbers = [number for number, entry in entries.items() if "descent" in entry.notes]
        saved = entries[max(numbers)].notes["descent"] if numbers else {}
        if saved.get("goal") != self._goal or saved["seen"] > len(self.samples):
            return Descent(self._goal, seen=len(self.samples))
        return Descent(**saved)

    def _check_size(self, most: int) -> None:
        if self.space.unknowns > most:
            raise ProblemError(
                f"Method 'voronoi' takes {MOST_INPUTS} variables, or {MOST_WITH_GRADIENTS} when the "
                f"analysis returns gradients, and this problem has {self.space.unknowns}"
                f"{' (k names count as k - 1)' if self.space.named.any() else ''}. "
                "Use method 'conlin' for sizing a structure, or 'sqp' for any other smooth problem."
            )


def _goal(context: Context) -> int:
    """A checksum of all that a `Descent` depends on. Raise the first entry when its fields change."""
    problem = context.problem
    constraints = [(constraint.text, constraint.tolerance) for constraint in problem.constraints]
    return zlib.crc32(
        repr((2, problem.variables, problem.sign, problem.objective.text, constraints)).encode()
    )
