"""An approximate problem with kinks, restated without them, so that SQP can sit in a corner.

A response y = max_k y_k becomes a further unknown t with the smooth limits y_k <= t, and likewise for a
minimum. That is exact, since a kink is only modelled where a larger t makes the design no better.
"""

from dataclasses import replace

import numpy as np

from optimizers.modelling.approximate import ApproximateProblem
from optimizers.search.sqp import Linearization, Solution, polish
from problems.arrays import Array

ROOM = 4.0  # times the most that the slopes could change a response within the box, which t's bounds allow


class Epigraph:
    """Its points are u and then each t, measured from the response at `start` in units of its slopes."""

    def __init__(self, problem: ApproximateProblem, start: Array) -> None:
        self._problem, self._start, branches = problem, start, problem.branches(start)
        self._origins = np.array([own.values[own.winner] for own in branches])
        self._scales = np.array([ROOM * np.abs(own.slopes).sum(axis=1).max() or 1.0 for own in branches])
        self._counts = [len(own.values) for own in branches]

    def polish(self, box: tuple[Array, Array], margins: Array | float) -> Solution:
        """The problem's optimum within the box."""
        problem, n, rows, more = self._problem, len(self._start), len(self._problem.exact), sum(self._counts)
        half = np.full(len(self._counts), (box[1] - box[0]).max() / 2)
        found = polish(
            self.linearize,
            np.r_[self._start, 0 * half],
            (np.r_[box[0], -half], np.r_[box[1], half]),
            np.r_[problem.equality, np.zeros(more, bool)],
            np.r_[problem.exact, np.ones(more, bool)],
            np.r_[np.zeros(rows) + margins, np.zeros(more)],
        )
        f, g, _, _ = problem.linearize(found.u[:n])
        prices = np.split(np.maximum(found.multipliers[rows:], 0.0), np.cumsum(self._counts)[:-1])
        return replace(found, u=found.u[:n], f=f, g=g, multipliers=found.multipliers[:rows], prices=prices)

    def linearize(self, point: Array) -> Linearization:
        problem, (u, t) = self._problem, np.split(point, [len(self._start)])
        branches, levels = problem.branches(u), self._origins + self._scales * t
        (f, g, df, dg), by_level = problem.linearize_given(u, [own.column for own in branches], levels)
        values, slopes = [g], [np.hstack([dg, by_level[1:] * self._scales])]
        for own, level, by_t in zip(branches, levels, np.diag(self._scales), strict=True):
            values.append(own.side * (own.values - level))
            slopes.append(own.side * np.hstack([own.slopes, np.tile(-by_t, (len(own.values), 1))]))
        return f, np.concatenate(values), np.r_[df, by_level[0] * self._scales], np.vstack(slopes)
