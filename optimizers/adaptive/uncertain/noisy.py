"""The rules for noise: learn where the best mean lies, and repeat a design when that pays most."""

from functools import cached_property
from typing import Any

import numpy as np

from optimizers.adaptive.candidates import nearby
from optimizers.adaptive.filling import Offer
from optimizers.adaptive.rules import OPTIMUM
from optimizers.adaptive.uncertain.acquisition import NoisyAcquisition
from optimizers.adaptive.uncertain.iteration import UncertainIteration
from optimizers.adaptive.uncertain.search import Optimum, Search
from optimizers.findings import Finding
from optimizers.method import Proposal, Stop
from optimizers.record.analysis import REPEAT
from problems.arrays import Array

CONFIDENCE = 0.85  # with which the optimum keeps its limits; the judge asks for less, since models change
# Points to choose among, beside the search's pool, and to try. The cost is the one count times the other.
NEARBY, MOST_ANALYSED, MOST_TRIED = 80, 60, 80
SAME = 0.02  # standard errors, within which a new design is no better than a repeat


class NoisyIteration(UncertainIteration):
    """A round analyses the optimum, the most hopeful design and the most telling one.

    Attributes
    ----------
    place : the number of the round, and of this design in it. A front takes the last two kinds by turns.
    analysed : the points of the designs that may be the answer.
    """

    def notes(self) -> dict[str, Any]:
        if "optimum" not in vars(self):  # a first repeat needs no search, and is no part of a round
            return {}
        is_sharp = self.optimum.doubts.max() < self.options.accuracy
        return self.ending(self.optimum.u, bool(is_sharp and not self.problem.has_front))

    @cached_property
    def place(self) -> tuple[int, int]:
        return divmod(sum(OPTIMUM in entry.notes for entry in self.history), 3 - self.problem.has_front)

    @cached_property
    def searched(self) -> Search:
        return self.begin_search(self.place[0], CONFIDENCE)

    @cached_property
    def optimum(self) -> Optimum:
        return self.searched.optimum()

    @cached_property
    def analysed(self) -> Array:
        return np.array([self.space.locate(analysis.x) for analysis in self.standing.designs])

    def new_or_repeat(self, u: Array, rule: str) -> Proposal | None:
        gaps = self.space.distances(self.analysed, u)
        if gaps.min() <= 1e-9 and self.filler.may_repeat(twin := self.standing.designs[gaps.argmin()].x):
            return Proposal(twin, REPEAT)
        return Proposal(design, rule) if (design := self.known.admit(u)) else None


def initial_designs(iteration: NoisyIteration) -> Offer | None:
    standing = iteration.standing
    enough = len(standing.beliefs.X) >= iteration.run.initial and standing.designs
    return None if enough and iteration.space.dimension else iteration.filler.initial()


def stop_if_settled(iteration: NoisyIteration) -> Stop | None:
    return Stop(Finding("means-settled")) if iteration.has_settled() else None


def first_repeat(iteration: NoisyIteration) -> Proposal | None:
    """Only a repeat shows the noise alone."""
    if any(entry.rule == REPEAT for entry in iteration.history) or not (best := iteration.standing.best):
        return None
    return Proposal(best.analysis.x, REPEAT) if iteration.filler.may_repeat(best.analysis.x) else None


def repeat_outlier(iteration: NoisyIteration) -> Proposal | None:
    """Only a repeat tells a slip from a narrow peak."""
    standing = iteration.standing
    for odd, _ in standing.beliefs.outliers:
        is_alone = sum(analysis.x == odd.x for analysis in iteration.record.analyses) == 1
        if is_alone and odd in standing.designs and iteration.filler.may_repeat(odd.x):
            return Proposal(odd.x, REPEAT)
    return None


def optimum_in_turn(iteration: NoisyIteration) -> Proposal | None:
    """Rule 1, since only an analysed design can be the answer; or the best design, if it is as good."""
    (turn, step), optimum, best = iteration.place, iteration.optimum, iteration.standing.best
    if step:
        return None
    points = [optimum.u]
    if best and best.feasible:
        points.append(iteration.space.locate(best.analysis.x))
        new, old = iteration.searched.merit(np.array(points))
        points = points[::-1] if old - new < SAME * optimum.doubts[0] else points
    proposal = iteration.new_or_repeat(points[0], OPTIMUM)
    # A repeat does little to locate the optimum, so it gets only every other turn.
    return proposal if proposal and (proposal.rule != REPEAT or turn % 2) else None


def most_informative(iteration: NoisyIteration) -> Proposal | None:
    """Rule 3: by expected improvement, or by the knowledge gradient. Analysed designs compete too."""
    search, optimum, rng, (turn, step) = (
        iteration.searched,
        iteration.optimum.u,
        iteration.rng,
        iteration.place,
    )
    analysed = iteration.analysed[np.argsort(search.merit(iteration.analysed))[:MOST_ANALYSED]]
    others = np.vstack([nearby(iteration.space, optimum[None], NEARBY, rng), search.pool])
    points = np.vstack([analysed, optimum, others[iteration.known.violation(others, False) <= 1e-9]])
    acquisition = NoisyAcquisition(search, points, iteration.samples.pending(), rng)
    improvement = acquisition.expected_improvement(np.arange(len(points)) < len(analysed))
    rule, order = "hopeful", np.argsort(-improvement, kind="stable")
    if step + (iteration.problem.has_front and turn % 2) != 1 or not improvement.max() > 0:
        tried = np.unique(np.r_[order[: MOST_TRIED // 2], rng.choice(len(points), MOST_TRIED // 2)])
        rule, order = "telling", tried[np.argsort(-acquisition.knowledge_gradient(tried), kind="stable")]
    return next(filter(None, (iteration.new_or_repeat(u, rule) for u in points[order])), None)
