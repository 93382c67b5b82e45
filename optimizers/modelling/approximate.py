"""The approximate problem: the user's formulas, evaluated exactly on top of modelled responses."""

from collections.abc import Iterable, Sequence
from copy import copy

import numpy as np

from optimizers.errors import NoFigureError
from optimizers.modelling.ellipsoid import Ellipsoid
from optimizers.modelling.locality import within_reach
from optimizers.modelling.models import ResponseModel, fit_blend
from optimizers.modelling.samples import Samples
from optimizers.modelling.space import DesignSpace
from optimizers.record.analysis import Analysis
from optimizers.record.record import Record
from optimizers.search.sqp import Linearization
from problems.arrays import Array
from surrogate.gaussian_process.boundary import FailureBoundary
from surrogate.voronoi.focused.aligned import AlignedBlend
from surrogate.voronoi.focused.model import FocusedModel

_FLOATS_AT_ONCE = 10_000_000


class ApproximateProblem:
    """The responses y as functions of the codes x, and f and g as functions of the point u.

    It is most accurate about the point `focus`. Further rows of g may confine it to an ellipsoid and,
    last, keep it clear of failed analyses.
    """

    def __init__(self, samples: Samples, model: ResponseModel, focus: Array, caution: int = 0) -> None:
        self.samples = samples
        self.space = samples.space
        self.model = model
        self.focus = focus
        self.formulation = samples.formulation
        succeeded, failed = samples.u[~samples.penalised], samples.failed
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
    def about(
        cls,
        space: DesignSpace,
        analyses: Iterable[Analysis],
        focus: Array,
        least: int | None = None,
        source: Record | None = None,
    ) -> "ApproximateProblem":
        """The default model of these analyses. Raises NoFigureError if fewer than `least` succeeded."""
        samples = Samples(space, Record(space.problem, analyses))
        if source is not None:  # assessing every constraint again can cost more than the fit
            samples.record.judge.assessed = source.judge.assessed
        samples.refresh()
        least = max(3, space.dimension + 1) if least is None else least
        distances = np.where(samples.penalised, np.inf, np.linalg.norm(samples.u - focus, axis=1))
        nearest = int(distances.argmin()) if len(samples) else 0
        count = np.count_nonzero(~samples.penalised)
        if not count or (count < least and not samples.has_gradient(nearest).all()):
            raise NoFigureError(
                f"A surrogate of this problem needs at least {least} successful analyses, "
                f"and there {'is' if count == 1 else 'are'} {count}."
            )
        rows = within_reach(samples, nearest, samples.local_length(nearest))
        try:
            with np.errstate(all="ignore"):
                return cls(samples, fit_blend(samples, nearest, rows), focus)
        except np.linalg.LinAlgError as error:
            raise NoFigureError(f"No surrogate could be fitted to these analyses ({error}).") from None

    def without(self, rows: Sequence[int] | Array) -> "ApproximateProblem":
        """The problem as the other samples give it."""
        dropped = {self.samples.analyses[row] for row in rows}
        kept = (a for a in self.samples.record.analyses if a not in dropped)
        return self.about(self.space, kept, self.focus, least=2, source=self.samples.record)

    def with_site(self, u: Array) -> "ApproximateProblem":
        """The same problem, with a Voronoi cell of its own for the point u if the model is the blend."""
        problem = copy(self)
        if isinstance(self.model, FocusedModel):
            problem.model = self.model.with_site(self.space.inputs(self.space.codes(u)))
        return problem

    def ignoring_failures(self) -> "ApproximateProblem":
        """The same problem, as if no analysis had failed."""
        problem = copy(self)
        problem.boundary = None
        return problem

    def confined(self, radius: float) -> "ApproximateProblem":
        """The same problem within an ellipsoid about the focus, if the model has found a valley askew."""
        problem, space = copy(self), self.space
        parts = self.model.parts if isinstance(self.model, FocusedModel) and not space.discrete.any() else ()
        for blend in (part.blend for part in parts if isinstance(part.blend, AlignedBlend)):
            axes = blend.axes * space.box.slope(space.box.raw(self.focus))[:, None]
            problem.ellipsoid = Ellipsoid(self.focus, radius, axes)
        return problem

    def responses(self, x: Array) -> Array:
        """y (B, R) for codes x (B, n)."""
        with np.errstate(all="ignore"):
            return np.concatenate([self.model.predict(part) for part in self._batches(x)])

    def draw_responses(self, x: Array, deviates: Array) -> Array:
        """y (S, B, R) at `deviates` (S, R) standard errors from the estimate."""
        with np.errstate(all="ignore"):
            return np.concatenate([self.model.draw(part, deviates) for part in self._batches(x)], axis=1)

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
        return self._linearize(u, x, *self.model.linearize(self.space.inputs(x)))

    def linearize_objectives(self, u: Array) -> tuple[Array, Array, Array, Array]:
        """As `linearize`, with every objective: f is (K,), and its derivatives are (K, n)."""
        space, x = self.space, self.space.codes(u)
        y, slopes = self.model.linearize(space.inputs(x))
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

    def draw(
        self, u: Array, count: int, rng: np.random.Generator, caution: float = 1.0
    ) -> tuple[Array, Array]:
        """What f (S, B) and g (S, B, J) may be at points u, with the model's errors times `caution`."""
        deviates = rng.standard_normal((count // 2, self.formulation.size))
        deviates *= caution / np.sqrt((deviates**2).mean(axis=0))
        x = self.space.codes(u)
        y = self.draw_responses(x, np.vstack([deviates, -deviates]))
        f, g = self.formulation.evaluate(np.tile(x, (len(y), 1)), y.reshape(len(y) * len(u), y.shape[2]))
        g = g.reshape(len(y), len(u), g.shape[1])
        for wall in self._walls:
            g = np.dstack([g, np.tile(wall(u), (len(y), 1))])
        return f.reshape(len(y), len(u)), g
