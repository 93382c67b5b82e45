"""The rules of `propagate`: each analysis goes where it most sharpens the statistic that is least known."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from optimizers.adaptive.candidates import room
from optimizers.adaptive.iteration import Run
from optimizers.adaptive.uncertain.iteration import UncertainIteration, as_normal
from optimizers.estimation.clouds import wide_scale
from optimizers.estimation.estimated import EstimatedProblem
from optimizers.estimation.estimates import Estimator
from optimizers.estimation.figures import STEERING, Figure
from optimizers.estimation.sharpening import sharpening_points
from optimizers.findings import Finding
from optimizers.method import Proposal, Stop
from optimizers.posterior.failing import FAILURE_MARGIN
from optimizers.record.analysis import ABOUT, SCATTER
from problems.arrays import Array
from problems.expressions.statistics import Statistic
from problems.variables import Design

CHANCE_WIDTH, OTHER_WIDTH = 0.04, 0.02  # of a sharp interval: over the chance, or the standard deviation
UNASKED = 0.1  # the weight of a response's spread, where a limit or a statistic was named
MINOR, NEGLIGIBLE = 0.02, 1e-6  # of all the chances together, and in itself: a lesser one need not be sharp
CONFIRMATIONS = 3  # analyses in a row that must leave the intervals sharp, since one may by luck
EXPLORING = 6  # one analysis in so many fills the largest gap
FARTHEST_CHECK = 5.0  # standard normal units, beyond which lies a chance of 3e-7
MOST_SPREADS = 8  # responses whose spread steers the analyses, as each costs a fit at every step


@dataclass(frozen=True)
class Target:
    """The nominal design, the statistics to sharpen, and the most analyses for that design over all runs."""

    x: Design
    statistics: Sequence[Statistic]
    budget: int


class PropagatingIteration(UncertainIteration):
    """`codes` are the nominal design's, and `own` holds the notes of the designs that were chosen for it."""

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self.codes = self.problem.encode(self.options.x)
        self.own: list[Mapping[str, Any]] = [
            entry.notes for entry in self.history if entry.notes.get(ABOUT) == self.codes.tolist()
        ]
        self.estimated = EstimatedProblem(self.record.observations, self.codes)
        self.inputs = self.estimated.inputs

    @cached_property
    def needs(self) -> dict[Figure, float]:
        """Each statistic, and how many times too wide its interval is."""
        estimated, needs = self.estimated, {}
        estimator = Estimator(estimated, self.codes, effort=STEERING)
        asked = [
            *self.options.statistics,
            *[Statistic("chance", FAILURE_MARGIN.steps)] * estimated.has_failures,
        ]
        asked = [s for s in asked if all(map(estimated.knows, estimated.modelled(s.formula)))]
        names = list(filter(estimated.knows, self.record.observations.modelled))[:MOST_SPREADS]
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

    @property
    def is_sharp(self) -> bool:
        return bool(max(self.needs.values(), default=0.0) < 1)

    def over_scatter(self, done: int) -> Array:
        """Codes from a plan that is a little narrower than the widest cloud."""
        dimension = self.inputs.dimension
        z = 0.85 * wide_scale(dimension) * as_normal(self.plan(done, dimension + 4, dimension))
        return self.inputs.actual(self.codes, z)

    def first_part(self, points: Array, **notes: object) -> Proposal | Stop:
        x = self.options.x
        if design := self.part(x, points) or self.part(x, self.over_scatter(0)):
            return Proposal(design, SCATTER, {ABOUT: self.codes.tolist(), **notes})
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
    return iteration.first_part(iteration.over_scatter(done), planned=True)


def check_if_sharp(iteration: PropagatingIteration) -> Proposal | Stop | None:
    """Rule 1: a chance may seem known only because no analysis has been where it arises. Then stop.

    That is the event's likeliest point; or where it comes nearest to happening, if that is far out.
    """
    if not iteration.is_sharp:
        return None
    checked, own = {notes.get("checked") for notes in iteration.own}, iteration.own
    for figure in (figure for figure in iteration.needs if figure.statistic.kind == "chance"):
        if (event := iteration.goal(figure.statistic.key)) not in checked:
            assert figure.centres is not None
            z = figure.centres[np.linalg.norm(figure.centres, axis=1) < FARTHEST_CHECK]
            z = z if len(z) else figure.extremes(FARTHEST_CHECK * (-1 if figure.value.min() > 0.5 else 1))
            return iteration.first_part(
                iteration.inputs.actual(iteration.codes, z), checked=event, sharp=True
            )
    confirmed = sum(bool(notes.get("sharp")) for notes in own[-CONFIRMATIONS:]) == CONFIRMATIONS
    if confirmed and len(iteration.estimated.X) >= 2 * iteration.inputs.dimension + 10:
        return Stop(Finding("intervals-narrow"))
    return None


def sharpen(iteration: PropagatingIteration) -> Proposal | Stop | None:
    """Rule 3, for the statistic in most need. One that had the latest analyses lets others have a turn."""
    if iteration.is_sharp or len(iteration.own) % EXPLORING == EXPLORING - 1:
        return None
    lately = [notes.get("target") for notes in iteration.own[-1 - len(iteration.record.pending) :]]
    k = int(np.argmax([need / (1 + lately.count(k)) for k, need in enumerate(iteration.needs.values())]))
    points = sharpening_points(list(iteration.needs)[k], iteration.pending_codes(), iteration.rng)
    return iteration.first_part(points, target=k) if len(points) else None


def largest_gap(iteration: PropagatingIteration) -> Proposal | Stop:
    """Rule 2: of a ball that holds nearly all the parts, the point farthest from every analysis."""
    inputs, estimated, rng, codes = iteration.inputs, iteration.estimated, iteration.rng, iteration.codes
    z = rng.normal(size=(400, inputs.dimension))
    radii = (3.2 + 0.5 * np.sqrt(inputs.dimension)) * rng.random((len(z), 1)) ** (1 / inputs.dimension)
    z *= radii / np.linalg.norm(z, axis=1, keepdims=True)
    taken = inputs.normal(codes, np.vstack([estimated.X, estimated.failed, iteration.pending_codes()]))
    return iteration.first_part(
        inputs.actual(codes, z[np.argsort(-room(z, taken))]), sharp=iteration.is_sharp
    )
