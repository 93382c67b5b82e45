"""The optimum of the estimated problem."""

import warnings
from dataclasses import dataclass

import numpy as np

from optimizers.adaptive.candidates import nearby, scattered
from optimizers.adaptive.optimum import POPULATION, settle, tentative_optimum
from optimizers.adaptive.uncertain.goals import Aim, Goals
from optimizers.adaptive.uncertain.sketch import SCREENING_POINTS, Sketch
from optimizers.estimation.estimated import EstimatedProblem
from optimizers.estimation.estimates import Estimator
from optimizers.modelling.space import DesignSpace
from optimizers.record.front import undominated
from optimizers.search.sqp import Linearization
from problems.arrays import Array

POOL = 96  # designs that are screened on small clouds, and set the formulas' scales
STEP = 1e-4  # of the box, for slopes by differences
KEPT = 1e-4  # of a limit's spread, within which a design keeps it
MOST_MARGIN = 0.05  # of the box: a model in more doubt than this needs analyses, not a retreat
ELSEWHERE = 0.08  # of the box: a nearer design is sharpened along with the optimum


@dataclass(frozen=True)
class Optimum:
    """The point u and its `estimator`; for each formula, the `doubt` of its estimate that matters there.

    A doubt is a share of the box for a limit, and of the aim's span for an objective.
    """

    u: Array
    estimator: Estimator
    doubts: Array


class Search:
    """The estimated problem as a `Subproblem`, which is searched from `start` and a pool of designs.

    `front` holds the objectives of the designs on the front so far, and `turn` says where on it to aim.
    An inequality is kept with the given `confidence`.
    """

    accuracy = 1e-6  # slopes by differences allow SQP no more

    def __init__(
        self,
        beliefs: EstimatedProblem,
        space: DesignSpace,
        start: Array,
        front: Array,
        turn: int,
        confidence: float,
        rng: np.random.Generator,
    ) -> None:
        self.beliefs, self.space, self._confidence = beliefs, space, confidence
        self.goals = Goals(beliefs)
        self._count, self._rng = len(self.goals.objectives), rng
        self.sketch = Sketch(self.goals, Estimator(beliefs, space.codes(start)))
        self.pool = np.vstack(
            [start, nearby(space, start[None], POOL // 3, rng), scattered(space, POOL, rng)]
        )
        self.screened = self.sketch(space.codes(self.pool), SCREENING_POINTS)
        finite = np.where(np.isfinite(self.screened), self.screened, np.nan)
        with warnings.catch_warnings(action="ignore"):
            spreads = np.nan_to_num(np.subtract(*np.nanquantile(finite, [0.9, 0.1], axis=0)))
        self.spreads = np.where(spreads > 0, spreads, 1.0)
        f = self.screened[:, : self._count]
        if self._count > 1 and (len(front) < 2 or not np.ptp(front, axis=0).all()):
            front = f[np.isfinite(f).all(axis=1)]
            front = front[undominated(front)]
        low = np.nan_to_num(np.fmin.reduce(f, axis=0))
        self.aim = Aim(front if self._count > 1 else np.array([low, low + self.spreads[:1]]), turn)
        self.equality = self.exact = np.zeros(self.screened.shape[1] - self._count, bool)

    def evaluate(self, u: Array) -> tuple[Array, Array]:
        return self._judge(self.sketch(self.space.codes(u), SCREENING_POINTS))

    def linearize(self, u: Array) -> Linearization:
        rows, slopes = self._differences(u)
        aims = self.aim(
            rows[: self._count] + STEP * np.vstack([np.zeros(self._count), slopes[: self._count].T])
        )
        return aims[0], rows[self._count :], (aims[1:] - aims[0]) / STEP, slopes[self._count :]

    def merit(self, u: Array) -> Array:
        """(B,): the aim, after any violation."""
        return self._merit(self.sketch(self.space.codes(u)))

    def optimum(self) -> Optimum:
        fittest = self.pool[np.argsort(self._merit(self.screened))[: POPULATION - 1]]
        starts = np.vstack([self.pool[0], fittest])
        return self.refine(
            self._better(starts[0], tentative_optimum(self, starts, self.space.whole, self._rng).u)
        )

    def refine(self, u: Array) -> Optimum:
        """Correct the sketch by careful estimates at u, and solve again."""
        estimator = Estimator(self.beliefs, self.space.codes(u))
        self.sketch = sketch = Sketch(self.goals, estimator)
        values, cautious, widths = [], [], []
        for formula, has_margin in [*((f, False) for f in self.goals.objectives), *self.goals.limits]:
            value, draws = estimator.values(formula).max(axis=0), estimator.draws(formula)
            values.append(value)
            cautious.append(
                np.fmax(np.quantile(draws, self._confidence, axis=0), value) if has_margin else value
            )
            widths.append(np.sqrt(np.mean((draws - value) ** 2, axis=0)))
        rows, slopes = self._differences(u)
        cautious = np.minimum(
            np.concatenate(cautious), np.concatenate(values) + MOST_MARGIN * self._scales(slopes)
        )
        sketch.shifts = np.nan_to_num(cautious - rows, posinf=0.0, neginf=0.0)
        width, count = np.nan_to_num(np.concatenate(widths)), self._count
        doubts = width / np.r_[self.aim.span, self._scales(slopes)[count:]]
        doubts[count:] *= (np.concatenate(values) + 4 * width)[count:] > 0
        doubts[:count] *= self.aim.offsets <= 1
        by_formula = np.array([doubts[sketch.owner == k].max() for k in range(len(widths))])
        return Optimum(self._better(u, settle(self, u, self.space.whole).u), estimator, by_formula)

    def hopeful(self, optimum: Array, errors: float) -> Array | None:
        """The pool's best design if the models are so many `errors` out, if that beats the optimum."""
        points = np.vstack([optimum, self.pool])
        moved = [self.sketch(self.space.codes(points), SCREENING_POINTS, e) for e in (0.0, -errors, errors)]
        merits = self._merit(moved[0] - np.fmax(np.abs(moved[1] - moved[0]), np.abs(moved[2] - moved[0])))
        merits[self.space.distances(points, optimum) < ELSEWHERE] = np.inf
        return points[merits.argmin()] if merits.min() < self.merit(optimum[None])[0] else None

    def _judge(self, rows: Array) -> tuple[Array, Array]:
        excess = np.nan_to_num(rows / self.spreads, nan=1e3)[:, self._count :].max(axis=1, initial=0.0)
        return self.aim(rows[:, : self._count]), np.where(excess > KEPT, excess, 0.0)

    def _merit(self, rows: Array) -> Array:
        aims, excess = self._judge(rows)
        return np.where(excess > 0, 1e6 * (1 + excess), np.minimum(aims, 1e6))

    def _better(self, old: Array, new: Array) -> Array:
        return (old, new)[self.merit(np.array([old, new])).argmin()]

    def _differences(self, u: Array) -> tuple[Array, Array]:
        """The rows, and their slopes (rows, n) by differences that stay in the box."""
        steps = np.where(u > 0.5, -STEP, STEP)
        rows = self.sketch(self.space.codes(np.vstack([u, u + np.diag(steps * ~self.space.named)])))
        return rows[0], np.nan_to_num((rows[1:] - rows[0]).T / steps, posinf=0.0, neginf=0.0)

    def _scales(self, slopes: Array) -> Array:
        return np.maximum(np.linalg.norm(slopes, axis=1), 1e-3 * self.spreads)
