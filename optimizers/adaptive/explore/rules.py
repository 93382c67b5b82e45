"""The rules of `method="explore"`: each design most lowers the models' errors over the box."""

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from optimizers.adaptive.explore.audit import Audit, Outcome
from optimizers.adaptive.explore.region import at_random, candidates, corners, spread_probes
from optimizers.adaptive.filling import Offer
from optimizers.adaptive.trials import ClaimingIteration
from optimizers.estimation.hiding import edges
from optimizers.estimation.trials import TRIAL
from optimizers.findings import Finding
from optimizers.method import Proposal, Stop
from optimizers.results.explored import ESTIMATE
from problems.arrays import Array
from problems.errors import ProblemError, shorten, suggestion

if TYPE_CHECKING:
    from optimizers.adaptive.explore.survey import Survey

BLIND = 0.5  # of a random trial's chances, which are spread evenly; the rest follow the models' doubt
OLDEST = 4.0  # an age at which even a miss of twenty times the accuracy has faded
KEPT_SURVEYS = 3  # today's, and those that forecast the trials which have just come back
THINNEST = 0.03  # of the region: a regime so large is looked for


class ExploreIteration(ClaimingIteration):
    """Each proposal's notes hold the estimate that led to it.

    A random trial is forecast by the models of the `samples` and `failures` that its note counts. The note
    also has its `weight`, which is the even chance of its place over the chance with which it was drawn.

    Attributes
    ----------
    responses : those to model, each (N, entries) at the samples.
    whole : which samples have all of them. One that lacks any counts as failed.
    """

    def notes(self) -> dict[str, Any]:
        survey, estimate = self.survey, {"analyses": int(self.whole.sum()), "accuracy": self.options.accuracy}
        if not survey.errors:
            return {}
        estimate |= {"errors": self.audit.errors, "covered": survey.covered, "few": survey.few}
        return {ESTIMATE: estimate | {"owed": self.audit.owed}}

    @property
    def is_ready(self) -> bool:
        accuracy, survey = self.options.accuracy, self.survey
        return bool(accuracy and survey.errors and not survey.few and self.audit.bound <= accuracy)

    def trial(self) -> Proposal | None:
        if design := next(filter(None, map(self.known.admit, self.audit.best_corners())), None):
            return Proposal(design, TRIAL, {TRIAL: {}})
        if not len(points := self.survey.working(at_random(self.known, self.probes, self.rng), 0.0)):
            return None
        doubts = np.nan_to_num(self.survey.doubts(points), posinf=0.0) + 1e-300
        chances = BLIND + (1 - BLIND) * doubts / doubts.mean()
        note = {"samples": len(self.samples), "failures": len(self.failed), "goal": self.goal()}
        for row in np.argsort(self.rng.exponential(size=len(points)) / chances):
            if design := self.known.admit(points[row]):
                return Proposal(design, TRIAL, {TRIAL: note | {"weight": float(1 / chances[row])}})
        return None

    def conclusion(self) -> Stop | None:
        return None if self.audit.owed else Stop(Finding("accuracy-reached", accuracy=self.options.accuracy))

    @cached_property
    def audit(self) -> Audit:
        if "edges" not in (cache := self.run.cache):
            seed = self.run.context.seed
            cache["edges"] = edges(self.probes, THINNEST), corners(self.known, self.probes, seed)
        places, points = cache["edges"]
        return Audit(self.survey, list(self._outcomes()), places, self.sites, self.survey.working(points))

    @cached_property
    def responses(self) -> dict[str, Array]:
        observations, named = self.record.observations, self.options.responses
        names = [named] if isinstance(named, str) else named or self.problem.shown(observations.responses)
        for name in (name for name in names if name not in observations.lengths):
            raise ProblemError(
                f"No analysis has returned the response {name!r}.{suggestion(name, observations.lengths)} "
                f"They returned: {shorten(', '.join(observations.lengths), 400)}."
            )
        return {name: observations.values(name)[self.samples.rows] for name in names}

    @cached_property
    def whole(self) -> Array:
        known = np.isfinite(np.hstack([self.samples.u, *self.responses.values()])).all(axis=1)
        return np.asarray(known & self.samples.good)

    @property
    def probes(self) -> Array:
        if "probes" not in (cache := self.run.cache):
            cache["probes"] = spread_probes(self.known, self.run.context.seed)
        return cache["probes"]

    @cached_property
    def failed(self) -> Array:
        return np.vstack([self.samples.failed, self.samples.u[~self.whole & self.samples.good]])

    @cached_property
    def survey(self) -> "Survey":
        return self._survey(len(self.samples), len(self.failed))

    def _survey(self, samples: int, failures: int) -> "Survey":
        """Of the first so many. The last few are kept, since they have forecast the latest trials."""
        from optimizers.adaptive.explore.survey import Survey  # it loads scikit-learn

        rows, failed = np.flatnonzero(self.whole[:samples]), self.failed[:failures]
        kept, key = self.run.cache.setdefault("surveys", {}), self._key(samples, failures)
        responses = {name: values[rows] for name, values in self.responses.items()}
        kept[key] = kept.pop(key, None) or Survey(
            self.space, self.samples.u[rows], responses, failed, self.probes
        )
        if len(kept) > KEPT_SURVEYS:
            del kept[next(iter(kept))]
        return kept[key]

    def _key(self, samples: int, failures: int) -> int:
        """A sample may turn out to be a penalty, so the counts alone would not do."""
        return hash((self.whole[:samples].tobytes(), self.failed[:failures].tobytes(), *self.responses))

    def _outcomes(self) -> Iterator[Outcome]:
        analyses, misses = self.samples.analyses, self.run.cache.setdefault("misses", {})
        chosen = self.whole & [TRIAL not in analysis.notes for analysis in analyses]
        for row in np.flatnonzero(self.whole & ~chosen).tolist():
            if (note := analyses[row].notes[TRIAL]).get("goal") != self.goal():
                continue
            known = min(note["samples"], row), note["failures"]
            then = np.count_nonzero(chosen[: known[0]])
            if then < self.space.unknowns + 4 or (age := chosen.sum() / then) > OLDEST:
                continue
            if (key := (row, self._key(*known))) not in misses:
                came = {name: values[[row]] for name, values in self.responses.items()}
                misses[key] = self._survey(*known).misses(self.samples.u[[row]], came)
            yield Outcome({name: note["weight"] * miss for name, miss in misses[key].items()}, float(age))


def initial_designs(iteration: ExploreIteration) -> Offer | None:
    space = iteration.space
    enough = len(iteration.samples) and iteration.whole.sum() >= space.unknowns + 4 and space.dimension
    return None if enough and len(iteration.sites) >= iteration.run.initial else iteration.filler.initial()


def least_error(iteration: ExploreIteration) -> Proposal | None:
    """Rule 3, among rule 2's candidates. With no answer to seek, there is no rule 1."""
    points = candidates(iteration.known, iteration.samples.occupied(), iteration.probes, iteration.rng)
    ranked = iteration.survey.ranked(points, iteration.samples.pending())
    return next((Proposal(x, "error") for x in map(iteration.known.admit, ranked) if x), None)
