"""After a Latin hypercube, each design is the one that most lowers the models' errors over the box."""

import warnings
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import Field
from threadpoolctl import ThreadpoolController

from optimizers.adaptive.explore.region import Region
from optimizers.adaptive.explore.survey import Survey
from optimizers.adaptive.filling import Filler
from optimizers.findings import Finding
from optimizers.method import Context, Proposal, Stop
from optimizers.modelling.space import DesignSpace
from optimizers.modelling.whole_box.models import are_few
from optimizers.modelling.whole_box.responses import gather, without_penalties
from optimizers.results.explored import ESTIMATE
from problems.errors import ProblemError

CONFIRMATIONS = 2  # further analyses for which the estimate must stay within the accuracy
MOST_INPUTS = 60


@dataclass(frozen=True)
class ExploreOptions:
    """What `options` may hold.

    accuracy : stop once every response's estimated RMSE is below this share of its standard deviation.
    responses : those to model. Default: all that a function returns, or that the study names of a program's.
    initial : the number of designs analysed before the first model. Default: twice the variables, plus 10.
    """

    accuracy: Annotated[float, Field(gt=0, lt=1)] | None = None
    responses: Annotated[list[str], Field(min_length=1)] | str | None = None
    initial: Annotated[int, Field(ge=2, le=100_000)] | None = None


class Explore:
    """A function of the record and the seed alone. Each proposal's notes hold the estimate that led to it."""

    def __init__(self, context: Context) -> None:
        self._options = context.read_options(ExploreOptions, "explore")
        if context.surrogate is not None:
            raise ProblemError(
                "Method 'explore' chooses its own models. Leave out the surrogate, and fit it to the result."
            )
        self._record, self._space = context.record, DesignSpace(context.problem, logarithmic=False)
        if (unknowns := self._space.unknowns) > MOST_INPUTS:
            raise ProblemError(
                f"Method 'explore' takes up to {MOST_INPUTS} variables, and there are {unknowns}. "
                "Make some constants, or use 'space-filling'."
            )
        self._initial = self._options.initial or 2 * unknowns + 10
        self._filler = Filler(context, self._space, self._initial)
        self._region = Region(self._filler.known, context.seed)
        self._surveyed: tuple[int, Survey] | None = None
        self._threads = ThreadpoolController()
        self._warned = False

    def propose(self) -> Proposal | Stop:
        filler, samples = self._filler, self._filler.samples
        if start := filler.start():
            return start
        occupied, names = samples.occupied(), self._options.responses
        if not len(samples) or not self._space.dimension:
            return filler.initial()
        responses = gather(samples.analyses, [names] if isinstance(names, str) else names)
        responses, penalties = without_penalties(
            responses if names else self._record.problem.shown(responses)
        )
        if penalties and not self._warned:
            self._warned = True
            warnings.warn(next(iter(penalties.values())).plain, stacklevel=2)
        whole = np.isfinite(np.hstack([samples.u, *responses.values()])).all(axis=1) & ~samples.penalised
        if len(occupied) < self._initial or whole.sum() < self._space.unknowns + 4:
            return filler.initial()
        try:
            with self._threads.limit(limits=1, user_api="blas"), np.errstate(all="ignore"):
                survey = self._survey(responses, whole)
                few = are_few(int(whole.sum()), self._space.unknowns)
                if not few and self._is_accurate(survey):
                    return Stop(Finding("accuracy-reached", accuracy=self._options.accuracy))
                candidates = self._region.candidates(occupied, filler.generator())
                ranked = survey.ranked(candidates, samples.pending())
        except (ArithmeticError, ValueError) as error:
            warnings.warn(
                Finding("model-failed", error=repr(error), count=1).plain, RuntimeWarning, stacklevel=2
            )
            return filler.emptiest("sparse")
        design = next(filter(None, map(filler.known.admit, ranked)), None)
        found = Proposal(design, "error") if design else filler.emptiest("sparse")
        if isinstance(found, Stop) or not survey.errors:
            return found
        estimate = {
            "errors": survey.errors,
            "analyses": int(whole.sum()),
            "covered": survey.covered,
            "few": few,
        }
        return Proposal(found.x, found.rule, {ESTIMATE: estimate | {"accuracy": self._options.accuracy}})

    def _survey(self, responses: dict[str, Any], whole: np.ndarray) -> Survey:
        """Kept until an analysis arrives. One that lacks a response counts as failed."""
        samples, size = self._filler.samples, len(self._record.analyses)
        if self._surveyed is None or self._surveyed[0] != size:
            failed = np.vstack([samples.failed, samples.u[~whole & ~samples.penalised]])
            complete = {name: values[whole] for name, values in responses.items()}
            self._surveyed = (
                size,
                Survey(self._space, samples.u[whole], complete, failed, self._region.probes),
            )
        return self._surveyed[1]

    def _is_accurate(self, survey: Survey) -> bool:
        """One low estimate may be luck, so it must survive analyses made where the model was least sure."""
        accuracy = self._options.accuracy
        earlier = [a.notes.get(ESTIMATE, {}).get("errors") for a in self._record.usable[-CONFIRMATIONS:]]
        return accuracy is not None and all(
            errors and max(errors.values()) <= accuracy for errors in (*earlier, survey.errors)
        )
