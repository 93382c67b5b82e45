"""The rules for statistics: analyse the estimated optimum, and the scatter that decides its estimates.

Only a nominal design that was analysed can be the answer, and only scattered ones show the tails.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from optimizers.adaptive.filling import Offer
from optimizers.adaptive.rules import NEAR, OPTIMUM, SPARSE
from optimizers.adaptive.uncertain.iteration import ScatterIteration, as_normal
from optimizers.adaptive.uncertain.search import Optimum, Search
from optimizers.estimation.estimated import CLOSE
from optimizers.estimation.estimates import Estimator
from optimizers.estimation.figures import STEERING, Figure
from optimizers.estimation.scrutiny import Scrutiny
from optimizers.estimation.sharpening import sharpening_points
from optimizers.findings import Finding
from optimizers.method import Proposal, Stop
from optimizers.record.analysis import SCATTER
from problems.arrays import Array
from problems.expressions.statistics import split_statistics

CONFIDENCE = 0.9  # with which the optimum keeps its limits; the judge asks for less, since models change
PLAN_SCALE = 1.8  # of the scatter, in the first analyses, which then reach the tails that limits concern
ROUND = 3  # one analysis in so many may be nominal while the estimates are in doubt
EXPLORING = 7  # one in so many looks for a better region; it shares no factor with the round
HOPE = 2.0  # standard errors by which the model may be wrong there
LEAST_GAIN = 1e-4  # of the objective: a tenth of the default accuracy
FRONT_GAIN = 2e-3  # of the front's extent, which is twice what the judge takes for a tie
TURNS = 3  # places on a front that are tried for one analysis, each at the cost of a search
FRONT_ACCURACY = 10  # times that of one optimum, since the budget must serve many


class Finish(NamedTuple):
    """A search, its optimum, the place on the front that it aimed at, and whether it beats what is known."""

    search: Search
    optimum: Optimum
    turn: int
    gains: bool


class ReliableIteration(ScatterIteration):
    """`is_sharp` if the estimates at the optimum are known well enough, and `pays` if it is worth having."""

    moves_on = False  # to the next place on the front

    def notes(self) -> dict[str, Any]:
        _, optimum, turn, gains = self.finish
        notes = self.ending(optimum.u, self.is_ready)
        return notes | ({"turn": turn + (self.moves_on or not gains)} if self.problem.has_front else {})

    @cached_property
    def finish(self) -> Finish:
        first = self.latest("turn", 0)
        for turn in range(first, first + (TURNS if self.problem.has_front else 1)):
            search = self.begin_search(turn, CONFIDENCE)
            if gains := self._gains(search, optimum := search.optimum()):
                break
        return Finish(search, optimum, turn, gains)

    @property
    def is_sharp(self) -> bool:
        accuracy = self.options.accuracy * (FRONT_ACCURACY if self.problem.has_front else 1)
        return bool(self.finish.optimum.doubts.max() < accuracy)

    @cached_property
    def pays(self) -> bool:
        best = self.standing.best
        is_sure = bool(best and best.feasible and self.standing.is_sure(best))
        return self.finish.gains or not (is_sure or self.problem.has_front)

    @property
    def is_ready(self) -> bool:
        return self.is_sharp and not self.pays

    @property
    def scrutinies(self) -> list[Scrutiny]:
        best = self.standing.best
        return self.standing.estimator(best.analysis).scrutinies(self.problem.statistics) if best else []

    def trial(self) -> Proposal | None:
        """Of the best design, once the search has come near enough to it that the trials will stay of use."""
        if not (best := self.standing.best) or not best.feasible:
            return None
        gap = self.space.distances(self.space.locate(best.analysis.x)[None], self.finish.optimum.u)[0]
        is_steady = self.problem.has_front or self.problem.seeks_feasibility or gap < CLOSE or not self.pays
        return self.trial_part(best.analysis.x, self.scrutinies) if is_steady else None

    def conclusion(self) -> Stop | None:
        is_over = self.has_settled() and all(scrutiny.is_tested for scrutiny in self.scrutinies)
        return Stop(Finding("estimates-settled")) if is_over else None

    def nominal(self, u: Array, rule: str, **notes: int) -> Proposal | None:
        design = self.known.admit(self.space.round(u))
        return Proposal(design, rule, notes) if design else None

    def sharpening(self, figure: Figure, **notes: int) -> Proposal | None:
        points = sharpening_points(figure, self.pending_codes(), self.rng)
        design = self.part(self.problem.decode(figure.x), points)
        return self.forecast_part(design, [figure], **notes) if design else None

    def _gains(self, search: Search, optimum: Optimum) -> bool:
        """Whether the optimum is clearly better than the best design, or than the front where it aims."""
        standing, span = self.standing, search.aim.span[0]
        if standing.best is None or not standing.best.feasible:
            return True
        there = Estimator(standing.beliefs, self.space.codes(optimum.u))
        values = np.array([there.values(objective).max() for objective in search.goals.objectives])
        if standing.front:
            return bool(search.aim(standing.values(standing.front)).min() - search.aim(values) > FRONT_GAIN)
        old = self.problem.sign * standing.best.assessment.fun
        return bool(old - values[0] > max(LEAST_GAIN * min(abs(old), span), 0.1 * optimum.doubts[0] * span))


def first_nominal(iteration: ReliableIteration) -> Proposal | None:
    """So that there is a result: the box's middle, or any design if that is taken."""
    record, dimension = iteration.record, iteration.space.dimension
    has_design = iteration.standing.designs or len(record.pending) > iteration.awaits(SCATTER)
    if has_design or len(record.analyses) % ROUND:
        return None
    middle = iteration.nominal(np.full(dimension, 0.5), "initial")
    return middle or iteration.nominal(iteration.rng.random(dimension), "initial")


def initial_designs(iteration: ReliableIteration) -> Offer | None:
    estimated = iteration.standing.beliefs
    return None if len(estimated.X) >= iteration.run.initial and estimated.informed else planned(iteration)


def planned(iteration: ReliableIteration) -> Offer:
    """Rule 2: the next point of a Latin hypercube over the designs and their scatter together."""
    inputs, dimension = iteration.standing.beliefs.inputs, iteration.space.dimension
    done = sum("planned" in entry.notes for entry in iteration.history)
    for point in iteration.plan(done, iteration.run.initial - 1, dimension + inputs.dimension):
        if x := iteration.known.repair(iteration.space.round(point[:dimension])):
            z = PLAN_SCALE * as_normal(point[None, dimension:])
            if design := iteration.part(x, inputs.actual(iteration.problem.encode(x), z)):
                return Proposal(design, SCATTER, {"planned": True})
    return iteration.filler.emptiest("initial")


def optimum_if_it_pays(iteration: ReliableIteration) -> Proposal | None:
    """Rule 1. While the estimates are in doubt the optimum will move, so it waits for its turn."""
    (search, optimum, _, _), best = iteration.finish, iteration.standing.best
    wait = 1 if iteration.is_sharp or not (best and best.feasible) else ROUND - 1
    wait = 0 if iteration.is_sharp and iteration.problem.has_front else wait
    if not iteration.pays or any(entry.rule == OPTIMUM for entry in iteration.history[::-1][:wait]):
        return None
    iteration.moves_on = True
    return iteration.nominal(search.refine(optimum.u).u, OPTIMUM)


def look_elsewhere(iteration: ReliableIteration) -> Proposal | None:
    """Rule 3 for the design: one that would be better if the model were wrong, or a part made to it."""
    (search, optimum, _, _), count = iteration.finish, len(iteration.history)
    if (count % EXPLORING and not iteration.is_sharp) or (hope := search.hopeful(optimum.u, HOPE)) is None:
        return None
    estimator = Estimator(search.beliefs, iteration.space.codes(hope), effort=STEERING)
    statistics = [s for formula in search.goals.formulas for s in split_statistics(formula)[1]]
    figure = estimator.figure(statistics[iteration.rng.integers(len(statistics))])
    return (iteration.nominal(hope, SPARSE) if count % 2 else None) or iteration.sharpening(figure)


def sharpen(iteration: ReliableIteration) -> Proposal | None:
    """Rule 3 for the formula in most doubt. One that has had the latest analyses lets others have a turn."""
    search, optimum, _, _ = iteration.finish
    lately = [entry.notes.get("formula") for entry in iteration.history[-2 - len(iteration.record.pending) :]]
    needs = optimum.doubts / [1 + 2 * lately.count(k) for k in range(len(optimum.doubts))]
    for k in np.argsort(-needs, kind="stable").tolist():
        if statistics := split_statistics(search.goals.formulas[k])[1]:
            figure = optimum.estimator.figure(statistics[iteration.rng.integers(len(statistics))])
            proposal = iteration.sharpening(figure, formula=k)
        else:
            proposal = iteration.nominal(optimum.u, NEAR, formula=k) if needs[k] > 0 else None
        if proposal:
            return proposal
    return None
