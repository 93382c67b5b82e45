"""The analyses of `propagate`: each goes where it most sharpens the statistic that is least known."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtri

from optimizers.adaptive.filling import latin_hypercube
from optimizers.adaptive.goal import goal_of
from optimizers.adaptive.uncertain.base import actual_design
from optimizers.estimation.beliefs import Beliefs
from optimizers.estimation.clouds import wide_scale
from optimizers.estimation.estimates import Estimator
from optimizers.estimation.failing import FAILURE_MARGIN
from optimizers.estimation.figures import STEERING, Figure
from optimizers.estimation.inputs import Inputs
from optimizers.estimation.sharpening import sharpening_points
from optimizers.findings import Finding
from optimizers.method import Context, Proposal, Stop
from optimizers.record.analysis import ABOUT, SCATTER
from optimizers.record.estimating import believe, computing
from problems.arrays import Array
from problems.expressions.statistics import Statistic
from problems.variables import Design

CHANCE_WIDTH, OTHER_WIDTH = 0.04, 0.02  # of a sharp interval: over the chance, or the standard deviation
UNASKED = 0.1  # the weight of a response's spread, where a limit or a statistic was named
MINOR, NEGLIGIBLE = 0.02, 1e-6  # of all the chances together, and in itself
CONFIRMATIONS = 3
EXPLORING = 6  # one analysis in so many fills the largest gap
FARTHEST_CHECK = 5.0  # standard normal units
MOST_SPREADS = 8


class Propagating:
    """At the nominal design x, for the `statistics`. It makes up to `budget` analyses, over all its runs."""

    def __init__(self, context: Context, x: Design, statistics: Sequence[Statistic], budget: int) -> None:
        self._context, self._record, self._budget = context, context.record, budget
        self._x, self._codes, self._statistics = x, context.problem.encode(x), statistics
        self._inputs = Inputs(context.problem)
        self._notes = {ABOUT: self._codes.tolist()}

    def propose(self) -> Proposal | Stop:
        record, dimension = self._record, self._inputs.dimension
        every = [a.notes for a in record.analyses] + [p.notes for p in record.pending.values()]
        own = [notes for notes in every if notes.get(ABOUT) == self._notes[ABOUT]]
        if len(own) >= self._budget:
            used = Finding("design-budget-used", budget=self._budget)
            return Stop(used if self._budget else Finding("no-new-analysis"))
        if not record.is_taken(self._x):
            return Proposal(self._x, "nominal", self._notes)
        rng = np.random.default_rng([self._context.seed, 1 + len(record.analyses) + len(record.pending)])
        with computing():
            beliefs = believe(record.problem, record.analyses, record.usable, self._codes)
            if not beliefs.informed or len(beliefs.X) < dimension + 5:
                return self._first(self._planned(sum("planned" in notes for notes in own), rng), planned=True)
            figures, needs = self._needs(beliefs)
            is_sharp = bool(needs.max(initial=0.0) < 1)
            checked = {notes.get("checked") for notes in own}
            for figure in figures if is_sharp else ():
                # A chance may seem known only because no analysis has been where it arises.
                event = goal_of(record.problem, figure.statistic.key)
                if figure.statistic.kind == "chance" and event not in checked:
                    return self._first(self._critical(figure), checked=event, sharp=True)
            confirmed = len(own) >= CONFIRMATIONS and all(
                notes.get("sharp") for notes in own[-CONFIRMATIONS:]
            )
            if is_sharp and confirmed and len(beliefs.X) >= 2 * dimension + 10:
                return Stop(Finding("intervals-narrow"))
            if not is_sharp and len(own) % EXPLORING != EXPLORING - 1:
                lately = [notes.get("target") for notes in own[-1 - len(record.pending) :]]
                k = int(np.argmax(needs / [1 + lately.count(k) for k in range(len(needs))]))
                if len(points := sharpening_points(figures[k], self._pending(), rng)):
                    return self._first(points, target=k)
            return self._first(self._gaps(beliefs, rng), sharp=is_sharp)

    def _needs(self, beliefs: Beliefs) -> tuple[list[Figure], Array]:
        """Each statistic, and how many times too wide its interval is."""
        estimator = Estimator(beliefs, self._codes, effort=STEERING)
        asked = [*self._statistics, *[Statistic("chance", FAILURE_MARGIN.steps)] * beliefs.has_failures]
        asked = [s for s in asked if all(map(beliefs.knows, beliefs.modelled(s.formula)))]
        names = [name for name in beliefs.problem.responses or beliefs.responses[-1] if beliefs.knows(name)]
        steps = [(FAILURE_MARGIN.steps[0]._replace(what=name),) for name in names if name not in self._x]
        spreads = [Statistic(kind, one) for one in steps[:MOST_SPREADS] for kind in ("expected", "std")]
        figures = [estimator.figure(statistic) for statistic in dict.fromkeys([*asked, *spreads])]
        rare = {f: np.minimum(f.value, 1 - f.value) for f in figures if f.statistic.kind == "chance"}
        minor, needs = MINOR * sum(chance.max() for chance in rare.values()) + NEGLIGIBLE, []
        for figure in figures:
            width = np.subtract(*np.quantile(figure.draws, [0.975, 0.025], axis=0))
            if figure in rare:
                need = width / (rare[figure] + 0.1 * width + minor) / CHANCE_WIDTH
            else:
                spread = estimator.figure(Statistic("std", figure.statistic.steps)).value
                need = width / (spread + 0.5 * width + 1e-5 * np.abs(figure.value) + 1e-300) / OTHER_WIDTH
            needs.append(
                np.nan_to_num(need).max() * (UNASKED if asked and figure.statistic not in asked else 1)
            )
        return figures, np.array(needs)

    def _planned(self, done: int, rng: np.random.Generator) -> Array:
        dimension = self._inputs.dimension
        block, row = divmod(done, dimension + 4)
        plan = latin_hypercube(
            dimension + 4, dimension, np.random.default_rng([self._context.seed, 0, block])
        )
        points = np.vstack([plan[row], rng.random((20, dimension))])
        return self._inputs.actual(self._codes, 0.85 * wide_scale(dimension) * ndtri(0.02 + 0.96 * points))

    def _critical(self, figure: Figure) -> Array:
        """The event's likeliest point; or where it comes nearest to happening, if that is far out."""
        assert figure.centres is not None
        near = figure.centres[np.linalg.norm(figure.centres, axis=1) < FARTHEST_CHECK]
        z = near if len(near) else figure.extremes(FARTHEST_CHECK * (-1 if figure.value.min() > 0.5 else 1))
        return self._inputs.actual(self._codes, z)

    def _gaps(self, beliefs: Beliefs, rng: np.random.Generator) -> Array:
        """Points of a wide cloud, the farthest from every analysis first."""
        dimension = self._inputs.dimension
        z = rng.normal(size=(400, dimension))
        radii = (3.2 + 0.5 * np.sqrt(dimension)) * rng.random((len(z), 1)) ** (1 / dimension)
        z *= radii / np.linalg.norm(z, axis=1, keepdims=True)
        taken = self._inputs.normal(self._codes, np.vstack([beliefs.X, beliefs.failed, self._pending()]))
        return self._inputs.actual(self._codes, z[np.argsort(-cdist(z, taken).min(axis=1))])

    def _pending(self) -> Array:
        codes = [self._record.problem.encode(proposal.x) for proposal in self._record.pending.values()]
        return np.array(codes).reshape(-1, len(self._codes))

    def _first(self, points: Array, **notes: object) -> Proposal | Stop:
        others = self._planned(0, np.random.default_rng(len(self._record.analyses)))
        designs = (actual_design(self._context, self._x, codes) for codes in (*points, *others))
        if design := next(filter(None, designs), None):
            return Proposal(design, SCATTER, self._notes | notes)
        return Stop(Finding("inputs-rounded"))
