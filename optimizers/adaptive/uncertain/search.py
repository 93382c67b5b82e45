"""The optimum of the estimated problem."""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from optimizers.adaptive.uncertain.goals import Aim, Goals
from optimizers.adaptive.uncertain.sketch import SCREENING_POINTS, Sketch
from optimizers.estimation.beliefs import Beliefs
from optimizers.estimation.estimates import Estimator
from optimizers.modelling.space import DesignSpace
from optimizers.record.front import undominated
from problems.arrays import Array

POOL = 96
STEP, ITERATIONS, PENALTY = 1e-4, 20, 100.0
INSIDE = 1e-6  # of the box, by which a design keeps clear of a limit
KEPT = 1e-4  # likewise, within which a solution keeps it
MOST_MARGIN = 0.05  # likewise: a model in more doubt than this needs analyses, not a retreat
ROUNDINGS = 5


@dataclass(frozen=True)
class Optimum:
    """The point u and its `estimator`; for each formula, the `doubt` of its estimate that matters there.

    A doubt is a share of the box for a limit, and of the aim's span for an objective.
    """

    u: Array
    estimator: Estimator
    doubts: Array


class Search:
    """Screens a pool of designs, and descends from the best of them and from `start`.

    `front` holds the objectives of the designs on the front so far, and `turn` says where on it to aim.
    An inequality is kept with the given `confidence`.
    """

    def __init__(
        self,
        beliefs: Beliefs,
        space: DesignSpace,
        start: Array,
        front: Array,
        turn: int,
        confidence: float,
        rng: np.random.Generator,
    ) -> None:
        self.beliefs, self.space, self._confidence = beliefs, space, confidence
        self.goals = Goals(beliefs.problem, beliefs.has_failures)
        self._count, self._start = len(self.goals.objectives), start
        self.sketch = Sketch(self.goals, Estimator(beliefs, space.codes(start)))
        steps = rng.normal(size=(POOL // 3, space.dimension)) * rng.uniform(0.02, 0.3, (POOL // 3, 1))
        anywhere = rng.uniform(-0.05, 1.05, (POOL, space.dimension))
        self.pool = space.round(np.clip(np.vstack([start, start + steps, anywhere]), 0.0, 1.0))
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

    def merit(self, rows: Array) -> Array:
        """(B,): the aim, after any violation."""
        excess = np.nan_to_num(rows / self.spreads, nan=1e3)[:, self._count :].max(axis=1, initial=0.0)
        return np.where(excess > KEPT, 1e6 * (1 + excess), np.minimum(self.aim(rows[:, : self._count]), 1e6))

    def optimum(self) -> Optimum:
        starts = self.pool[np.unique([0, self.merit(self.screened).argmin()])]
        return self.refine(self._best([self._solve(start) for start in starts]))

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
        rows, slopes = self._linearize(u, ~self.space.named)
        cautious = np.minimum(
            np.concatenate(cautious), np.concatenate(values) + MOST_MARGIN * self._scales(slopes)
        )
        sketch.shifts = np.nan_to_num(cautious - rows, posinf=0.0, neginf=0.0)
        width, count = np.nan_to_num(np.concatenate(widths)), self._count
        doubts = width / np.r_[self.aim.span, self._scales(slopes)[count:]]
        doubts[count:] *= (np.concatenate(values) + 4 * width)[count:] > 0
        doubts[:count] *= self.aim.offsets <= 1
        by_formula = np.array([doubts[sketch.owner == k].max() for k in range(len(widths))])
        return Optimum(self._solve(u), estimator, by_formula)

    def hopeful(self, optimum: Array, errors: float) -> Array | None:
        """The pool's best design if the models are so many `errors` out, if that beats the optimum."""
        points = np.vstack([optimum, self.pool])
        moved = [self.sketch(self.space.codes(points), SCREENING_POINTS, e) for e in (0.0, -errors, errors)]
        merits = self.merit(moved[0] - np.fmax(np.abs(moved[1] - moved[0]), np.abs(moved[2] - moved[0])))
        merits[self.space.distances(points, optimum) < 0.08] = np.inf
        bar = self.merit(self.sketch(self.space.codes(optimum[None])))[0]
        return points[merits.argmin()] if merits.min() < bar else None

    def _best(self, points: list[Array]) -> Array:
        return points[int(self.merit(self.sketch(self.space.codes(np.array(points)))).argmin())]

    def _solve(self, start: Array) -> Array:
        """With discrete variables relaxed; then rounded, either way for those most in doubt."""
        space = self.space
        relaxed = self._descend(start, ~space.named)
        if not (space.discrete & ~space.named).any():
            return self._best([start, relaxed])
        nearest, (below, above) = space.round(relaxed), space.bracket(relaxed)
        other = below + above - nearest
        doubtful = [i for i in np.argsort(-np.abs(relaxed - nearest))[:ROUNDINGS] if below[i] != above[i]]
        tries = [start, nearest, *(np.where(np.arange(len(start)) == i, other, nearest) for i in doubtful)]
        tries += [below, above] * (len(doubtful) > 1)
        return self._best([start, *(self._descend(u, ~space.discrete) for u in np.unique(tries, axis=0))])

    def _linearize(self, u: Array, moving: Array) -> tuple[Array, Array]:
        """The rows, and their slopes (rows, moving) by differences that stay in the box."""
        steps = np.where(u > 0.5, -STEP, STEP)
        rows = self.sketch(self.space.codes(np.vstack([u, u + np.diag(steps)[moving]])))
        return rows[0], np.nan_to_num((rows[1:] - rows[0]).T / steps[moving], posinf=0.0, neginf=0.0)

    def _scales(self, slopes: Array) -> Array:
        return np.maximum(np.linalg.norm(slopes, axis=1), 1e-3 * self.spreads)

    def _descend(self, start: Array, moving: Array) -> Array:
        """Minimise s + PENALTY t over (u, s, t), subject to the aim's terms <= s and the limits <= t."""
        count, known = self._count, dict[bytes, tuple[Array, Array]]()
        if not moving.any():
            return start
        rows, slopes = self._linearize(start, moving)
        scales = self._scales(slopes)[count:]
        steepness = max(np.linalg.norm(slopes[:count] / self.aim.span[:, None], axis=1).max(), 1e-9)
        level = self.aim(rows[:count])
        sides = np.c_[np.arange(len(rows)) < count, np.arange(len(rows)) >= count]

        def placed(v: Array) -> Array:
            u = start.copy()
            u[moving] = np.clip(v[:-2], 0.0, 1.0)
            return u

        def scaled(rows: Array) -> Array:
            terms = (self.aim.terms(rows[:count]) - level) / steepness
            return np.nan_to_num(np.r_[terms, rows[count:] / scales + INSIDE], nan=1e3, posinf=1e3)

        def slack(v: Array) -> tuple[Array, Array]:
            if (key := v.tobytes()) not in known:
                rows, slopes = self._linearize(placed(v), moving)
                by_u = np.array([scaled(rows + STEP * slope) - scaled(rows) for slope in slopes.T]).T / STEP
                known[key] = sides @ v[-2:] - scaled(rows), np.c_[-by_u, sides]
            return known[key]

        if not np.isfinite(level):
            return start
        costs = np.r_[np.zeros(moving.sum()), 1.0, PENALTY]
        with warnings.catch_warnings(action="ignore"):
            found = minimize(
                lambda v: (costs @ v, costs),
                np.r_[start[moving], 0.0, scaled(rows)[count:].max(initial=0.0)],
                jac=True,
                method="SLSQP",
                bounds=[*[(0.0, 1.0)] * moving.sum(), (None, None), (0.0, None)],
                constraints={"type": "ineq", "fun": lambda v: slack(v)[0], "jac": lambda v: slack(v)[1]},
                options={"maxiter": ITERATIONS + moving.sum(), "ftol": 1e-6},
            )
        return placed(found.x) if np.isfinite(found.x).all() else start
