"""What a design promises a front: its expected gain in hypervolume, times its chance of being feasible."""

from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtri

from optimizers.adaptive.candidates import room
from optimizers.adaptive.front.gain import Gain
from optimizers.adaptive.rules import CAUTION
from optimizers.modelling.approximate import ApproximateProblem
from optimizers.record.front import extent, undominated
from optimizers.search.sqp import Linearization
from problems.arrays import Array

DRAWS = 8  # of the responses, from which each formula's standard error comes: a rough one will do
BAND = 0.003  # of an equality's typical size: the genetic algorithm comes this near, and SQP closes the gap
REFERENCE, WIDEST = 1.15, 8.0  # spans of the front, from which hypervolume is measured: usually, and at most
STEEPEST = 0.01  # a design that gains less than this for each unit that it loses does not stretch the scale
LIKELY = np.log(0.4)  # under a half, so that a design that lies on a limit counts
APART = 0.05  # from pending designs, within which the promise is cut, so that a batch spreads
STEP = 1e-6  # of a span, for the gain's slopes


class Moments(NamedTuple):
    """The objectives f (B, K) and the constraints g (B, J), each with its standard error."""

    f: Array
    f_error: Array
    g: Array
    g_error: Array


class HypervolumeImprovement:
    """A `Subproblem` without limits: minus the logarithm of the promise, given the objectives `front` (N, K).

    A pending design counts as if it had given what the model predicts. Hypervolume is measured from just
    beyond the ends of the front that the model foresees among the `pool`, or if `wide` from the worst values.
    """

    def __init__(
        self, problem: ApproximateProblem, front: Array, pool: Array, rng: np.random.Generator, wide: bool
    ) -> None:
        self.problem, self.space, size = problem, problem.space, problem.formulation.size
        quantiles = ndtri(0.5 + (np.arange(DRAWS // 2) + 0.5) / DRAWS)
        half = rng.permuted(np.tile(quantiles[:, None], size), axis=0) / np.sqrt((quantiles**2).mean())
        half *= rng.choice([-1.0, 1.0], half.shape)
        self._deviates = np.vstack([np.zeros(size), half, -half])
        self._g_scale = np.r_[problem.samples.g_scale, np.ones(int(problem.boundary is not None))]
        self._pending = problem.samples.pending()
        if len(self._pending):
            front = np.vstack([front, self._likely(self.moments(self._pending))])
        self._pool, first = pool, self.moments(pool)
        self._first, foreseen = first, np.vstack([front, self._likely(first)])
        defined = first.f[np.isfinite(first.f).all(axis=1)]
        self._best, self._span = _scale(foreseen if len(foreseen) else defined, defined)
        farthest = np.clip((defined.max(axis=0) - self._best) / self._span, REFERENCE, WIDEST)
        self._gain = Gain((front - self._best) / self._span, np.where(wide, farthest, REFERENCE))

    def evaluate(self, u: Array, band: float = BAND) -> tuple[Array, Array]:
        moments = self._first if u is self._pool else self.moments(u)
        promise = self._gain((moments.f - self._best) / self._span, moments.f_error / self._span)
        promise += self.log_chance(moments, band)
        if len(self._pending):
            promise += np.log(np.clip(room(u, self._pending) / APART, 1e-9, 1.0))
        return -np.nan_to_num(promise, nan=-np.inf), np.zeros(len(u))

    def about(self, start: Array, margin: float) -> SimpleNamespace:
        """For SQP: the most gain, `margin` standard errors inside the limits, with the errors at `start`."""
        problem, moments = self.problem.with_site(start), self.moments(start[None])
        nudges = STEP * np.eye(len(self._span) + 1, len(self._span), -1)
        error = np.tile(moments.f_error / self._span, (len(nudges), 1))
        margins = np.nan_to_num(margin * moments.g_error[0], posinf=0.0) * ~problem.equality

        def linearize(u: Array) -> Linearization:
            f, g, df, dg = problem.linearize_objectives(u)
            gains = self._gain((f - self._best) / self._span + nudges, error)
            return -gains[0], g + margins, (gains[0] - gains[1:]) / (STEP * self._span) @ df, dg

        return SimpleNamespace(linearize=linearize, equality=problem.equality, exact=problem.exact)

    def moments(self, u: Array) -> Moments:
        """A transformed response errs more to one side, so each error is taken on the side that matters."""
        f, g = self.problem.outcomes(u, self._deviates)
        toward_limit = np.where(g[0] > 0, -1.0, 1.0)
        g_error = CAUTION * _one_sided(toward_limit * (g[1:] - g[0]))
        return Moments(f[0], _one_sided(f[0] - f[1:]), g[0], g_error)

    def log_chance(self, moments: Moments, band: float = BAND) -> Array:
        """Of being feasible (B,), which falls smoothly with the violation even where that is certain."""
        error = np.maximum(moments.g_error, 1e-9 * self._g_scale)
        holds = np.where((moments.g_error == 0) & (moments.g <= 0), 0.0, log_ndtr(-moments.g / error))
        near = -((moments.g / (error + band * self._g_scale)) ** 2) / 2
        return np.nan_to_num(np.where(self.problem.equality, near, holds), nan=-1e30, neginf=-1e30).sum(
            axis=1
        )

    def _likely(self, moments: Moments) -> Array:
        """The objectives of those designs that may well be feasible."""
        return moments.f[(self.log_chance(moments) > LIKELY) & np.isfinite(moments.f).all(axis=1)]


def _one_sided(changes: Array) -> Array:
    return np.sqrt(2 * (np.fmax(changes, 0.0) ** 2).mean(axis=0))


def _scale(foreseen: Array, anywhere: Array) -> tuple[Array, Array]:
    """The best values and the ranges of the front of `foreseen`, without its all but dominated ends."""
    front = foreseen[undominated(foreseen)]
    best, span = extent(front)
    shares = (front - best) / span
    front = front[undominated(shares + STEEPEST * shares.sum(axis=1, keepdims=True))]
    # A front of one design has no range, and borrows one from the box.
    usual = extent(np.quantile(anywhere, [0.25, 0.75], axis=0))[1]
    span = np.ptp(front, axis=0)
    return front.min(axis=0), np.where(span > 1e-6 * usual, span, 0.1 * usual)
