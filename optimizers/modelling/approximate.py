"""The approximate problem: the user's formulas, evaluated exactly on top of modelled responses."""

from copy import copy

import numpy as np

from optimizers.modelling.failures import FailureBoundary
from optimizers.modelling.models import Blends, ResponseModel
from optimizers.modelling.samples import Samples
from optimizers.search.sqp import Linearization
from problems.arrays import Array


class ApproximateProblem:
    """f and g as functions of the point u. Once analyses have failed, a last row of g keeps clear of them."""

    def __init__(self, samples: Samples, model: ResponseModel, focus: Array) -> None:
        self.samples = samples
        self.space = samples.space
        self.model = model
        self.formulation = formulation = samples.formulation
        self.boundary = FailureBoundary(samples.u, samples.failed, focus) if len(samples.failed) else None
        extra = np.zeros(int(self.boundary is not None), bool)
        self.equality = np.r_[formulation.equality, extra]
        self.exact = np.r_[formulation.known, ~extra]  # rows that no model's error affects

    def sharpened(self, u: Array) -> "ApproximateProblem":
        """The same problem, with a Voronoi cell of its own for the point u if the model is the blend."""
        problem = copy(self)
        if isinstance(self.model, Blends):
            problem.model = self.model.sharpened(self.space.inputs(self.space.codes(u)))
        return problem

    def heedless(self) -> "ApproximateProblem":
        """The same problem, as if no analysis had failed."""
        problem = copy(self)
        problem.boundary, problem.equality, problem.exact = (
            None,
            self.formulation.equality,
            self.formulation.known,
        )
        return problem

    def evaluate(self, u: Array) -> tuple[Array, Array]:
        """f (B,) and the total violation (B,) at points u (B, n)."""
        x = self.space.codes(u)
        f, g = self.formulation.evaluate(x, self.model.predict(self.space.inputs(x)))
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
        y = self.model.draw(self.space.inputs(x), np.vstack([deviates, -deviates]))
        f, g = self.formulation.evaluate(np.tile(x, (len(y), 1)), y.reshape(len(y) * len(u), y.shape[2]))
        g = g.reshape(len(y), len(u), g.shape[1])
        if self.boundary is not None:
            g = np.dstack([g, np.tile(self.boundary(u), (len(y), 1))])
        return f.reshape(len(y), len(u)), g
