"""Which stages to run: those that the search's next decision needs, and in the end all, on the answer.

The search itself is the usual one. It is shown the record with each skipped stage filled in by prediction,
and its models learn a stage only from real runs.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from optimizers.adaptive.rules import NEAR, OPTIMUM, PROBE
from optimizers.findings import Finding
from optimizers.method import Context, Proposal, Searching, Stop
from optimizers.modelling.assumed import filled, nearest_runs
from optimizers.modelling.locality import NEARLY_MET, variation
from optimizers.modelling.models import fit_blend
from optimizers.modelling.samples import Samples
from optimizers.modelling.space import DesignSpace
from optimizers.modelling.staged import columns_of, count_inputs, fed_sizes
from optimizers.numerics import computing
from optimizers.posterior.base import Posterior
from optimizers.record.analysis import ASSUMED, COMPLETE, GAIN, MARGINS, STAGES
from optimizers.record.pass_fail import pass_fail_limits
from optimizers.record.record import Record
from problems.arrays import Array

TRIFLING = 0.02  # of a whole analysis: a stage this cheap is always run
WARY = 2.0  # standard errors by which a prediction must clear a limit
SLIGHT = 0.1  # of a step: an error that would move a limit by less does not mislead it
NEARLY_THERE = 3e-3  # of the objective's variation: with less to gain, the answer is worth having whole
NEIGHBOURS = 3  # runs: if one of these failed, a model cannot say whether the stage would
MOST_DESIGNS = 3  # for each whole analysis paid: by then, what is left to explore is in the skipped stages
UNANSWERED = 0.4  # of all that has been spent, which a run that is cut short may have nothing to show for
LEAST_UNANSWERED = 4.0  # whole analyses, likewise


class SparingStages:
    """Wraps the method that `build` makes, which must be a function of its record and the seed."""

    def __init__(self, build: Callable[[Context], Searching], context: Context) -> None:
        self._build, self._context = build, context
        build(context)  # it refuses what does not suit it

    def propose(self) -> Proposal | Stop | None:
        with computing():
            choice = Choice(self._context)
            if completion := choice.lacking_data() or choice.overdue():
                return completion
            offer = self._search(choice.view).propose()
            if choice.is_time_to_answer(offer):
                if completion := choice.complete_answer() or choice.settle_rival():
                    return completion
                if choice.awaits_completion:
                    return None
            if isinstance(offer, Stop) and offer.converged and not choice.is_answer:
                return Stop(Finding("unchecked"))
            return choice.with_stages(offer) if isinstance(offer, Proposal) else offer

    def convergence(self) -> Stop | None:
        """The search's verdict is about the best design of its view, which may be a partial one."""
        if self._context.problem.has_front:  # no check verifies one
            return None
        with computing():
            choice = Choice(self._context)
            return self._search(choice.view).convergence() if choice.is_answer else Stop(Finding("unchecked"))

    def _search(self, view: Record) -> Searching:
        return self._build(replace(self._context, problem=view.problem, record=view))


class Choice:
    """The stages' standing for one proposal. `best` is the best row of the `view`, if it has one."""

    def __init__(self, context: Context) -> None:
        self._budget, self._record, self._problem = context.budget, context.record, context.problem
        self.view = filled(context.record)
        self._samples = samples = Samples(DesignSpace(self.view.problem, start=context.x0), self.view)
        samples.refresh()
        self.best = int(samples.ranking()[0]) if samples.allowed.any() else None
        self.awaits_completion = any(p.rule == COMPLETE for p in self._record.pending.values())

    @property
    def is_answer(self) -> bool:
        """Whether the result will hold what the search takes for the best design, or for the front."""
        return bool(seen := _best_values(self.view)) and seen == _best_values(self._record)

    def assumed(self, row: int) -> list[str]:
        """The stages that could still be run on a sample."""
        return self._record.runs.standing(self._samples.analyses[row].x).missing

    def lacking_data(self) -> Proposal | None:
        """A stage that was edited, or that conditions have kept from running, first needs a model."""
        rows = np.flatnonzero(self._samples.allowed).tolist()
        for stage in (stage for stage in self._problem.stages if self._is_unknown(stage)):
            for row in [*rows[-1:], *rows]:  # the latest lies where the search had got to
                if stage in self.assumed(row) and (proposal := self._completion(row, [stage])):
                    return proposal
        return None

    def overdue(self) -> Proposal | None:
        """The answer, if the budget is about to end, or so much has been spent that it should be safe."""
        record, whole = self._record, self._record.judge.best()
        if self.best is None or self.awaits_completion:
            return None
        last = max((a.number for a in record.usable), default=0)
        since = sum(cost for (_, number), cost in record.runs.paid.items() if number > last)
        is_due = since > max(LEAST_UNANSWERED, UNANSWERED * record.cost) and self._samples.feasible[self.best]
        return (
            self.complete_answer()
            if is_due or self._is_last or self._problem.has_front or not whole
            else None
        )

    def is_time_to_answer(self, offer: Proposal | Stop | None) -> bool:
        """Whether the search has ended, or a descent has, or one has little more to gain."""
        if not isinstance(offer, Proposal) or self.best is None:
            return isinstance(offer, Stop)
        samples, whole = self._samples, self._record.judge.best()
        if not samples.feasible[self.best] or "descent" not in offer.notes:
            return False
        little = NEARLY_THERE * variation(samples, self.best)
        behind = self._problem.sign * whole.assessment.fun - samples.f[self.best] if whole else np.inf
        is_news = not (whole and whole.feasible) or behind > little
        is_level = offer.rule == OPTIMUM and offer.notes.get(GAIN, np.inf) < little
        return offer.notes["descent"]["centre"] is None or is_level and is_news

    def complete_answer(self) -> Proposal | None:
        """What the best design lacks, or one on the front. Stages that may yet rule it out go first."""
        front = [self._samples.row_of(verdict.analysis) for verdict in self.view.judge.front()]
        for row in front or [self.best]:
            if row is not None:  # it may lack no run, if later designs have had the same inputs
                first = [] if self._is_last else self._pressing(row, self.assumed(row))
                if proposal := self._completion(row, first):
                    return proposal
        return None

    def settle_rival(self) -> Proposal | None:
        """The cheapest stage in doubt of a design that beats the best if its predictions are gloomy."""
        samples = self._samples
        if self.best is None or not samples.feasible[self.best] or self.view.problem.has_front:
            return None
        least = NEARLY_THERE * variation(samples, self.best)
        for row in np.argsort(samples.f).tolist():
            if not samples.allowed[row] or ASSUMED not in samples.analyses[row].notes:
                continue
            stages = self.assumed(row)
            f, g = self._range(samples.x[row], samples.y[row], stages)
            may_win = f.min() < samples.f[self.best] - least and samples.formulation.feasible(g.min(axis=0))
            if (
                stages
                and may_win
                and (proposal := self._completion(row, (self._pressing(row, stages) or stages)[:1]))
            ):
                return proposal
        return None

    def with_stages(self, offer: Proposal) -> Proposal:
        samples, links = self._samples, self._problem.stages
        has_slopes = any(analysis.gradients for analysis in samples.analyses[-1:])
        if self.best is None or self._is_last or has_slopes or samples.space.is_wide:
            return offer
        missing = self._record.runs.standing(offer.x).missing
        x = self._problem.encode(offer.x)
        wanted = [
            s for s in missing if self._is_unknown(s) or self._problem.cost_of(offer.x, [s]) <= TRIFLING
        ]
        nearby = {s: nearest_runs(self._record, samples.space, s, offer.x, NEIGHBOURS) for s in missing}
        wanted += [s for s, runs in nearby.items() if any(run.failure for run in runs)]
        flags = {
            name for limit in pass_fail_limits(self.view) for name in limit.names
        }  # no model foretells one
        wanted += [s for s in missing if not flags.isdisjoint(links[s].responses)]
        doubts = {s: self._doubt(x, s) for s in missing if s not in wanted}
        pressing = [stage for stage, doubt in doubts.items() if doubt is not None]
        descent = offer.notes.get("descent", {})
        if self._problem.has_front:
            wanted += [
                s for s in missing if not set(links[s].responses).isdisjoint(self._problem.objective_names)
            ]
        elif offer.rule in (OPTIMUM, NEAR) or offer.rule == PROBE and descent.get("poising"):
            centre = self.best if descent.get("centre") is None else descent["centre"]
            step = samples.space.distances(samples.u[centre], samples.space.unit(x))
            wanted += [stage for stage in pressing if (doubts[stage] or 0.0) > SLIGHT * step]
        elif offer.rule == PROBE:  # it tests the model, so nothing that bears on the answer may be assumed
            wanted += [s for s in doubts if s in pressing or self._doubt(samples.x[self.best], s) is not None]
        elif len(samples) > MOST_DESIGNS * max(self._record.cost, samples.space.unknowns + 5):
            return offer
        if self._problem.cost_of(offer.x, wanted) <= TRIFLING and doubts:
            wanted.append(
                max(doubts, key=lambda s: ((doubts[s] or 0.0) / links[s].given.cost, -links[s].given.cost))
            )
        if len(set(wanted)) == len(missing):
            return offer
        return replace(offer, notes={**offer.notes, STAGES: [s for s in links if s in wanted]})

    @property
    def _is_last(self) -> bool:
        """Whether the budget has no room for another partial design and for making one whole."""
        return self._budget is not None and self._budget - self._record.committed < 2

    def _is_unknown(self, stage: str) -> bool:
        """Whether it has responses to model, and too few runs for a plane and its error."""
        space, record = self._samples.space, self._record
        inputs = count_inputs(record, space, stage)
        count = sum(not run.failure for run in record.runs.of_stage(stage))
        count += sum(stage in record.stages_to_run(p, number) for number, p in record.pending.items())
        used = [
            name for own in (stage, *self._modelled_on(stage)) for name in self._problem.stages[own].responses
        ]
        is_used = not set(used).isdisjoint(self._problem.responses)
        return is_used and count < min(inputs, space.unknowns) + 2

    def _modelled_on(self, stage: str) -> list[str]:
        """The stages whose models take this one's outputs, however indirectly."""
        found: list[str] = []
        for other, link in self._problem.stages.items():
            is_fed = not {stage, *found}.isdisjoint(link.fed.values())
            found += [other] * (is_fed and bool(fed_sizes(self._record, self._samples.space, other)))
        return found

    def _pressing(self, row: int, stages: list[str]) -> list[str]:
        return [stage for stage in stages if self._doubt(self._samples.x[row], stage) is not None]

    def _completion(self, row: int, stages: list[str]) -> Proposal | None:
        x, margins = self._samples.analyses[row].x, self.view.judge.needed_margins()
        notes = ({STAGES: stages} if stages else {}) | ({MARGINS: dict(margins)} if margins else {})
        proposal = Proposal(x, COMPLETE, notes)
        return proposal if self._record.may_propose(proposal) else None

    @cached_property
    def _posterior(self) -> Posterior:
        return fit_blend(self._samples, self.best or 0, np.flatnonzero(self._samples.good))

    def _range(
        self, x: Array, y: Array | None, stages: list[str], alone: bool = False
    ) -> tuple[Array, Array]:
        """f (2,) and g (2, J) at the codes x, with these stages' responses `WARY` errors low, and high.

        `alone` leaves out the errors of the stages that feed them.
        """
        posterior = self._posterior.given_feeds() if alone else self._posterior
        samples, inputs = self._samples, self._samples.space.inputs(x)[None]
        y = self._posterior.mean(inputs)[0] if y is None else y
        columns = columns_of(
            samples.formulation, [r for s in stages for r in self._problem.stages[s].responses]
        )
        both = np.tile(y, (2, 1))
        with np.errstate(all="ignore"):
            both[:, columns] = posterior.draw(inputs, np.array([[-WARY], [WARY]]))[:, 0, columns]
        return samples.formulation.evaluate(np.tile(x, (2, 1)), both)

    def _doubt(self, x: Array, stage: str) -> float | None:
        """A stage's standard error in what it bears on at x, over that's typical size. None if nothing.

        It bears on the stages that are modelled on it too. Their own doubt is what running it would leave.
        """
        samples, stages = self._samples, [stage, *self._modelled_on(stage)]
        responses = {name for own in stages for name in self._problem.stages[own].responses}
        formulation, (f, g) = samples.formulation, self._range(x, None, stages)
        touched = np.array([not responses.isdisjoint(c.names) for c in formulation.constraints], bool)
        is_clear = (g < -NEARLY_MET * samples.g_scale).all(axis=0) & ~formulation.equality
        if len(stages) == 1 and fed_sizes(self._record, samples.space, stage):
            f, g = self._range(x, None, stages, alone=True)
        errors = (np.abs(g[1] - g[0]) / samples.g_scale)[touched[formulation.owner] & ~is_clear]
        if not responses.isdisjoint(self._problem.objective_names):
            errors = np.r_[errors, abs(f[1] - f[0]) / samples.f_scale]
        return float(np.nan_to_num(errors, nan=np.inf).max() / (2 * WARY)) if len(errors) else None


def _best_values(record: Record) -> set[float | tuple[float, ...]]:
    verdicts = record.judge.front() or filter(None, [record.judge.best()])
    return {verdict.assessment.funs or verdict.assessment.fun for verdict in verdicts}
