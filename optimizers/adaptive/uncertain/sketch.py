"""The goals at many designs at once: roughly, but smoothly."""

import numpy as np
from scipy.special import expit

from optimizers.adaptive.uncertain.goals import Goals
from optimizers.estimation.estimates import Estimator
from optimizers.estimation.reduction import BAND, quantile, reduce
from problems.arrays import Array
from problems.expressions.statistics import Statistic, split_statistics

# Few points will do, as the error that they leave is smooth in the design, and `shifts` correct it.
BULK_POINTS, TAIL_POINTS, SCREENING_POINTS = 256, 512, 96
BLUR = 0.08  # of its standard deviation, over which an event's margin turns a miss into a hit


class Sketch:
    """Every design gets the same small clouds, which are those of the `estimator`'s design.

    Rows are the objectives, and then each entry of each limit. `owner` gives each row's formula, and
    `shifts` are added to the rows.
    """

    def __init__(self, goals: Goals, estimator: Estimator) -> None:
        self.goals, self._beliefs = goals, estimator.beliefs
        self._clouds = {}
        for statistic in dict.fromkeys(s for f in goals.formulas for s in split_statistics(f)[1]):
            figure = estimator.figure(statistic)
            cloud = figure.cloud_of(BULK_POINTS if figure.centres is None else TAIL_POINTS)
            self._clouds[statistic] = cloud, self._beliefs.inputs.offsets(cloud.z)
        widths = [part.shape[1] for part in self._parts(estimator.x[None], SCREENING_POINTS, 0.0)]
        self.owner = np.repeat(np.arange(len(widths)), widths)
        self.shifts = np.zeros(len(self.owner))

    def __call__(self, x: Array, points: int | None = None, error: float = 0.0) -> Array:
        """(B, rows) at the codes x (B, n), with every response moved by so many standard errors."""
        return np.hstack(self._parts(x, points, error)) + self.shifts

    def _parts(self, x: Array, points: int | None, error: float) -> list[Array]:
        found = {statistic.key: self._statistic(statistic, x, points, error) for statistic in self._clouds}
        outers = [split_statistics(formula)[0] for formula in self.goals.formulas]
        names = {name for outer in outers for name in self._beliefs.modelled(outer)} - found.keys()
        found |= self._beliefs.means(list(names), x, error)
        return [self._beliefs.evaluate(outer, x, found) for outer in outers]

    def _statistic(self, statistic: Statistic, x: Array, points: int | None, error: float) -> Array:
        cloud, offsets = self._clouds[statistic]
        weights, offsets = cloud.part(slice(points)).weights, offsets[:points]
        codes = (x[:, None] + offsets).reshape(-1, x.shape[1])
        values = self._beliefs.predict(statistic.formula, codes, error).reshape(len(x), len(weights), -1)
        lost = np.asarray(~np.isfinite(values).all(axis=2))
        if statistic.kind == "chance":
            blur = BLUR * reduce(Statistic("std", ()), values, weights, lost)[:, None] + 1e-300
            return np.einsum("p,bpe->be", weights, np.nan_to_num(expit(values / blur), nan=0.5))
        if statistic.kind == "quantile":
            worst = (
                np.fmax.reduce(values, axis=1) if statistic.level > 0.5 else np.fmin.reduce(values, axis=1)
            )
            values = np.where(lost[..., None], worst[:, None], values)
            return quantile(values, np.tile(weights, (len(x), 1)), statistic.level, BAND)
        return reduce(statistic, values, weights, lost)
