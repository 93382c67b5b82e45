"""The method for statistics: analyse the estimated optimum, and the scatter that decides its estimates."""

import numpy as np
from scipy.special import ndtri

from optimizers.adaptive.filling import latin_hypercube
from optimizers.adaptive.uncertain.base import OPTIMUM, UncertainMethod, actual_design
from optimizers.adaptive.uncertain.search import Optimum, Search
from optimizers.estimation.estimates import Estimator
from optimizers.estimation.figures import STEERING, Figure
from optimizers.estimation.sharpening import sharpening_points
from optimizers.findings import Finding
from optimizers.method import Proposal, Stop
from optimizers.record.analysis import SCATTER
from optimizers.record.estimating import Standing
from problems.arrays import Array
from problems.expressions.statistics import split_statistics
from problems.variables import Design

CONFIDENCE = 0.9  # with which the optimum keeps its limits; the judge asks for less, since models change
PLAN_SCALE = 1.8  # of the scatter, in the first analyses
ROUND = 3  # one analysis in so many may be nominal while the estimates are in doubt
EXPLORING = 7  # one in so many looks for a better region
HOPE = 2.0  # standard errors
LEAST_GAIN = 1e-4  # of the objective
FRONT_GAIN = 2e-3  # of the front's extent
TURNS = 3  # places on a front that are tried for one analysis
FRONT_ACCURACY = 10  # times that of one optimum


class ReliableMethod(UncertainMethod):
    """Only a nominal design that was analysed can be the answer, and only scattered ones show the tails."""

    def _usual_start(self, inputs: int) -> int:
        return inputs + 4

    def _propose(self, standing: Standing, rng: np.random.Generator) -> Proposal | Stop | None:
        has_design = standing.designs or any(p.rule != SCATTER for p in self.record.pending.values())
        if not has_design and len(self.record.analyses) % ROUND == 0 and (middle := self._middle(rng)):
            return Proposal(middle, "initial")
        if len(standing.beliefs.X) < self.initial or not standing.beliefs.informed:
            return self._planned(rng)
        if self.has_settled():
            return Stop(Finding("estimates-settled"))
        history, has_front = self.history(), self.context.problem.has_front
        answers = [place for place, h in enumerate(history) if h.rule == OPTIMUM]
        since = len(history) - 1 - max(answers, default=-ROUND)
        first = next((h.notes["turn"] for h in reversed(history) if "turn" in h.notes), 0)
        for turn in range(first, first + (TURNS if has_front else 1)):
            search = self.search(standing, turn, CONFIDENCE, rng)
            optimum = search.optimum()
            if gains := self._gains(standing, search, optimum):
                break
        is_sharp = optimum.doubts.max() < self.options.accuracy * (FRONT_ACCURACY if has_front else 1)
        best = standing.best
        is_sure = bool(best and best.feasible and standing.is_sure(best))
        pays = gains or not (is_sure or has_front)
        notes = {
            OPTIMUM: self.space.codes(optimum.u).tolist(),
            **self.settled_note(bool(is_sharp and not pays)),
        }
        notes |= {"turn": turn + (not gains)} if has_front else {}
        if pays and since >= (
            0 if is_sharp and has_front else 1 if is_sharp or not (best and best.feasible) else ROUND - 1
        ):
            notes |= {"turn": turn + 1} if has_front else {}
            if design := self._nominal(search.refine(optimum.u).u):
                return Proposal(design, OPTIMUM, notes)
        if (len(history) % EXPLORING == 0 or is_sharp) and (
            hope := search.hopeful(optimum.u, HOPE)
        ) is not None:
            estimator = Estimator(standing.beliefs, self.space.codes(hope), effort=STEERING)
            statistics = [s for formula in search.goals.formulas for s in split_statistics(formula)[1]]
            figure = estimator.figure(statistics[rng.integers(len(statistics))])
            if len(history) % 2 and (design := self._nominal(hope)):
                return Proposal(design, "sparse", notes)
            if design := self._sharpening(figure, hope, rng):
                return Proposal(design, SCATTER, notes)
        return self._sharpen(search, optimum, notes, rng) or self._planned(rng)

    def _gains(self, standing: Standing, search: Search, optimum: Optimum) -> bool:
        """Whether the optimum is clearly better than the best design, or than the front where it aims."""
        if standing.best is None or not standing.best.feasible:
            return True
        there = Estimator(standing.beliefs, self.space.codes(optimum.u))
        values = np.array([there.values(objective).max() for objective in search.goals.objectives])
        if standing.front:
            front = np.array([verdict.assessment.funs for verdict in standing.front]) * standing.problem.signs
            return bool(search.aim(front).min() - search.aim(values) > FRONT_GAIN)
        old, new = standing.problem.sign * standing.best.assessment.fun, values[0]
        span = search.aim.span[0]
        return bool(old - new > max(LEAST_GAIN * min(abs(old), span), 0.1 * optimum.doubts[0] * span))

    def _sharpen(
        self, search: Search, optimum: Optimum, notes: dict[str, object], rng: np.random.Generator
    ) -> Proposal | None:
        """For the formula in most doubt. One that has had the latest analyses lets the others have a turn."""
        lately = [h.notes.get("formula") for h in self.history()[-2 - len(self.record.pending) :]]
        needs = optimum.doubts / [1 + 2 * lately.count(k) for k in range(len(optimum.doubts))]
        for k in np.argsort(-needs, kind="stable").tolist():
            figures = [optimum.estimator.figure(s) for s in split_statistics(search.goals.formulas[k])[1]]
            if figures:
                design = self._sharpening(figures[rng.integers(len(figures))], optimum.u, rng)
            else:
                design = self._nominal(optimum.u) if needs[k] > 0 else None
            if design:
                return Proposal(design, SCATTER if figures else "near", notes | {"formula": k})
        return None

    def _sharpening(self, figure: Figure, u: Array, rng: np.random.Generator) -> Design | None:
        problem = self.context.problem
        pending = np.array([problem.encode(p.x) for p in self.record.pending.values()])
        points = sharpening_points(figure, pending.reshape(-1, len(figure.x)), rng)
        x = problem.decode(figure.x)
        return next(filter(None, (actual_design(self.context, x, codes) for codes in points)), None)

    def _middle(self, rng: np.random.Generator) -> Design | None:
        """A first nominal design, so that there is a result: the box's middle, or any if that is taken."""
        dimension = self.space.dimension
        return self._nominal(np.full(dimension, 0.5)) or self._nominal(rng.random(dimension))

    def _nominal(self, u: Array) -> Design | None:
        return self.filler.known.admit(self.space.round(u))

    def _planned(self, rng: np.random.Generator) -> Proposal | Stop:
        """The next point of a Latin hypercube over the designs and their scatter together."""
        size, dimension = self.initial - 1, self.space.dimension
        block, row = divmod(sum("planned" in h.notes for h in self.history()), size)
        plan = latin_hypercube(
            size, dimension + self.inputs.dimension, np.random.default_rng([self.context.seed, 0, block])
        )
        for point in [plan[row], *rng.random((50, plan.shape[1]))]:
            if x := self.filler.known.repair(self.space.round(point[:dimension])):
                z = PLAN_SCALE * ndtri(0.02 + 0.96 * point[None, dimension:])
                codes = self.inputs.actual(self.context.problem.encode(x), z)[0]
                if design := actual_design(self.context, x, codes):
                    return Proposal(design, SCATTER, {"planned": True})
        return self.filler.emptiest("initial")
