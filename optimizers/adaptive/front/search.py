"""Rule 1 for a front: the design that is expected to add most hypervolume, by evolution and then SQP."""

import numpy as np
from scipy.spatial.distance import cdist

from optimizers.adaptive.front.beliefs import Belief, Believer
from optimizers.adaptive.front.candidates import children, on_lines, scattered
from optimizers.adaptive.front.equalities import onto_equalities
from optimizers.adaptive.front.gain import Gain
from optimizers.adaptive.rules import room
from optimizers.modelling.approximate import ApproximateProblem
from optimizers.record.front import extent, undominated
from optimizers.search.sqp import Linearization, polish
from problems.arrays import Array

SCATTERED, BRED, PARENTS = 150, 120, 12
REACHES = (0.4, 0.3, 0.15)  # of the generations
REFERENCE, WIDEST = 1.15, 8.0
STEEPEST = 0.01  # a design that gains less than this for each unit that it loses does not stretch the scale
MARGINS = (1.0, 2.0)  # standard errors inside the limits, for the rounds of SQP
LIKELY = np.log(0.4)
APART = 0.05  # from pending designs
NARROW_BAND = 1e-4
STEP = 1e-6


class FrontSearch:
    """One decision. `front` (N, K) holds the objectives on the front, and `parents` (P, n) good designs.

    A pending design counts as if it had given what the model predicts. Hypervolume is measured from just
    beyond the ends of the front that the model foresees, or if `wide` from the worst values in the box.
    """

    def __init__(
        self, problem: ApproximateProblem, front: Array, parents: Array, rng: np.random.Generator, wide: bool
    ) -> None:
        self._problem, self._space, self._rng = problem, problem.space, rng
        self._believe = Believer(problem, rng)
        self._pending = problem.samples.pending()
        if len(self._pending):
            front = np.vstack([front, self._likely(self._believe(self._pending))])
        self._points = np.vstack(
            [
                scattered(self._space, SCATTERED, rng),
                children(self._space, parents, 2 * BRED, REACHES[0], rng),
            ]
        )
        self._points = onto_equalities(problem, self._points)
        first = self._believe(self._points)
        foreseen = np.vstack([front, self._likely(first)])
        defined = first.f[np.isfinite(first.f).all(axis=1)]
        self._best, self._span = _scale(foreseen if len(foreseen) else defined, defined)
        reference = np.full(front.shape[1], REFERENCE)
        if wide:
            reference = np.clip((defined.max(axis=0) - self._best) / self._span, REFERENCE, WIDEST)
        self._gain = Gain((front - self._best) / self._span, reference)
        self._merits = self._merit(self._points, first)

    def ranked(self) -> Array:
        """Points, the most promising first."""
        points, merits = self._points, self._merits
        for reach in REACHES:
            bred = children(self._space, points[np.argsort(-merits)[:PARENTS]], BRED, reach, self._rng)
            bred = onto_equalities(self._problem, np.unique(bred, axis=0))
            points = np.vstack([points, bred])
            merits = np.r_[merits, self._merit(bred, self._believe(bred))]
        finalists = points[np.argsort(-merits)[: 4 * PARENTS]]
        for margin in MARGINS if not self._space.discrete.all() else ():
            finalists = np.vstack([self._polish(finalists[0], margin), finalists])
        belief = self._believe(finalists)
        return finalists[np.argsort(-self._merit(finalists, belief, NARROW_BAND), kind="stable")]

    def gaps(self, parents: Array) -> Array:
        """Rule 3: points on the lines through good designs, by their room times their chance of feasibility.

        It does without the objectives' model, so it can find a piece of the front which that has missed.
        """
        points = onto_equalities(self._problem, on_lines(self._space, parents, SCATTERED, self._rng))
        chance = np.exp(self._believe.log_chance(self._believe(points)))
        return points[np.argsort(-room(points, self._problem.samples.occupied()) * chance)]

    def _likely(self, belief: Belief) -> Array:
        """The objectives of those designs that may well be feasible."""
        return belief.f[(self._believe.log_chance(belief) > LIKELY) & np.isfinite(belief.f).all(axis=1)]

    def _merit(self, points: Array, belief: Belief, *band: float) -> Array:
        merits = self._gain((belief.f - self._best) / self._span, belief.f_error / self._span)
        merits += self._believe.log_chance(belief, *band)
        if len(self._pending):
            merits += np.log(np.clip(cdist(points, self._pending).min(axis=1) / APART, 1e-9, 1.0))
        return np.nan_to_num(merits, nan=-np.inf)

    def _polish(self, start: Array, margin: float) -> Array:
        """The most gain within the limits, with the errors and discrete variables of `start`."""
        problem, belief = self._problem.with_site(start), self._believe(start[None])
        nudges = STEP * np.eye(len(self._span) + 1, len(self._span), -1)
        error = np.tile(belief.f_error / self._span, (len(nudges), 1))

        def linearize(u: Array) -> Linearization:
            f, g, df, dg = problem.linearize_objectives(u)
            gains = self._gain((f - self._best) / self._span + nudges, error)
            return -gains[0], g, (gains[0] - gains[1:]) / (STEP * self._span) @ df, dg

        margins = np.nan_to_num(margin * belief.g_error[0], posinf=0.0) * ~problem.equality
        fixed = self._space.discrete
        box = np.where(fixed, start, 0.0), np.where(fixed, start, 1.0)
        return polish(linearize, start, box, problem.equality, problem.exact, margins).u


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
