"""The fitted problem: every response by its name, as it is believed to be about the best design."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import compress

import numpy as np
from scipy.special import ndtri

from optimizers.errors import NoFigureError
from optimizers.modelling.approximate import ApproximateProblem
from optimizers.modelling.evidence import evidence
from optimizers.modelling.samples import Samples
from optimizers.modelling.space import DesignSpace
from optimizers.modelling.staged import count_inputs, fed_sizes
from optimizers.modelling.validation import Validation, cross_validate
from optimizers.record.analysis import ASSUMED
from optimizers.record.record import Record
from problems.arrays import Array
from problems.problem import Problem
from problems.responses import Responses

DRAWS = 60  # enough to place the ends of a 90 % band
MOST_UNUSED_ENTRIES = 300  # which keeps their fit and its validation to a few seconds
Values = Mapping[str, Array]  # (designs, entries) for each variable and response


class FittedProblem:
    """Raises NoFigureError if the record cannot carry a surrogate. It is fitted to the record's `evidence`.

    Attributes
    ----------
    best : the best analysis's assessment.
    x, u, row : its design as codes and in the unit box, and its row among the samples.
    approximate : the approximate problem, as the default method would fit it there.
    fits : it, and a fit of the responses that no formula uses; each only if it models something.
    constraints : the comparisons, tightest at the best design first.
    responses : the modelled responses' names: the objective's, then the constraints', then the others.
    """

    def __init__(self, record: Record) -> None:
        self.problem = problem = record.problem
        self.space = space = DesignSpace(problem)
        if problem.is_estimated:
            raise NoFigureError(
                "This takes each analysis as the whole truth about its design, which it is not where there "
                "are statistics or noise. The study's report shows the estimates."
            )
        if (best := record.judge.best()) is None:
            raise NoFigureError("No analysis within the bounds has succeeded, so there is nothing to model.")
        if not space.dimension:
            raise NoFigureError("Every variable is a constant, so there is nothing to vary.")
        self.best = best.assessment
        self.x = problem.encode(best.analysis.x)
        self.u = space.unit(self.x)
        samples = Samples(space, view := evidence(record))
        try:
            self.approximate = ApproximateProblem.about(samples, self.u)
        except NoFigureError as error:
            if not problem.fidelity:
                raise
            raise NoFigureError(f"{error} Only analyses at the true level count.") from None
        self.row = samples.analyses.index(
            (view is not record and view.find(best.analysis.x)) or best.analysis
        )
        self.fits = [self.approximate] * bool(problem.responses)
        if unused := _unused(problem, best.analysis.responses):
            stand_in = problem.known_part()
            stand_in.responses = unused
            with suppress(NoFigureError):
                self.fits.append(ApproximateProblem.about(Samples(DesignSpace(stand_in), view), self.u))
        self.constraints = [check.constraint for check in sorted(self.best.checks, key=lambda c: c.margin)]
        modelled = [name for fit in self.fits for name in fit.formulation.columns]
        used = [*problem.objective_names, *(name for c in self.constraints for name in c.names)]
        self.responses = [name for name in dict.fromkeys(used + modelled) if name in set(modelled)]

    def through_best(self, places: Sequence[int], points: Array) -> Array:
        """Codes (B, n) of the best design, with the axes `places` moved to `points` (B, len(places))."""
        u = np.tile(self.u, (len(points), 1))
        u[:, list(places)] = points
        return self.space.codes(u)

    def predict(self, x: Array) -> Values:
        return self._values(x, [fit.responses(x) for fit in self.fits])

    def draw(self, x: Array) -> Values:
        """What the responses may be: `DRAWS` versions of x (B, n), one after the other."""
        widening = {}
        with suppress(NoFigureError):
            widening = {found.name: found.widening for found in self.validations}
        rng, drawn = np.random.default_rng(0), []
        quantiles = ndtri((np.arange(DRAWS) + 0.5) / DRAWS)
        for fit in self.fits:
            size = fit.formulation.size
            deviates = rng.permuted(np.tile(quantiles[:, None], size), axis=0)
            for name, place in fit.formulation.columns.items():
                deviates[:, place] *= widening.get(name, 1.0)
            drawn.append(fit.draw_responses(x, deviates).reshape(-1, size))
        return self._values(np.tile(x, (DRAWS, 1)), drawn)

    def analysed(self) -> Values:
        """The values that were analysed at the samples of `approximate`. NaN where there are none."""
        return self._values(
            self.approximate.samples.x,
            [np.where(fit.samples.measured, fit.samples.y, np.nan) for fit in self.fits],
        )

    @cached_property
    def scarce(self) -> list[str]:
        """The responses of stages that have had too few runs to show a slope in each of their inputs."""
        stages = [stage for stage in self.problem.stages if self._is_scarce(stage)]
        return [name for name in self.responses if self.problem.stage_giving(name) in stages]

    def _is_scarce(self, stage: str) -> bool:
        """One that is modelled in what it is fed rests on its feeders' models too."""
        samples, link = self.approximate.samples, self.problem.stages[stage]
        ran = samples.good & [stage not in analysis.notes.get(ASSUMED, ()) for analysis in samples.analyses]
        own = np.isin(list(self.problem.variables), link.depends_on) & (
            self.problem.lower < self.problem.upper
        )
        runs = len(np.unique(samples.x[ran][:, own], axis=0))
        if not fed_sizes(samples.record, self.space, stage):
            return runs <= int(own.sum())
        is_short = runs <= count_inputs(samples.record, self.space, stage)
        return is_short or any(map(self._is_scarce, link.fed.values()))

    @cached_property
    def validations(self) -> list[Validation]:
        """In the order of `responses`."""
        if not self.fits:
            raise NoFigureError(
                "The problem is all formulas, which are evaluated exactly. Nothing is modelled."
            )
        found = {one.name: one for one in cross_validate(self.fits[0])}
        for fit in self.fits[1:]:
            with suppress(NoFigureError):
                found |= {one.name: one for one in cross_validate(fit)}
        return [found[name] for name in self.responses if name in found]

    def _values(self, x: Array, responses: list[Array]) -> Values:
        values = {name: x[:, i : i + 1] for i, name in enumerate(self.problem.variables)}
        for fit, y in zip(self.fits, responses, strict=True):
            values |= {name: y[:, place] for name, place in fit.formulation.columns.items()}
        return values


def _unused(problem: Problem, responses: Responses) -> tuple[str, ...]:
    """The responses that no formula uses, which people still want to see, the shortest first."""
    used = {*problem.responses, *problem.variables}
    sizes = {name: np.size(value) for name, value in problem.shown(responses).items() if name not in used}
    names = sorted(sizes, key=sizes.__getitem__)
    return tuple(compress(names, np.cumsum([sizes[name] for name in names]) <= MOST_UNUSED_ENTRIES))
