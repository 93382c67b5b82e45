"""The approximate problem: the user's formulas, evaluated exactly on top of modelled responses."""

from collections.abc import Iterable, Sequence
from copy import copy

import numpy as np

from optimizers.errors import FindingError
from optimizers.modelling.failures import FailureBoundary
from optimizers.modelling.models import ResponseModel, fit_blend
from optimizers.modelling.samples import Samples
from optimizers.modelling.space import DesignSpace
from optimizers.record.analysis import Analysis
from optimizers.record.record import Record
from optimizers.search.sqp import Linearization
from problems.arrays import Array
from surrogate.voronoi.focused.model import FocusedModel

_FLOATS_AT_ONCE = 10_000_000


class ApproximateProblem:
    """The responses y as functions of the codes x, and f and g as functions of the point u.

    It is most accurate about the point `focus`. After failed analyses, a last row of g keeps clear of them.
    """

    def __init__(self, samples: Samples, model: ResponseModel, focus: Array) -> None:
        self.samples = samples
        self.space = samples.space
        self.model = model
        self.focus = focus
        self.formulation = formulation = samples.formulation
        self.boundary = FailureBoundary(samples.u, samples.failed, focus) if len(samples.failed) else None
        extra = np.zeros(int(self.boundary is not None), bool)
        self.equality = np.r_[formulation.equality, extra]
        self.exact = np.r_[formulation.known, ~extra]  # rows that no model's error affects

    @classmethod
    def about(
        cls, space: DesignSpace, analyses: Iterable[Analysis], focus: Array, least: int | None = None
    ) -> "ApproximateProblem":
        """The default model of these analyses. Raises FindingError if fewer than `least` succeeded."""
        samples = Samples(space, Record(space.problem, analyses))
        samples.refresh()
        least = max(3, space.dimension + 1) if least is None else least
        nearest = int(np.linalg.norm(samples.u - focus, axis=1).argmin()) if len(samples) else 0
        if not len(samples) or (len(samples) < least and not samples.has_gradient(nearest).all()):
            raise FindingError(
                f"A surrogate of this problem needs at least {least} successful analyses, "
                f"and there {'is' if len(samples) == 1 else 'are'} {len(samples)}."
            )
        try:
            with np.errstate(all="ignore"):
                return cls(samples, fit_blend(samples, nearest), focus)
        except np.linalg.LinAlgError as error:
            raise FindingError(f"No surrogate could be fitted to these analyses ({error}).") from None

    def without(self, rows: Sequence[int] | Array) -> "ApproximateProblem":
        """The problem as the other samples give it."""
        dropped = {self.samples.analyses[row] for row in rows}
        kept = (a for a in self.samples.record.analyses if a not in dropped)
        return self.about(self.space, kept, self.focus, least=2)

    def with_site(self, u: Array) -> "ApproximateProblem":
        """The same problem, with a Voronoi cell of its own for the point u if the model is the blend."""
        problem = copy(self)
        if isinstance(self.model, FocusedModel):
            problem.model = self.model.with_site(self.space.inputs(self.space.codes(u)))
        return problem

    def ignoring_failures(self) -> "ApproximateProblem":
        """The same problem, as if no analysis had failed."""
        problem = copy(self)
        problem.boundary, problem.equality, problem.exact = (
            None,
            self.formulation.equality,
            self.formulation.known,
        )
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
        return f, violation if self.boundary is None else violation + np.maximum(self.boundary(u), 0.0)

    def linearize(self, u: Array) -> Linearization:
        space = self.space
        x = space.codes(u)
        y, slopes = self.model.linearize(space.inputs(x))
        (f,), (g,) = self.formulation.evaluate(x[None], y[None])
        df, dg = self.formulation.linearize(x, y, space.slopes_by_code(slopes))
        df, dg = space.slopes_by_unit(df, x), space.slopes_by_unit(dg, x)
        if self.boundary is not None:
            g, dg = np.append(g, self.boundary(u[None])), np.vstack([dg, self.boundary.gradient(u)])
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
        if self.boundary is not None:
            g = np.dstack([g, np.tile(self.boundary(u), (len(y), 1))])
        return f.reshape(len(y), len(u)), g
