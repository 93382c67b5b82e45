"""Values and slopes of the objective and the constraints, from analyses."""

from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from optimizers.classical.differences import Differences
from optimizers.classical.options import DifferenceOptions
from optimizers.classical.point import Point, Slopes
from optimizers.record.analysis import Analysis
from optimizers.record.record import Record
from problems.arrays import Array
from problems.formulation import Formulation
from problems.problem import Problem
from problems.variables import Design

# Given the designs and the rule that chose them: their analyses, with None for each that failed.
Analyse = Callable[[list[Design], str], list[Analysis | None]]

ROUND_OFF = 1e-12  # a variable this near a bound, relative to its range, is on it
ITERATES_KEPT = 6  # for `salvage` to choose among; older ones are further from the optimum
SINGULAR_SHIFT = 1e-6  # of the range: near enough to stand for the point, and far enough for a finite slope


@dataclass(frozen=True)
class Ending:
    """A loop's last point and iteration count, with the reason if it did not converge."""

    point: Point
    iterations: int
    trouble: str | None = None  # the kind of the finding


OUT_OF_ITERATIONS, BLOCKED = "iterations-used", "step-blocked"


class Evaluator:
    """The problem as f(x) and g(x) of the variables that are not constant; see `Formulation`.

    A problem that uses no response is evaluated from its formulas, and pays for no analysis.

    Attributes
    ----------
    lower, upper : the free variables' bounds.
    formulation : has every constraint once a point exists. `known` has those that cost nothing.
    met_singularity : whether a formula's slope was ever infinite or undefined.
    best : the best feasible point so far.
    iterates, latest_slopes : the last few points whose slopes were asked for, and the last slopes found.
    """

    def __init__(self, problem: Problem, analyse: Analyse, options: DifferenceOptions, rule: str) -> None:
        self.problem, self.rule = problem, rule
        self._analyse = analyse
        self.free = np.flatnonzero(problem.lower < problem.upper)
        self.lower, self.upper = problem.lower[self.free], problem.upper[self.free]
        self.known = Formulation(problem, None if problem.responses else {})
        self.formulation = self.known
        self.best: Point | None = None
        self.iterates: deque[Point] = deque(maxlen=ITERATES_KEPT)
        self.latest_slopes: Slopes | None = None
        self.met_singularity = False
        self.differences = Differences(self, options)
        self._seen = Record(problem)  # its own, so that a resumed run judges as an unbroken one did
        self._rounds = hasattr(problem.analysis, "snap")

    def codes(self, x: Array) -> Array:
        """Add the constants to x, (n,) or (B, n)."""
        if len(self.free) == len(self.problem.lower):
            return x
        codes = np.tile(self.problem.lower, (*x.shape[:-1], 1))
        codes[..., self.free] = x
        return codes

    def design(self, x: Array) -> Design:
        near = ROUND_OFF * np.minimum(self.upper - self.lower, np.abs([self.lower, self.upper]))
        x = np.where(
            x <= self.lower + near[0], self.lower, np.where(x >= self.upper - near[1], self.upper, x)
        )
        return self.problem.decode(self.codes(x))

    def allowed(self, x: Array) -> Array:
        """What the analysis would get for x: within the bounds, and rounded as its template rounds."""
        if self._rounds or self.problem.responses:
            return self.problem.encode(self.design(x))[self.free]
        return np.clip(x, self.lower, self.upper)

    def sizes(self, x: Array) -> Array:
        """Each variable's typical size near x: its own, but no more than its range and never 0."""
        width = self.upper - self.lower
        one_sign = (self.lower > 0) | (self.upper < 0)
        from_zero = (self.lower * self.upper == 0) & (x != 0)
        floor = np.where(one_sign, 0.0, np.where(from_zero, 1e-4, 0.1)) * width
        return np.clip(np.abs(x), floor, width)

    def point(self, x: Array, rule: str | None = None) -> Point | None:
        """None if the analysis fails, or a formula is undefined there."""
        return self.points([x], rule)[0] if np.isfinite(x).all() else None

    def points(self, xs: Iterable[Array], rule: str | None = None) -> list[Point | None]:
        """Several points, whose analyses may run at the same time."""
        if not self.problem.responses and not self.problem.has_front:  # a front is read from the record
            self._analyse([], self.rule)  # lets a study that is closing end the loop
            return [self._judge(self.allowed(x), np.empty(0), None) for x in xs]
        return [self._read(one) for one in self._analyse([self.design(x) for x in xs], rule or self.rule)]

    def record(self, point: Point) -> None:
        """Have `point` analysed if it was not, so that it can be the result."""
        self._analyse([self.design(point.x)], self.rule)

    def slopes(self, point: Point) -> Slopes:
        """From the analysis's gradients, and from finite differences where it gave none."""
        if not self.iterates or self.iterates[-1] is not point:
            self.iterates.append(point)
        if point.slopes is None:
            dy = self.supplied(point)
            lacking = np.flatnonzero(np.isnan(dy).any(axis=0))
            if lacking.size:
                estimate = self.differences.estimate(point, lacking)
                dy[:, lacking] = np.where(np.isnan(dy[:, lacking]), estimate, dy[:, lacking])
            point.slopes = Slopes(*self.linearize(point.x, point.y, dy), dy)
        self.latest_slopes = point.slopes
        return point.slopes

    def supplied(self, point: Point) -> Array:
        """dy/dx as the analysis returned it, (R, n), with NaN for what it left out."""
        gradients = point.analysis.gradients if point.analysis else {}
        return self.formulation.flatten_gradients(gradients)[:, self.free]

    def linearize(self, x: Array, y: Array, dy: Array) -> tuple[Array, Array]:
        """df/dx and dg/dx by the chain rule. A singular one, as of sqrt at 0, is taken just inside."""
        whole = np.zeros((len(y), len(self.problem.lower)))
        whole[:, self.free] = dy
        df, dg = self.formulation.linearize(self.codes(x), y, whole)
        if not (np.isfinite(df).all() and np.isfinite(dg).all()):
            self.met_singularity = True
            inward = np.where(x - self.lower < self.upper - x, 1.0, -1.0) * (self.upper - self.lower)
            shift = SINGULAR_SHIFT * inward
            df, dg = self.formulation.linearize(self.codes(x + shift), y + dy @ shift, whole)
            df, dg = (np.nan_to_num(slope, posinf=0.0, neginf=0.0) for slope in (df, dg))
        return df[self.free], dg[:, self.free]

    def _read(self, analysis: Analysis | None) -> Point | None:
        if analysis is None:
            return None
        responses = analysis.responses
        if self.formulation is self.known:
            self.formulation = Formulation(self.problem, responses)
        x = self.problem.encode(analysis.x)[self.free]
        return self._judge(x, self.formulation.flatten(responses), analysis)

    def _judge(self, x: Array, y: Array, analysis: Analysis | None) -> Point | None:
        (f,), (g,) = self.formulation.evaluate(self.codes(x)[None], y[None])
        if not (np.isfinite(f) and np.isfinite(g).all()):
            return None
        violation = float(self.formulation.violations(g).max(initial=0.0))
        feasible = bool(self.formulation.feasible(g))
        # The judge may settle on other tolerances than the formulation's. It learns from the first analyses.
        if analysis and (violation > 0 or len(self._seen.analyses) < 5 * (len(x) + 2)):
            if not self._seen.judge.verdict(analysis):
                self._seen.add(analysis)
            feasible = bool((verdict := self._seen.judge.verdict(analysis)) and verdict.assessment.feasible)
        point = Point(x, float(f), g, y, violation, feasible, analysis)
        if point.feasible and (self.best is None or point.f < self.best.f):
            self.best = point
        return point
