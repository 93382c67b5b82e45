"""The next design while one cheap level assists the true one."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from optimizers.adaptive.filling import WAIT, Offer
from optimizers.adaptive.iteration import goal_checksum
from optimizers.adaptive.known_constraints import KnownConstraints
from optimizers.adaptive.rules import OPTIMUM, PROBE
from optimizers.method import Context, Proposal, Searching, Stop
from optimizers.modelling.levels import Levels
from optimizers.modelling.locality import variation
from optimizers.record.record import Record
from problems.variables import Design

LEVELS = "levels"  # the note of a true design. It is empty until the true level goes on alone
LOOKING = "looking"  # the note of a cheap design that looks for a better optimum elsewhere: its goal

FIRST_SEARCH = 15  # cheap analyses a variable, which most descents need less than half of
FIRST_SHARE = 0.35  # of the budget, so that a small one is not spent before a true analysis is made
BETWEEN_TRUE = 0.6  # true analyses' worth of cheap ones, between two true ones
LOOK = 3.0  # true analyses' worth of cheap ones, for looking elsewhere
FRONT_SHARE = 0.75  # of the budget. A front has no last design, and the rest checks it on the truth
REACHES = 0.02, 0.1  # the bounds of a corrected search's first radius, which goes by the last true step
SLIGHT = 1e-4  # of the objective's variation: a smaller gain is left to the true search
PROBE_LENGTH = 0.03  # of the local length: long enough to see past a mesh's roughness
NEAR, OPEN = 3.0, 0.3  # probe lengths: within which a design shows a slope, and below which it shows none
MISLEADS = 0.6  # the typical response's disagreement, at which a model would do as well without the level


class Assistance:
    """`cheap` and `true` are views of the record. `share` is a cheap analysis's cost, if it is on offer.

    The analyses up to the number `since` were chosen for another goal. They inform the models, but use up
    none of this goal's steps.
    """

    def __init__(
        self,
        build: Callable[..., Searching],
        context: Context,
        levels: Levels,
        cheap: Record,
        true: Record,
        share: float | None,
        since: int,
    ) -> None:
        self._build, self._context, self._space, self._share = build, context, levels.true.space, share
        self._cheap, self._true, self._levels = cheap, true, levels
        self._view, self._budget = self._levels.corrected, context.budget or np.inf
        self._since, self._goal = since, goal_checksum(context.problem, ())
        self._own = [analysis for analysis in true.analyses if analysis.number > since]

    @property
    def goal_searched(self) -> int | None:
        """The goal's checksum, unless the budget has left no room to look for other optima."""
        return self._goal if not self._share or self._has_room() or self._looks() else None

    @property
    def is_useless(self) -> bool:
        """Whether the level misleads, fails wherever it is tried, or leads to where the true one fails."""
        tried = sum(not self._cheap.is_partial(analysis) for analysis in self._cheap.analyses)
        fails = tried > self._space.unknowns + 2 and not self._levels.cheap.good.any()
        fails |= len(self._levels.true.failed) > max(1, np.count_nonzero(self._levels.true.good) / 2)
        return fails or self._levels.disagreement > MISLEADS

    def propose(self) -> Offer | None:
        """A true design has the note `LEVELS`, and any other is cheap. None once the level is done."""
        if pair := self._pair():
            return pair
        if self._true.pending:  # the probes are needed in any case, so they keep other workers busy
            return self._on_truth(self._probe(), PROBE) or WAIT
        offer = self._search() if self._may_buy() or self._share is None else None
        if self._share and isinstance(offer, Proposal) and _is_descending(offer):
            return offer
        if self._cheap.pending:
            return WAIT
        if (x := self._candidate(None if self._share else offer)) is not None:
            return self._on_truth(x, OPTIMUM)
        return self._look() or self._on_truth(self._probe(), PROBE)

    def _on_truth(self, x: Design | None, rule: str) -> Proposal | None:
        return None if x is None else Proposal(x, rule, {LEVELS: {}})

    def _search(self) -> Proposal | Stop | None:
        options = self._context.options
        options = options if self._view.problem.has_front else {"patience": "auto", **options}
        context = replace(self._context, problem=self._view.problem, record=self._view, options=options)
        true = self._levels.true
        if steps := [
            row for row, a in enumerate(true.analyses) if a.rule == OPTIMUM and a.number > self._since
        ]:
            u = true.u[steps]
            moved = self._space.distances(u[-2], u[-1]) if len(u) > 1 else np.inf
            context = replace(context, near=(true.analyses[steps[-1]].x, float(np.clip(moved, *REACHES))))
        return self._build(context, spares=False).propose()

    def _has_room(self) -> bool:
        """Whether a cheap analysis leaves enough of the budget for a true one."""
        return bool(self._share and self._context.record.committed + self._share + 1 <= self._budget)

    def _may_buy(self) -> bool:
        if not (self._share and self._has_room()):
            return False
        last = max((analysis.number for analysis in self._own), default=self._since)
        since = sum(analysis.number > last for analysis in self._cheap.analyses) + len(self._cheap.pending)
        if self._own and len(self._levels.cheap) > 3 * self._space.unknowns:
            return since < max(BETWEEN_TRUE / self._share, 2)
        return since < min(
            FIRST_SEARCH * (self._space.unknowns + 2), FIRST_SHARE * self._budget / self._share
        )

    def _pair(self) -> Proposal | None:
        """The cheap twin of a recent true analysis, without which the difference would rest on a model."""
        problem, recent = self._context.problem, self._levels.true.analyses[-2 * self._space.unknowns - 2 :]
        alone = (a.x for a in recent if not self._cheap.is_taken(a.x) and problem.contains(a.x))
        return next((Proposal(x, "level") for x in alone if self._has_room()), None)

    def _candidate(self, step: Proposal | Stop | None) -> Design | None:
        """What the corrected search has found, if that is worth a true analysis."""
        if self._view.problem.has_front and self._view.judge.front():
            return self._least_known_of_front()
        n, steps = self._space.unknowns, sum(analysis.rule == OPTIMUM for analysis in self._own)
        if steps >= (3 * n + 6 if self._share else n + 3):  # a rough or kinked truth would never settle
            return None
        is_step = isinstance(step, Proposal) and step.rule == OPTIMUM and not self._true.is_taken(step.x)
        if isinstance(step, Proposal) and is_step and self._true.analyses:
            return step.x
        best, known = self._view.judge.best(), self._levels.true.record.judge.best()
        if best is None or self._true.is_taken(best.analysis.x):
            return None
        if known is None or not known.feasible:
            return best.analysis.x
        cheap, space = self._levels.cheap, self._space
        scale = variation(cheap, int(space.distances(cheap.u, space.locate(known.analysis.x)).argmin()))
        gain = space.problem.sign * (known.assessment.fun - best.assessment.fun)
        return best.analysis.x if gain > SLIGHT * scale else None

    def _least_known_of_front(self) -> Design | None:
        """The member of the corrected front that lies farthest from those that true analyses have shown."""
        most = FRONT_SHARE * self._budget if self._share else 0.0
        if self._context.record.committed >= most and len(self._true.analyses) >= self._space.unknowns + 2:
            return None
        front = self._view.judge.front()
        values = np.array([verdict.assessment.funs for verdict in front])
        values = (values - values.min(axis=0)) / np.where(np.ptp(values, axis=0), np.ptp(values, axis=0), 1.0)
        is_true = np.array([self._true.is_taken(verdict.analysis.x) for verdict in front])
        gaps = cdist(values, values[is_true]).min(axis=1) if is_true.any() else -np.sum(values**2, axis=1)
        return None if is_true.all() else front[int(np.where(is_true, -np.inf, gaps).argmax())].analysis.x

    def _look(self) -> Proposal | None:
        """Let the corrected search go on to its own end once, which is where other optima are looked for."""
        looks = self._looks()
        is_over = bool(looks) and any(analysis.number > looks[0] for analysis in self._true.analyses)
        if (
            is_over
            or not self._has_room()
            or len(looks) * (self._share or 0) >= LOOK
            or self._view.problem.has_front
        ):
            return None
        offer = self._search()
        return (
            replace(offer, notes={**offer.notes, LOOKING: self._goal})
            if isinstance(offer, Proposal)
            else None
        )

    def _looks(self) -> list[int]:
        looks = (a.number for a in self._cheap.analyses if a.notes.get(LOOKING) == self._goal)
        return [number for number in looks if number > self._since]

    def _probe(self) -> Design | None:
        """A step from the best true design, in the direction that the true designs about it span least."""
        true, space = self._levels.true, self._space
        if not true.allowed.any() or space.is_wide or space.problem.has_front:
            return None
        if sum(analysis.rule == PROBE for analysis in self._own) >= 2 * space.dimension:
            return None
        best, axes = int(true.ranking()[0]), np.flatnonzero(~space.named)
        centre, length = true.u[best], PROBE_LENGTH * true.local_length(best)
        lengths = np.maximum(length, space.steps(centre))[axes]
        offsets = (np.vstack([true.u[true.good], true.pending()]) - centre)[:, axes] / lengths
        offsets /= np.maximum(1.0, np.linalg.norm(offsets, axis=1, keepdims=True) / NEAR) ** 2
        spans, directions = np.linalg.eigh(offsets.T @ offsets)
        known = KnownConstraints(space, true.record)
        for direction in directions.T[spans < OPEN**2]:
            points = np.tile(centre, (2, 1))
            points[:, axes] = np.clip(centre[axes] + np.outer([1, -1], lengths * direction), 0.0, 1.0)
            for u in points[np.argsort(-np.abs((points - centre)[:, axes] @ direction), kind="stable")]:
                if (x := known.admit(u)) and not self._true.is_taken(x):
                    return x
        return None


def _is_descending(offer: Proposal) -> bool:
    """Whether it belongs to the opening, or to the descent from the best design. A front's always does."""
    descent = offer.notes.get("descent")
    return descent is None or descent["centre"] is not None and not descent["explored"]
