"""The record as arrays."""

import numpy as np

from optimizers.findings import Finding
from optimizers.modelling.space import DesignSpace
from optimizers.penalties import find_penalties
from optimizers.record.analysis import Analysis
from optimizers.record.record import Record
from problems.arrays import Array
from problems.errors import ProblemError
from problems.expressions.squares import squared_terms
from problems.formulation import Formulation

RESOLVED = 3e-4  # at this local length the check's probes change 1 + u^2 by a thousand roundings


class Samples:
    """The N analyses that a model can learn from, in the order of their arrival. Call `refresh` first.

    Attributes
    ----------
    x, u, y : codes, points of the unit box (old ones may lie outside it) and responses.
    f, g : objective (infinite where undefined) and constraints, as `formulation` defines them.
    allowed, feasible : whether today's variables allow the design; and whether it is feasible too.
    penalised : whether a response is plainly a penalty. Such a sample counts as failed, and is not allowed.
    penalty : the row and column in y of the first penalty, if there is one.
    """

    def __init__(self, space: DesignSpace, record: Record) -> None:
        self.space = space
        self.record = record
        self.analyses: list[Analysis] = []
        self.formulation = Formulation(space.problem)
        self.x = np.empty((0, len(space.problem.variables)))
        self.u = self._failed = self._unusable = np.empty((0, space.dimension))
        self.allowed = self.feasible = self.penalised = np.empty(0, bool)
        self.penalty: tuple[int, ...] | None = None
        self.is_least_squares = space.problem.sign > 0 and bool(squared_terms(space.problem.objective))
        self._read = 0
        self._rows: dict[Analysis, int] = {}
        self._first: dict[tuple[object, ...], Analysis] = {}
        self._gradients: dict[int, Array] = {}

    def __len__(self) -> int:
        return len(self.analyses)

    def refresh(self) -> None:
        arrived = self.record.analyses[self._read :]
        self._read = len(self.record.analyses)
        usable = set(self.record.usable[-len(arrived) :]) if arrived else set()
        for analysis in [a for a in arrived if a in usable]:
            if self._first.setdefault(self.record.key(analysis.x), analysis) is not analysis:
                arrived.remove(analysis)  # a rounded answer has fallen on an old design
        placed = [(a, x) for a in arrived if (x := self._codes(a)) is not None]
        self._failed = np.vstack(
            [self._failed, *(self.space.unit(x) for a, x in placed if a.failure is not None)]
        )
        self._unusable = np.vstack(
            [self._unusable, *(self.space.unit(x) for a, x in placed if a not in usable)]
        )
        if learnt := [(a, x) for a, x in placed if a in usable]:
            self._extend([a for a, _ in learnt], np.array([x for _, x in learnt]))

    @property
    def failed(self) -> Array:
        """The points whose analysis failed, or gave a penalty."""
        return np.vstack([self._failed, self.u[self.penalised]])

    def describe_penalty(self) -> Finding | None:
        """The first penalty, if there is one."""
        if self.penalty is None:
            return None
        row, column = self.penalty
        name = next(name for name, at in self.formulation.columns.items() if at.start <= column < at.stop)
        number, count = self.analyses[row].number, self.penalised.sum()
        return Finding("penalty", response=name, value=self.y[row, column], analysis=number, count=count)

    def opening_sweep(self) -> Array:
        """Marks the first n probes along single variables, with which a run in many variables opens."""
        probes = np.array(["axis" in analysis.notes for analysis in self.analyses])
        return probes & (np.cumsum(probes) <= self.space.dimension)

    def local_length(self, row: int) -> float:
        """The space's, but near the origin long enough that rounding does not hide the objective's curve."""
        size = abs(self.f[row]) / self.f_scale if np.isfinite(self.f[row]) else 0.0
        return max(self.space.local_length(self.u[row]), min(RESOLVED * size**0.5, 1.0))

    def row_of(self, analysis: Analysis) -> int | None:
        return self._rows.get(analysis)

    def pending(self) -> Array:
        points = [self.space.locate(proposal.x) for proposal in self.record.pending.values()]
        return np.array(points).reshape(len(points), self.space.dimension)

    def occupied(self) -> Array:
        """Every point that has been taken: the sites of the Voronoi diagram."""
        self.refresh()
        return np.vstack([self.u, self._unusable, self.pending()])

    def gradients(self, row: int) -> Array:
        """One sample's gradients by the model's inputs, (R, n), with NaN where unknown."""
        if row not in self._gradients:
            by_code = self.formulation.flatten_gradients(self.analyses[row].gradients)
            self._gradients[row] = self.space.slopes_by_input(by_code)
        return self._gradients[row]

    def has_gradient(self, row: int) -> Array:
        """Which responses (R,) have their whole gradient at one sample."""
        if not self.analyses[row].gradients:
            return np.zeros(self.formulation.size, bool)
        return np.asarray(np.isfinite(self.gradients(row)).all(axis=1))

    def _codes(self, analysis: Analysis) -> Array | None:
        """None for an old design that today's space cannot place."""
        problem, space = self.space.problem, self.space
        try:
            x = problem.encode(analysis.x)
        except (ProblemError, KeyError):
            return None
        constant = problem.lower == problem.upper
        placed = (x[constant] == problem.lower[constant]).all() and (
            x[space.free][space.box.logarithmic] > 0
        ).all()
        return x if placed else None

    def _extend(self, analyses: list[Analysis], x: Array) -> None:
        if not self.analyses:
            self.formulation = Formulation(self.space.problem, analyses[0].responses)
            self.y = np.empty((0, self.formulation.size))
        formulation = self.formulation
        self._rows |= {analysis: row for row, analysis in enumerate(analyses, len(self))}
        self.analyses += analyses
        self.x = np.vstack([self.x, x])
        self.u = np.vstack([self.u, self.space.unit(x)])
        self.y = np.vstack([self.y, *(formulation.flatten(a.responses) for a in analyses)])
        verdicts = [verdict for a in self.analyses if (verdict := self.record.judge.as_analysed(a))]
        self.allowed = np.array([verdict.allowed for verdict in verdicts])
        within_limits = np.array([verdict.assessment.feasible for verdict in verdicts])
        penalties = find_penalties(self.y, self.opening_sweep())
        self.penalised = np.asarray(penalties.any(axis=1))
        self.penalised &= not self.penalised.all()
        self.penalty = tuple(np.argwhere(penalties)[0]) if self.penalised.any() else None
        self.allowed &= ~self.penalised
        f, self.g = formulation.evaluate(self.x, np.where(self.penalised[:, None], np.nan, self.y))
        f[self.penalised] = np.nan
        self.f = np.where(np.isfinite(f), f, np.inf)
        self.feasible = self.allowed & within_limits

        # The first samples span the box, so they give sizes that later clusters do not erode.
        first = np.flatnonzero(~self.penalised)[: max(self.space.dimension + 2, 5)]
        self.g_scale = _typical(self.g[first])
        self.f_scale = float(_typical(self.f[first, None] - self.f[first].min(initial=1e300))[0])
        self.violation = self.violation_of(self.g)
        self.violation[within_limits] = 0.0
        self.violation[~np.isfinite(f)] = np.inf

    def violation_of(self, g: Array) -> Array:
        """A total that is free of units, and that no one wild constraint dominates."""
        return np.log1p(self.formulation.violations(g) / self.g_scale).sum(axis=-1)

    def ranking(self) -> Array:
        """The allowed samples, best first: by violation, then by objective."""
        order = np.lexsort((self.f, self.violation))
        return order[self.allowed[order]]


def _typical(values: Array) -> Array:
    """Each column's median size, or its largest, or 1: the first of these that is not 0."""
    sizes = np.where(np.isfinite(values), np.abs(values), 0.0)
    median, largest = np.median(sizes, axis=0), sizes.max(axis=0)
    return np.where(median > 0, median, np.where(largest > 0, largest, 1.0))
