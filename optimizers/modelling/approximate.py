"""The approximate problem: the user's formulas, evaluated exactly on top of modelled responses."""

from collections.abc import Iterator
from copy import copy

import numpy as np

from optimizers.errors import NoFigureError
from optimizers.modelling.ellipsoid import Ellipsoid
from optimizers.modelling.kinks import find_seeds, noted_kinks
from optimizers.modelling.locality import within_reach
from optimizers.modelling.models import fit_blend
from optimizers.modelling.samples import Samples
from optimizers.numerics import computing
from optimizers.posterior.base import Branches, Posterior
from optimizers.search.sqp import Linearization
from problems.arrays import Array
from surrogate.gaussian_process.boundary import FailureBoundary

REFITS = 5  # each keeps most of the samples, and together they show what rests on a few
_FLOATS_AT_ONCE = 10_000_000  # 80 MB of the blend's local quadratics


class ApproximateProblem:
    """The responses y as functions of the codes x, and f and g as functions of the point u.

    It is most accurate about the point `focus`. Further rows of g may confine it to an ellipsoid and,
    last, keep it clear of failed analyses.
    """

    def __init__(self, samples: Samples, posterior: Posterior, focus: Array, caution: int = 0) -> None:
        self.samples = samples
        self.space = samples.space
        self.posterior = posterior
        self.focus = focus
        self.formulation = samples.formulation
        succeeded, failed = samples.u[samples.good & ~samples.rejected], samples.failed
        self.boundary: FailureBoundary | None = None
        if len(failed):
            self.boundary = FailureBoundary(succeeded, failed, focus, caution, self.space.local_length(focus))
        self.ellipsoid: Ellipsoid | None = None

    @property
    def _walls(self) -> list[Ellipsoid | FailureBoundary]:
        return [wall for wall in (self.ellipsoid, self.boundary) if wall is not None]

    @property
    def equality(self) -> Array:
        return np.r_[self.formulation.equality, np.zeros(len(self._walls), bool)]

    @property
    def exact(self) -> Array:
        """The rows that no model's error affects."""
        return np.r_[self.formulation.known, np.ones(len(self._walls), bool)]

    @classmethod
    def about(cls, samples: Samples, focus: Array, left_out: Array | None = None) -> "ApproximateProblem":
        """The default model of the samples, but for any rows that are `left_out` to test it.

        Raises NoFigureError if too few have succeeded.
        """
        samples.refresh()
        kept = samples.good & ~np.isin(np.arange(len(samples)), () if left_out is None else left_out)
        least, count = max(3, samples.space.dimension + 1) if left_out is None else 2, np.count_nonzero(kept)
        distances = np.where(kept, np.linalg.norm(samples.u - focus, axis=1), np.inf)
        if not count or (count < least and not samples.has_gradient(int(distances.argmin()))):
            raise NoFigureError(
                f"A surrogate of this problem needs at least {least} successful analyses, "
                f"and there {'is' if count == 1 else 'are'} {count}."
            )
        nearest = int(distances.argmin())
        rows = within_reach(samples, nearest, samples.local_length(nearest), kept)
        try:
            with computing():
                posterior = fit_blend(samples, nearest, rows, kinks=noted_kinks(samples), left_out=left_out)
                return cls(samples, posterior, focus)
        except np.linalg.LinAlgError as error:
            raise NoFigureError(f"No surrogate could be fitted to these analyses ({error}).") from None

    def without(self, rows: Array) -> "ApproximateProblem":
        return self.about(self.samples, self.focus, rows)

    def refits(self) -> Iterator["ApproximateProblem"]:
        """Without every fifth sample in turn, by distance from the focus, whose own sample always stays.

        So do the seeds, where there are regimes to grow from them.
        """
        order = np.argsort(np.linalg.norm(self.samples.u - self.focus, axis=1), kind="stable")[1:]
        if self.branches(self.focus):
            order = order[~np.isin(order, np.concatenate(find_seeds(self.samples)))]
        return (self.without(order[k::REFITS]) for k in range(REFITS))

    def with_site(self, u: Array) -> "ApproximateProblem":
        """The same problem, with a Voronoi cell of its own for the point u if the posterior has cells."""
        problem = copy(self)
        problem.posterior = self.posterior.with_site(self.space.inputs(self.space.codes(u)))
        return problem

    def ignoring_failures(self) -> "ApproximateProblem":
        """The same problem, as if no analysis had failed."""
        problem = copy(self)
        problem.boundary = None
        return problem

    def confined(self, radius: float) -> "ApproximateProblem":
        """The same problem within an ellipsoid about the focus, if the model has found a valley askew."""
        problem, space = copy(self), self.space
        if self.posterior.valley is not None and not space.discrete.any():
            axes = self.posterior.valley * space.box.slope(space.box.raw(self.focus))[:, None]
            problem.ellipsoid = Ellipsoid(self.focus, radius, axes)
        return problem

    def responses(self, x: Array) -> Array:
        """y (B, R) for codes x (B, n)."""
        with np.errstate(all="ignore"):
            return np.concatenate([self.posterior.mean(part) for part in self._batches(x)])

    def draw_responses(self, x: Array, deviates: Array) -> Array:
        """y (S, B, R) at `deviates` (S, R) standard errors from the estimate."""
        with np.errstate(all="ignore"):
            return np.concatenate([self.posterior.draw(part, deviates) for part in self._batches(x)], axis=1)

    def _batches(self, x: Array) -> list[Array]:
        inputs = self.space.inputs(x)
        each = (self.formulation.size + 1) * (inputs.shape[1] ** 2 + 500)
        return np.array_split(inputs, min(len(x), 1 + len(x) * each // _FLOATS_AT_ONCE))

    def evaluate(self, u: Array) -> tuple[Array, Array]:
        """f (B,) and the total violation (B,) at points u (B, n)."""
        x = self.space.codes(u)
        f, g = self.formulation.evaluate(x, self.responses(x))
        violation = self.samples.violation_of(g)
        return f, violation + sum(np.maximum(wall(u), 0.0) for wall in self._walls)

    def linearize(self, u: Array) -> Linearization:
        x = self.space.codes(u)
        return self._linearize(u, x, *self.posterior.linearize(self.space.inputs(x)))

    def branches(self, u: Array) -> list[Branches]:
        """The regimes at one point of each response that has some, with their slopes by u."""
        space, x = self.space, self.space.codes(u)
        return [
            own._replace(slopes=space.slopes_by_unit(space.slopes_by_code(own.slopes), x))
            for own in self.posterior.branches(space.inputs(x))
        ]

    def linearize_given(self, u: Array, columns: list[int], levels: Array) -> tuple[Linearization, Array]:
        """With these entries of y held at `levels`; and the slopes (1 + J, columns) of f and g by them."""
        x = self.space.codes(u)
        y, slopes = self.posterior.linearize(self.space.inputs(x))
        y[columns], slopes[columns] = levels, 0.0
        held, by_level = self._linearize(u, x, y, slopes), np.zeros((1 + len(self.exact), len(columns)))
        found = self.formulation.slopes_by_response(x, y, columns)
        by_level[: len(found)] = found
        return held, by_level

    def linearize_objectives(self, u: Array) -> tuple[Array, Array, Array, Array]:
        """As `linearize`, with every objective: f is (K,), and its derivatives are (K, n)."""
        space, x = self.space, self.space.codes(u)
        y, slopes = self.posterior.linearize(space.inputs(x))
        _, g, _, dg = self._linearize(u, x, y, slopes)
        df = self.formulation.objective_slopes(x, y, space.slopes_by_code(slopes))
        return self.formulation.objectives(x[None], y[None])[0], g, space.slopes_by_unit(df, x), dg

    def _linearize(self, u: Array, x: Array, y: Array, slopes: Array) -> Linearization:
        space = self.space
        f, g, df, dg = self.formulation.evaluate_with_slopes(x, y, space.slopes_by_code(slopes))
        df, dg = space.slopes_by_unit(df, x), space.slopes_by_unit(dg, x)
        for wall in self._walls:
            g, dg = np.append(g, wall(u[None])), np.vstack([dg, wall.gradient(u)])
        return f, g, df, dg

    def outcomes(self, u: Array, deviates: Array) -> tuple[Array, Array]:
        """The objectives (S, B, K) and g (S, B, J) at points u, with the responses `deviates` (S, R) out."""
        x, shape = self.space.codes(u), (len(deviates), len(u))
        x, y = (
            np.tile(x, (len(deviates), 1)),
            self.draw_responses(x, deviates).reshape(len(deviates) * len(u), -1),
        )
        f, g = self.formulation.evaluate(x, y)
        f = self.formulation.objectives(x, y) if self.space.problem.has_front else f
        walls = (np.tile(wall(u), (len(deviates), 1)) for wall in self._walls)
        return f.reshape(*shape, -1), np.dstack([g.reshape(*shape, g.shape[1]), *walls])

    def draw(
        self, u: Array, count: int, rng: np.random.Generator, caution: float = 1.0
    ) -> tuple[Array, Array]:
        """What f (S, B) and g (S, B, J) may be at points u, with the model's errors times `caution`."""
        deviates = rng.standard_normal((count // 2, self.formulation.size))
        deviates *= caution / np.sqrt((deviates**2).mean(axis=0))
        f, g = self.outcomes(u, np.vstack([deviates, -deviates]))
        return f[..., 0], g

    def limit_errors(self, u: Array, rng: np.random.Generator) -> Array:
        """The standard errors (J,) at one point of the inequalities that a margin can protect, or 0."""
        errors = np.nan_to_num(self.draw(u[None], 8, rng)[1][:, 0].std(axis=0), posinf=0.0)
        return np.where(self.exact | self.equality, 0.0, errors)
