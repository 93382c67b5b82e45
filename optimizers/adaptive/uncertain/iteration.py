"""What the rules for statistics and for noise share."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from optimizers.adaptive.filling import latin_hypercube
from optimizers.adaptive.iteration import TRIES, Iteration
from optimizers.adaptive.rules import OPTIMUM
from optimizers.adaptive.trials import ClaimingIteration
from optimizers.adaptive.uncertain.search import Search
from optimizers.estimation.figures import Figure
from optimizers.estimation.judge import EstimatingJudge, Standing
from optimizers.estimation.scrutiny import AIMED_ODDS, Scrutiny, trial_points
from optimizers.estimation.trials import FORECAST, TRIAL
from optimizers.method import Proposal
from optimizers.posterior.failing import FAILING
from optimizers.record.analysis import SCATTER
from problems.arrays import Array
from problems.variables import Design

OUTERMOST = 0.02  # the least chance beyond a planned point, so that none lies far out in a tail by luck


class UncertainIteration(Iteration):
    """The note `OPTIMUM` holds where the last search ended, and "settled" whether it left any doubt."""

    @cached_property
    def standing(self) -> Standing:
        assert isinstance(self.record.judge, EstimatingJudge)
        return self.record.judge.standing

    def begin_search(self, turn: int, confidence: float) -> Search:
        """It starts where the last one ended."""
        problem, space, standing = self.problem, self.space, self.standing
        if len(noted := self.latest(OPTIMUM, ())) == len(problem.variables):
            start = space.unit(np.clip(noted, problem.lower, problem.upper))
        else:
            start = space.locate(standing.best.analysis.x) if standing.best else np.full(space.dimension, 0.5)
        start = space.round(np.clip(start, 0.0, 1.0))
        return Search(
            standing.beliefs, space, start, standing.values(standing.front), turn, confidence, self.rng
        )

    def ending(self, optimum: Array, is_settled: bool) -> dict[str, object]:
        """The notes of a search. Estimates that settled one problem say nothing of a changed one."""
        goal = self.goal(self.options.accuracy)
        return {OPTIMUM: self.space.codes(optimum).tolist(), "settled": is_settled and goal}

    def has_settled(self) -> bool:
        """Whether enough proposals in a row have found today's problem settled."""
        patience, goal = self.patience, self.goal(self.options.accuracy)
        if patience is None or self.record.pending or len(self.history) <= patience:
            return False
        return all(entry.notes.get("settled") == goal for entry in self.history[-max(patience, 1) :])

    def pending_codes(self) -> Array:
        codes = [self.problem.encode(proposal.x) for proposal in self.record.pending.values()]
        return np.array(codes).reshape(-1, len(self.problem.variables))

    def plan(self, done: int, size: int, dimension: int) -> Array:
        """The next point of a series of Latin hypercubes, and then random ones in case it will not do."""
        block, row = divmod(done, size)
        cube = latin_hypercube(size, dimension, np.random.default_rng([self.run.context.seed, 0, block]))
        return np.vstack([cube[row], self.rng.random((50, dimension))])

    def part(self, x: Design, points: Array) -> Design | None:
        """x with the inputs that scatter at the first of these codes (K, n) which gives a new design."""
        problem, record = self.problem, self.record
        for codes in points.tolist():
            moved = {
                n: code for n, code in zip(problem.variables, codes, strict=True) if n in problem.scatters
            }
            design = problem.snap(problem.design(x | moved, within_bounds=False))
            if not (record.is_taken(design) or record.is_taken(record.as_told(design))):
                return design
        return None


class ScatterIteration(UncertainIteration, ClaimingIteration):
    """Of a study whose claims are statistics."""

    def trial_part(
        self, x: Design, scrutinies: Sequence[Scrutiny], aim: float = AIMED_ODDS, **notes: object
    ) -> Proposal | None:
        """The part, made to the design x, that best tests these figures, unless their odds meet the `aim`."""
        if not scrutinies:
            return None
        beliefs, codes = scrutinies[0].figure.beliefs, scrutinies[0].figure.x
        pending = self.pending_codes()
        z = trial_points(scrutinies, beliefs.nearby(codes, pending)[1], aim, self.rng)
        if not (design := self.part(x, beliefs.inputs.actual(codes, z[:TRIES]))):
            return None
        return self.forecast_part(design, [one.figure for one in scrutinies], **{TRIAL: {}}, **notes)

    def forecast_part(self, design: Design, figures: Iterable[Figure], **notes: object) -> Proposal:
        """With a forecast of the responses behind these figures, so that the analysis can be a surprise."""
        forecast: dict[str, object] = {}
        for figure in figures:
            names = [n for n in figure.beliefs.modelled(figure.formula) if n not in {*forecast, FAILING}]
            forecast |= figure.beliefs.forecast(names, self.problem.encode(design))
        return Proposal(design, SCATTER, {FORECAST: forecast, **notes} if forecast else notes)


def as_normal(levels: Array) -> Array:
    """Standard normal coordinates for points of a plan."""
    return ndtri(OUTERMOST + (1 - 2 * OUTERMOST) * levels)
