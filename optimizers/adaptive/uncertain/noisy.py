"""The method for noise: it learns where the best mean lies, and repeats a design when that pays most."""

import numpy as np

from optimizers.adaptive.uncertain.base import OPTIMUM, UncertainMethod
from optimizers.adaptive.uncertain.knowledge import MOST_TRIED, Worth
from optimizers.adaptive.uncertain.search import Optimum, Search
from optimizers.estimation.noise import repeats_agree
from optimizers.findings import Finding
from optimizers.method import Proposal, Stop
from optimizers.record.analysis import REPEAT
from optimizers.record.estimating import Standing
from problems.arrays import Array
from problems.variables import Design

CONFIDENCE = 0.85  # with which the optimum keeps its limits
ROUND = 3  # the optimum, the most hopeful design, and the most telling one
NEARBY, MOST_ANALYSED = 80, 60
SAME = 0.02  # standard errors, within which a new design is no better than a repeat


class NoisyMethod(UncertainMethod):
    """Only an analysed design can be the answer, so the model's optimum is analysed in every round."""

    def _usual_start(self, inputs: int) -> int:
        return 2 * inputs + 4

    def _propose(self, standing: Standing, rng: np.random.Generator) -> Proposal | Stop | None:
        history = self.history()
        if len(standing.beliefs.X) < self.initial or not standing.designs or not self.space.dimension:
            fresh = self.filler.initial()
            return self._repeat_rarest(standing) if isinstance(fresh, Stop) else fresh
        if self.has_settled():
            return Stop(Finding("means-settled"))
        best = standing.best
        unrepeated = best and not any(
            h.rule == REPEAT for h in history
        )  # only a repeat shows the noise alone
        if best and unrepeated and self._may_repeat(standing, best.analysis.x):
            return Proposal(best.analysis.x, REPEAT)
        has_front = self.context.problem.has_front
        turn, step = divmod(sum(OPTIMUM in h.notes for h in history), 2 if has_front else ROUND)
        search = self.search(standing, turn, CONFIDENCE, rng)
        optimum = search.optimum()
        settled = bool(optimum.doubts.max() < self.options.accuracy and not has_front)
        notes = {OPTIMUM: self.space.codes(optimum.u).tolist(), **self.settled_note(settled)}
        proposal = (
            None
            if step
            else self._proposal(standing, self._answer(standing, search, optimum), OPTIMUM, notes)
        )
        if proposal and (proposal.rule != REPEAT or turn % 2):  # a repeat does little to locate the optimum
            return proposal
        rule, ranked = self._ranked(standing, search, optimum.u, step + (has_front and turn % 2), rng)
        proposals = (self._proposal(standing, u, rule, notes) for u in ranked)
        return next(filter(None, proposals), None) or self._repeat_rarest(standing)

    def _answer(self, standing: Standing, search: Search, optimum: Optimum) -> Array:
        """The optimum; or the best design, if the gain over that is lost in the error."""
        if standing.best is None or not standing.best.feasible:
            return optimum.u
        best = self.space.locate(standing.best.analysis.x)
        old, new = search.merit(search.sketch(self.space.codes(np.array([best, optimum.u]))))
        return best if old - new < SAME * optimum.doubts[0] else optimum.u

    def _ranked(
        self, standing: Standing, search: Search, optimum: Array, step: int, rng: np.random.Generator
    ) -> tuple[str, Array]:
        space = self.space
        analysed = np.array([space.locate(analysis.x) for analysis in standing.designs])
        merits = search.merit(search.sketch(space.codes(analysed)))
        analysed = analysed[np.argsort(merits)[:MOST_ANALYSED]]
        steps = rng.normal(size=(NEARBY, space.dimension)) * np.geomspace(0.01, 0.25, NEARBY)[:, None]
        nearby = space.round(np.clip(optimum + steps, 0.0, 1.0))
        points = np.vstack([analysed, optimum, nearby, search.pool])
        points = points[
            (self.filler.known.violation(points, False) <= 1e-9) | (np.arange(len(points)) <= len(analysed))
        ]
        worth = Worth(search, points, self.filler.samples.pending(), rng)
        hopes = worth.improvement(np.arange(len(points)) < len(analysed))
        order = np.argsort(-hopes, kind="stable")
        if step == 1 and hopes.max() > 0:
            return "hopeful", points[order]
        tried = np.unique(np.r_[order[: MOST_TRIED // 2], rng.choice(len(points), MOST_TRIED // 2)])
        return "telling", points[tried[np.argsort(-worth.knowledge(tried), kind="stable")]]

    def _proposal(self, standing: Standing, u: Array, rule: str, notes: dict[str, object]) -> Proposal | None:
        """A repeat of the design at u if it was analysed, or else that design."""
        analysed = np.array([self.space.locate(analysis.x) for analysis in standing.designs])
        gaps = self.space.distances(analysed, u)
        twin = standing.designs[int(gaps.argmin())]
        if gaps.min() <= 1e-9 and self._may_repeat(standing, twin.x):
            return Proposal(twin.x, REPEAT, notes)
        design = self.filler.known.admit(u)
        return Proposal(design, rule, notes) if design else None

    def _may_repeat(self, standing: Standing, x: Design) -> bool:
        """Not while it is pending, nor if repeats only ever give the same again, as with a fixed seed."""
        beliefs, names = standing.beliefs, self.context.problem.responses
        if self.record.pending_number(x) is not None:
            return False
        Y = np.array([np.hstack([0.0, *(one[name] for name in names)]) for one in beliefs.responses])
        return len(Y) - len(np.unique(beliefs.X, axis=0)) < 3 or not repeats_agree(beliefs.X, Y)

    def _repeat_rarest(self, standing: Standing) -> Proposal | Stop | None:
        """For when no new design is left."""
        free = [a.x for a in standing.designs if self._may_repeat(standing, a.x)]
        if free:
            return Proposal(min(free, key=[a.x for a in self.record.analyses].count), REPEAT)
        return None if self.record.pending else Stop(Finding("repeats-exhausted"))
