"""The rules of `method="explore"`: each design most lowers the models' errors over the box."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from optimizers.adaptive.explore.region import candidates, spread_probes
from optimizers.adaptive.filling import Offer
from optimizers.adaptive.iteration import Iteration
from optimizers.findings import Finding
from optimizers.method import Proposal, Stop
from optimizers.results.explored import ESTIMATE
from problems.arrays import Array
from problems.errors import ProblemError, shorten, suggestion

if TYPE_CHECKING:
    from optimizers.adaptive.explore.survey import Survey

CONFIRMATIONS = 2  # further analyses for which the estimate must stay within the accuracy


class ExploreIteration(Iteration):
    """Each proposal's notes hold the estimate that led to it.

    Attributes
    ----------
    responses : those to model, each (N, entries) at the samples.
    whole : which samples have all of them. One that lacks any counts as failed.
    """

    def notes(self) -> dict[str, Any]:
        survey, estimate = self.survey, {"analyses": int(self.whole.sum()), "accuracy": self.options.accuracy}
        estimate |= {"errors": survey.errors, "covered": survey.covered, "few": survey.few}
        return {ESTIMATE: estimate} if survey.errors else {}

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

    @property
    def survey(self) -> "Survey":
        """Kept until an analysis arrives."""
        from optimizers.adaptive.explore.survey import Survey  # it loads scikit-learn

        samples, cache, whole = self.samples, self.run.cache, self.whole
        if cache.get("surveyed") != len(self.record.analyses):
            failed = np.vstack([samples.failed, samples.u[~whole & samples.good]])
            complete = {name: values[whole] for name, values in self.responses.items()}
            cache["survey"] = Survey(self.space, samples.u[whole], complete, failed, self.probes)
            cache["surveyed"] = len(self.record.analyses)
        return cache["survey"]


def initial_designs(iteration: ExploreIteration) -> Offer | None:
    space = iteration.space
    enough = len(iteration.samples) and iteration.whole.sum() >= space.unknowns + 4 and space.dimension
    return None if enough and len(iteration.sites) >= iteration.run.initial else iteration.filler.initial()


def stop_if_accurate(iteration: ExploreIteration) -> Stop | None:
    """One low estimate may be luck, so it must survive analyses made where the model was least sure."""
    accuracy, survey = iteration.options.accuracy, iteration.survey
    latest = iteration.record.observations.good[-CONFIRMATIONS:]
    estimates = [*(analysis.notes.get(ESTIMATE, {}).get("errors") for analysis in latest), survey.errors]
    if accuracy and not survey.few and all(one and max(one.values()) <= accuracy for one in estimates):
        return Stop(Finding("accuracy-reached", accuracy=accuracy))
    return None


def least_error(iteration: ExploreIteration) -> Proposal | None:
    """Rule 3, among rule 2's candidates. With no answer to seek, there is no rule 1."""
    points = candidates(iteration.known, iteration.samples.occupied(), iteration.probes, iteration.rng)
    ranked = iteration.survey.ranked(points, iteration.samples.pending())
    return next((Proposal(x, "error") for x in map(iteration.known.admit, ranked) if x), None)
