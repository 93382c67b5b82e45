"""The rules of `propagate`: each analysis goes where it most sharpens the statistic that is least known."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from optimizers.adaptive.candidates import room
from optimizers.adaptive.iteration import Run
from optimizers.adaptive.uncertain.iteration import ScatterIteration, as_normal
from optimizers.estimation.clouds import wide_scale
from optimizers.estimation.estimated import EstimatedProblem
from optimizers.estimation.estimates import Estimator
from optimizers.estimation.figures import STEERING, Figure
from optimizers.estimation.scrutiny import AIMED_ODDS, Scrutiny
from optimizers.estimation.sharpening import sharpening_points
from optimizers.estimation.trials import TRIAL
from optimizers.findings import Finding
from optimizers.method import Proposal, Stop
from optimizers.posterior.failing import FAILURE_MARGIN
from optimizers.record.analysis import ABOUT
from problems.arrays import Array
from problems.expressions.statistics import Statistic
from problems.variables import Design

CHANCE_WIDTH, OTHER_WIDTH = 0.04, 0.02  # of a sharp interval: over the chance, or the standard deviation
UNASKED = 0.1  # the weight of a response's spread, where a limit or a statistic was named
MINOR, NEGLIGIBLE = 0.02, 1e-6  # of all the chances together, and in itself: a lesser one need not be sharp
CONFIRMATIONS = 3  # analyses in a row that must leave the intervals sharp, since one may by luck
EXPLORING = 6  # one analysis in so many fills the largest gap
SPARED, THOROUGH = 3, 0.005  # one in so many is still a trial once the claims are tested, down to these odds
MOST_SPREADS = 8  # responses whose spread steers the analyses, as each costs a fit at every step


@dataclass(frozen=True)
class Target:
    """The nominal design, the statistics to sharpen, and the most analyses for that design over all runs."""

    x: Design
    statistics: Sequence[Statistic]
    budget: int


class PropagatingIteration(ScatterIteration):
    """`codes` are the nominal design's, and `own` holds the notes of the designs that were chosen for it."""

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self.codes = self.problem.encode(self.options.x)
        self.own: list[Mapping[str, Any]] = [
            entry.notes for entry in self.history if entry.notes.get(ABOUT) == self.codes.tolist()
        ]
        self.estimated = EstimatedProblem(self.record.observations, self.codes)
        self.inputs = self.estimated.inputs
        self.estimator = Estimator(self.estimated, self.codes, effort=STEERING)

    @cached_property
    def needs(self) -> dict[Figure, float]:
        """Each statistic, and how many times too wide its interval is."""
        estimated, estimator, needs = self.estimated, self.estimator, {}
        asked = [
            *self.options.statistics,
            *[Statistic("chance", FAILURE_MARGIN.steps)] * estimated.has_failures,
        ]
        asked = [s for s in asked if all(map(self._has_figures, estimated.modelled(s.formula)))]
        names = list(filter(self._has_figures, self.record.observations.modelled))[:MOST_SPREADS]
        steps = [(FAILURE_MARGIN.steps[0]._replace(what=name),) for name in names]
        spreads = [Statistic(kind, one) for one in steps for kind in ("expected", "std")]
        figures = [estimator.figure(statistic) for statistic in dict.fromkeys([*asked, *spreads])]
        rare = {f: np.minimum(f.value, 1 - f.value) for f in figures if f.statistic.kind == "chance"}
        minor = MINOR * sum(chance.max() for chance in rare.values()) + NEGLIGIBLE
        for figure in figures:
            width = np.subtract(*np.quantile(figure.draws, [0.975, 0.025], axis=0))
            if figure in rare:
                need = width / (rare[figure] + 0.1 * width + minor) / CHANCE_WIDTH
            else:
                spread = estimator.figure(Statistic("std", figure.statistic.steps)).value
                need = width / (spread + 0.5 * width + 1e-5 * np.abs(figure.value) + 1e-300) / OTHER_WIDTH
            weight = UNASKED if asked and figure.statistic not in asked else 1.0
            needs[figure] = weight * np.nan_to_num(need).max()
        return needs

    def _has_figures(self, name: str) -> bool:
        return self.estimated.knows(name) and not self.estimated.flips(name)

    @property
    def is_ready(self) -> bool:
        """Whether every interval is sharp."""
        return bool(max(self.needs.values(), default=0.0) < 1)

    @property
    def scrutinies(self) -> list[Scrutiny]:
        return self.estimator.scrutinies(figure.statistic for figure in self.needs)

    def trial(self) -> Proposal | None:
        """While the run must go on anyway, a few analyses can be spared to test more thoroughly."""
        can_spare = not self.is_ready and not any(TRIAL in notes for notes in self.own[1 - SPARED :])
        notes: dict[str, Any] = {ABOUT: self.codes.tolist(), "sharp": self.is_ready}
        return self.trial_part(
            self.options.x, self.scrutinies, THOROUGH if can_spare else AIMED_ODDS, **notes
        )

    def conclusion(self) -> Stop | None:
        has_stayed = sum(bool(notes.get("sharp")) for notes in self.own[-CONFIRMATIONS:]) == CONFIRMATIONS
        if not has_stayed or len(self.estimated.X) < 2 * self.inputs.dimension + 10:
            return None
        if any(self.estimator.obstacle(statistic.as_formula()) for statistic in self.options.statistics):
            return None  # what has no figure has not been confirmed
        is_tested = all(one.is_well_tested for one in self.scrutinies)
        return Stop(Finding("intervals-narrow")) if is_tested else None

    def over_scatter(self, done: int) -> Array:
        """Codes from a plan that is a little narrower than the widest cloud."""
        dimension = self.inputs.dimension
        z = 0.85 * wide_scale(dimension) * as_normal(self.plan(done, dimension + 4, dimension))
        return self.inputs.actual(self.codes, z)

    def first_part(self, points: Array, figures: Iterable[Figure], **notes: object) -> Proposal | Stop:
        x = self.options.x
        if design := self.part(x, points) or self.part(x, self.over_scatter(0)):
            return self.forecast_part(design, figures, **{ABOUT: self.codes.tolist()}, **notes)
        return Stop(Finding("inputs-rounded"))


def stop_at_budget(iteration: PropagatingIteration) -> Stop | None:
    if len(iteration.own) < (budget := iteration.options.budget):
        return None
    return Stop(Finding("design-budget-used", budget=budget) if budget else Finding("no-new-analysis"))


def nominal(iteration: PropagatingIteration) -> Proposal | None:
    x = iteration.options.x
    return None if iteration.record.is_taken(x) else Proposal(x, "nominal", {ABOUT: iteration.codes.tolist()})


def initial_designs(iteration: PropagatingIteration) -> Proposal | Stop | None:
    enough = iteration.estimated.informed and len(iteration.estimated.X) >= iteration.inputs.dimension + 5
    return None if enough else planned(iteration)


def planned(iteration: PropagatingIteration) -> Proposal | Stop:
    done = sum("planned" in notes for notes in iteration.own)
    return iteration.first_part(iteration.over_scatter(done), (), planned=True)


def sharpen(iteration: PropagatingIteration) -> Proposal | Stop | None:
    """Rule 3, for the statistic in most need. One that had the latest analyses lets others have a turn."""
    if iteration.is_ready or len(iteration.own) % EXPLORING == EXPLORING - 1:
        return None
    lately = [notes.get("target") for notes in iteration.own[-1 - len(iteration.record.pending) :]]
    k = int(np.argmax([need / (1 + lately.count(k)) for k, need in enumerate(iteration.needs.values())]))
    points = sharpening_points(list(iteration.needs)[k], iteration.pending_codes(), iteration.rng)
    return iteration.first_part(points, iteration.needs, target=k) if len(points) else None


def largest_gap(iteration: PropagatingIteration) -> Proposal | Stop:
    """Rule 2: of a ball that holds nearly all the parts, the point farthest from every analysis."""
    inputs, estimated, rng, codes = iteration.inputs, iteration.estimated, iteration.rng, iteration.codes
    z = rng.normal(size=(400, inputs.dimension))
    radii = (3.2 + 0.5 * np.sqrt(inputs.dimension)) * rng.random((len(z), 1)) ** (1 / inputs.dimension)
    z *= radii / np.linalg.norm(z, axis=1, keepdims=True)
    taken = inputs.normal(codes, np.vstack([estimated.X, estimated.failed, iteration.pending_codes()]))
    points = inputs.actual(codes, z[np.argsort(-room(z, taken))])
    return iteration.first_part(points, iteration.needs, sharp=iteration.is_ready)
