"""What the model believes of the objectives and the constraints at designs that were not analysed."""

from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtri

from optimizers.adaptive.front.residuals import Residuals
from optimizers.modelling.approximate import ApproximateProblem
from problems.arrays import Array

DRAWS = 8
BAND = 0.003  # of an equality's typical size: the search comes this near, and SQP then closes the gap


class Belief(NamedTuple):
    """The objectives f (B, K) and the constraints g (B, J), each with its standard error."""

    f: Array
    f_error: Array
    g: Array
    g_error: Array


class Believer:
    """Evaluates the formulas on draws of the responses. The last row of g may be the failures' boundary."""

    def __init__(self, problem: ApproximateProblem, rng: np.random.Generator) -> None:
        self.problem = problem
        size = problem.formulation.size
        quantiles = ndtri(0.5 + (np.arange(DRAWS // 2) + 0.5) / DRAWS)
        half = rng.permuted(np.tile(quantiles[:, None], size), axis=0) / np.sqrt((quantiles**2).mean())
        half *= rng.choice([-1.0, 1.0], half.shape)
        self._deviates = np.vstack([np.zeros(size), half, -half])
        self._g_scale = np.r_[problem.samples.g_scale, np.ones(int(problem.boundary is not None))]
        samples = problem.samples
        rows = np.flatnonzero(samples.allowed)
        misses = (
            samples.formulation.objectives(samples.x[rows], samples.y[rows])
            - self._modelled(samples.u[rows]).f
        )
        self._residuals = Residuals(samples.u[rows], np.where(np.isfinite(misses), misses, 0.0))

    def __call__(self, u: Array) -> Belief:
        belief, (correction, share) = self._modelled(u), self._residuals(u)
        return belief._replace(f=belief.f + correction, f_error=share * belief.f_error)

    def _modelled(self, u: Array) -> Belief:
        problem, shape = self.problem, (len(self._deviates), len(u))
        x = problem.space.codes(u)
        y = problem.draw_responses(x, self._deviates)
        x, y = np.tile(x, (len(y), 1)), y.reshape(len(y) * len(u), y.shape[2])
        f, g = problem.formulation.objectives(x, y), problem.formulation.evaluate(x, y)[1]
        f, g = f.reshape(*shape, f.shape[1]), g.reshape(*shape, g.shape[1])
        if problem.boundary is not None:
            g = np.dstack([g, np.tile(problem.boundary(u), (len(g), 1))])
        # A transformed response errs more to one side, so each error is taken on the side that matters.
        toward_limit = np.where(g[0] > 0, -1.0, 1.0)
        return Belief(f[0], _one_sided(f[0] - f[1:]), g[0], _one_sided(toward_limit * (g[1:] - g[0])))

    def log_chance(self, belief: Belief, band: float = BAND) -> Array:
        """Of being feasible (B,), which falls smoothly with the violation even where that is certain."""
        equality = self.problem.equality
        error = np.maximum(belief.g_error, 1e-9 * self._g_scale)
        holds = np.where((belief.g_error == 0) & (belief.g <= 0), 0.0, log_ndtr(-belief.g / error))
        near = -((belief.g / (error + band * self._g_scale)) ** 2) / 2
        return np.nan_to_num(np.where(equality, near, holds), nan=-1e30, neginf=-1e30).sum(axis=1)


def _one_sided(changes: Array) -> Array:
    return np.sqrt(2 * (np.fmax(changes, 0.0) ** 2).mean(axis=0))
