"""The observations as a search sees them: as points of the unit box, with the formulas' values."""

import numpy as np

from optimizers.modelling.space import DesignSpace
from optimizers.modelling.staged import columns_of
from optimizers.record.analysis import ASSUMED, Analysis
from optimizers.record.observations import FAILURES, Status
from optimizers.record.pass_fail import pass_fail_limits
from optimizers.record.record import Record
from problems.arrays import Array
from problems.expressions.squares import squared_terms
from problems.formulation import Formulation

RESOLVED = 3e-4  # at this local length the check's probes change 1 + u^2 by a thousand roundings


class Samples:
    """The N analyses that returned responses, in the order of their arrival. Call `refresh` first.

    A sample keeps its row for good, even if it turns out to be a penalty, so a method's notes may name it.

    Attributes
    ----------
    rows : their rows in the observations.
    x, u, y : codes, points of the unit box (old ones may lie outside it) and responses.
    f, g : objective (infinite where undefined) and constraints, as `formulation` defines them.
    f_scale, g_scale : their typical sizes over the box.
    allowed, feasible : whether today's variables allow the design; and whether it is feasible too.
    good : whether a model can learn from it. One with a penalty has NaN for y, and is not allowed.
    failed : the points whose analysis failed, or gave a penalty.
    rejected : for a search, whether it breaks a limit that is pass or fail. See `_reject`.
    """

    def __init__(self, space: DesignSpace, record: Record, for_search: bool = False) -> None:
        self.space, self._for_search = space, for_search
        self.record = record
        self.analyses: list[Analysis] = []
        self.formulation = Formulation(space.problem)
        self.x = np.empty((0, len(space.problem.variables)))
        self.u = self.failed = self._unusable = np.empty((0, space.dimension))
        self.allowed = self.feasible = self.good = self.rejected = np.empty(0, bool)
        self.is_least_squares = space.problem.sign > 0 and bool(squared_terms(space.problem.objective))
        self.rows, self._read = np.empty(0, int), 0
        self._rows: dict[Analysis, int] = {}
        self._gradients: dict[int, Array] = {}

    def __len__(self) -> int:
        return len(self.analyses)

    def refresh(self) -> None:
        """Take in the analyses that have arrived."""
        if self._read == len(self.record.analyses):
            return
        self._read, observations, space = len(self.record.analyses), self.record.observations, self.space
        x, status = observations.x, observations.status()
        placed = observations.placed() & (x[:, space.free][:, space.box.logarithmic] > 0).all(axis=1)
        answered = np.isin(status, (Status.GOOD, Status.PENALTY))
        self.rows = rows = np.flatnonzero(placed & answered)
        self.x, self.u, self._unusable = x[rows], space.unit(x[rows]), space.unit(x[placed & ~answered])
        self.failed = space.unit(x[placed & np.isin(status, FAILURES)])
        if len(rows):
            if not self.analyses:
                sizes = {name: np.empty(length) for name, length in observations.lengths.items()}
                self.formulation = Formulation(space.problem, sizes)
            self.analyses = [observations.analyses[row] for row in rows.tolist()]
            self._rows = {analysis: row for row, analysis in enumerate(self.analyses)}
            self.y = observations.values(*space.problem.responses)[rows]
            self.good = (status[rows] == Status.GOOD) & np.isfinite(self.y).all(axis=1)
            self._reject()
            self._evaluate()

    @property
    def measured(self) -> Array:
        """Which entries of y (N, R) come from an analysis, and not from a skipped stage's model."""
        measured, links = np.ones(self.y.shape, bool), self.space.problem.stages
        for row, analysis in enumerate(self.analyses if links else ()):
            for stage in analysis.notes.get(ASSUMED, ()):
                measured[row, columns_of(self.formulation, links[stage].responses)] = False
        return measured

    def local_length(self, row: int) -> float:
        """The space's, but near the origin long enough that rounding does not hide the objective's curve."""
        size = abs(self.f[row]) / self.f_scale if np.isfinite(self.f[row]) else 0.0
        return max(self.space.local_length(self.u[row]), min(RESOLVED * size**0.5, 1.0))

    def row_of(self, analysis: Analysis) -> int | None:
        return self._rows.get(analysis)

    def pending(self) -> Array:
        return self.space.unit(np.ascontiguousarray(self.record.pending.codes))

    def occupied(self) -> Array:
        """Every point that has been taken, the samples first: the sites of the Voronoi diagram."""
        self.refresh()
        return np.vstack([self.u, self._unusable, self.pending()])

    def gradients(self, row: int) -> Array:
        """One sample's gradients by the model's inputs, (R, n), with NaN where unknown."""
        if row not in self._gradients:
            by_code = self.formulation.flatten_gradients(self.analyses[row].gradients)
            self._gradients[row] = self.space.slopes_by_input(by_code)
        return self._gradients[row]

    def has_gradient(self, row: int) -> bool:
        """Whether every response has its whole gradient at one sample, as it has if there is none."""
        if not self.analyses[row].gradients:
            return not self.formulation.size
        return bool(np.isfinite(self.gradients(row)).all())

    def violation_of(self, g: Array) -> Array:
        """The sum of log(1 + violation / g_scale): free of units, and ruled by no one wild constraint."""
        return np.log1p(self.formulation.violations(g) / self.g_scale).sum(axis=-1)

    def ranking(self) -> Array:
        """The allowed samples, best first: by violation, then by objective."""
        order = np.lexsort((self.f, self.violation))
        return order[self.allowed[order]]

    def _reject(self) -> None:
        """A model of a step from 0 to 1 is no guide, so its edge is found as that of failed analyses is.

        A rejected design counts as failed, yet its other responses still teach the model, which sees the
        pass or fail itself as always met. Until one passes, none is allowed, and the space is filled.
        """
        self.rejected = np.zeros(len(self), bool)
        if not self._for_search or not (limits := pass_fail_limits(self.record)):
            return
        self.rejected = rejected = self.good & [
            is_good and not all(limit.check(analysis.responses).satisfied for limit in limits)
            for analysis, is_good in zip(self.analyses, self.good, strict=True)
        ]
        if (passed := np.flatnonzero(self.good & ~rejected)).size:
            responses, lengths = self.space.problem.responses, self.record.observations.lengths
            owners = np.repeat(responses, [lengths[name] for name in responses])
            flags = np.isin(owners, [name for limit in limits for name in limit.names])
            self.y = np.where(rejected[:, None] & flags, self.y[passed[0]], self.y)
            self.failed = np.vstack([self.failed, self.u[rejected]])

    def _evaluate(self) -> None:
        judge, formulation = self.record.judge, self.formulation
        verdicts, needed = list(map(judge.as_analysed, self.analyses)), judge.needed_margins()
        formulation.margins = np.array([needed.get(c.text, 0.0) for c in formulation.constraints])[
            formulation.owner
        ]
        self.allowed = np.array([bool(verdict and verdict.allowed) for verdict in verdicts]) & ~self.rejected
        within_limits = np.array([bool(v and v.assessment.feasible and judge.is_clear(v)) for v in verdicts])
        self.feasible = self.allowed & within_limits
        f, self.g = self.formulation.evaluate(self.x, self.y)
        defined = np.isfinite(f) & self.good
        self.f = np.where(defined, f, np.inf)

        # The first samples span the box, so they give sizes that later clusters do not erode.
        first = np.flatnonzero(self.good)[: max(self.space.dimension + 2, 5)]
        self.g_scale = _typical(self.g[first])
        self.f_scale = float(_typical(self.f[first, None] - self.f[first].min(initial=1e300))[0])
        if self.record.sized_by is not None:
            (wider := Samples(self.space, self.record.sized_by)).refresh()
            if len(wider):  # it is empty once a stage that it needs has been set aside
                self.g_scale, self.f_scale = wider.g_scale, wider.f_scale
        self.violation = np.where(defined, np.where(within_limits, 0.0, self.violation_of(self.g)), np.inf)


def _typical(values: Array) -> Array:
    """Each column's median size, or its largest, or 1: the first of these that is not 0."""
    sizes = np.where(np.isfinite(values), np.abs(values), 0.0)
    sizes = sizes if len(sizes) else np.zeros((1, sizes.shape[1]))
    median, largest = np.median(sizes, axis=0), sizes.max(axis=0)
    return np.where(median > 0, median, np.where(largest > 0, largest, 1.0))
