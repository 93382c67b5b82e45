"""The default method: descents on the Voronoi blend by rule 1, with rules 2 and 3 in between."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import Field
from threadpoolctl import ThreadpoolController

from optimizers.adaptive.filling import Filler
from optimizers.adaptive.goal import goal_of
from optimizers.adaptive.iteration import Iteration
from optimizers.adaptive.rules import PROBE, SPARSE
from optimizers.adaptive.voronoi.choices import neglected_name
from optimizers.adaptive.voronoi.decision import Decision
from optimizers.adaptive.voronoi.descent import STATE_VERSION, Descent, Verification
from optimizers.adaptive.voronoi.parts import PARTS, Parts
from optimizers.adaptive.voronoi.planner import check_or_resume, descend, explore
from optimizers.adaptive.voronoi.sweeping import opening_probe
from optimizers.adaptive.voronoi.verification import VERIFIED, concerns_best, verify
from optimizers.findings import Finding
from optimizers.method import Context, Proposal, Stop
from optimizers.modelling.modeller import Modeller
from problems.errors import ProblemError

MOST_INPUTS, MOST_WITH_GRADIENTS = 200, 300
UNVERIFIED_PATIENCE = 2  # times the patience, before a run gives up on a design that failed the check


@dataclass(frozen=True)
class VoronoiOptions:
    """What `options` may hold.

    accuracy : a basin is finished when the gain predicted in it is below this share of the objective's
        variation there.
    patience : stop once the best design has been checked and this many analyses have not improved on it.
    initial : the number of designs analysed before the first model. Default: the variables plus 2.
        Above 30 variables it is 1, and a probe along each variable follows.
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
        self.space = space = parts.space(context.problem, start=context.x0)
        self._check_size(MOST_WITH_GRADIENTS)
        self._initial = self.options.initial or (1 if space.is_wide else space.unknowns + 2)
        self.filler = Filler(context, space, self._initial, parts.plan, near_start=True)
        self.modeller = Modeller(self.filler.samples, parts.model, context.surrogate, self.options.raw_inputs)
        self.samples = self.filler.samples
        self._goal = goal_of(context.problem, STATE_VERSION, self.options.accuracy)
        self._warned = False
        self._threads = ThreadpoolController()

    def propose(self) -> Proposal | Stop | None:
        samples = self.samples
        samples.refresh()
        self._warn_of_penalty()
        if start := self.filler.start():
            return start
        has_gradient = self.modeller.has_gradients
        if len(samples) and not has_gradient:
            self._check_size(MOST_INPUTS)
        elif not has_gradient and self.space.unknowns > MOST_INPUTS and self.context.record.pending:
            return None  # the first analysis will tell whether there are gradients
        needed = max(self._initial - len(samples.failed) // 2, 2)
        if (has_gradient or self.space.is_wide) and self.options.initial is None:
            needed = 1
        pending = self.context.record.pending.values()
        begun = len(samples.occupied()) >= self._initial and (samples.allowed.any() or bool(pending))
        if self.space.is_wide and begun and not has_gradient and len(samples) <= self.space.unknowns:
            proposal = opening_probe(Iteration(self.filler, self.modeller))
            if proposal or pending:
                return proposal
        if (
            np.count_nonzero(~samples.penalised) < needed
            or not samples.allowed.any()
            or not self.space.dimension
        ):
            return self.filler.initial()

        state = self._latest_state()
        try:
            with self._quietly():
                found = self._plan(self._decision(state))
        except Exception as error:
            warnings.warn(
                Finding("model-failed", error=repr(error), count=1).plain, RuntimeWarning, stacklevel=2
            )
            found = None
        found = found or self.filler.emptiest(SPARSE)
        if isinstance(found, Stop):
            return found
        return Proposal(found.x, found.rule, {**found.notes, "descent": asdict(state)})

    def convergence(self) -> Stop:
        """What the check says of the best design, as the record stands. It analyses nothing."""
        self.samples.refresh()
        state, verdict = self._latest_state(), ""
        if state.check.centre is not None:
            with suppress(Exception), self._quietly():  # a model that fails has verified nothing
                decision = self._decision(state)
                if concerns_best(decision) and not (verify(decision) or neglected_name(decision)):
                    verdict = state.check.verdict
        return self._say(verdict)

    def _say(self, verdict: str) -> Stop:
        best = self.context.record.judge.best()
        row = self.samples.row_of(best.analysis) if best else None
        if row is not None and self.samples.penalised[row]:
            verdict = "penalty"
        if verdict == VERIFIED and self.space.is_wide:
            return Stop([Finding("converged-by-slopes"), Finding("many-variables")], True)
        if verdict == VERIFIED:
            return Stop(Finding("converged"), True)
        return Stop(Finding(f"unverified-{verdict}" if verdict else "unchecked"))

    def _decision(self, state: Descent) -> Decision:
        state.absorb(self.samples)
        return Decision(self.filler, self.modeller, self.parts, self.options.accuracy, state)

    @contextmanager
    def _quietly(self) -> Iterator[None]:
        # The matrices are small, so more threads only wait for each other.
        with self._threads.limit(limits=1, user_api="blas"), np.errstate(all="ignore"):
            yield

    def _plan(self, decision: Decision) -> Proposal | Stop | None:
        state = decision.state
        # Once a basin is finished, every other design goes to the names until each has had its try.
        settled = decision.best in state.visited and state.centre != decision.best
        if settled and len(decision.sites) % 2 and (proposal := neglected_name(decision)):
            return proposal
        if proposal := descend(decision):
            return proposal
        if decision.is_wide(decision.best) and (proposal := check_or_resume(decision)):
            return proposal
        # A descent that ended on a poor step has a model that is not to be believed yet.
        urgent = state.doubted and (len(state.check.errors) < 2 or not concerns_best(decision))
        # The probes of a round do not depend on each other, so a batch takes them together.
        under_way = any(waiting.rule == PROBE for waiting in self.context.record.pending.values())
        if (urgent or under_way) and (proposal := verify(decision)):
            return proposal
        if self._out_of_patience(decision):
            if proposal := verify(decision) or neglected_name(decision):
                return proposal
            if state.check.verdict == VERIFIED or (
                state.check.verdict and self._out_of_patience(decision, UNVERIFIED_PATIENCE)
            ):
                return self._say(state.check.verdict)
        return explore(decision)

    def _warn_of_penalty(self) -> None:
        if not self._warned and (penalty := self.samples.describe_penalty()):
            self._warned = True
            warnings.warn(penalty.plain, stacklevel=2)

    def _out_of_patience(self, decision: Decision, times: int = 1) -> bool:
        samples, patience, best = self.samples, self.options.patience, decision.best
        if patience is None or not samples.feasible[best]:
            return False
        as_good = samples.feasible & (samples.f <= samples.f[best] + decision.least_gain(best))
        return len(samples) - 1 - int(np.argmax(as_good)) >= times * patience

    def _latest_state(self) -> Descent:
        record = self.context.record
        entries: dict[int, Any] = {a.number: a for a in record.analyses} | record.pending
        numbers = [number for number, entry in entries.items() if "descent" in entry.notes]
        saved = entries[max(numbers)].notes["descent"] if numbers else {}
        if saved.get("goal") != self._goal or saved["seen"] > len(record.analyses):
            return Descent(self._goal, seen=len(record.analyses))
        return Descent(**saved | {"check": Verification(**saved["check"])})

    def _check_size(self, most: int) -> None:
        if self.space.unknowns > most:
            raise ProblemError(
                f"Method 'voronoi' takes {MOST_INPUTS} variables, or {MOST_WITH_GRADIENTS} when the "
                f"analysis returns gradients, and this problem has {self.space.unknowns}"
                f"{' (k names count as k - 1)' if self.space.named.any() else ''}. "
                "Use method 'conlin' for sizing a structure, or 'sqp' for any other smooth problem."
            )
