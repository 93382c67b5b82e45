"""The state of the search: the basin that it is descending, and those that it has finished."""

from dataclasses import dataclass, field

import numpy as np

from optimizers.adaptive.samples import Samples
from optimizers.analysis import Analysis
from problems.expressions.operations import Array

OPTIMUM = "optimum"

FIRST_RADIUS = 0.5
WIDEST = 0.5
MISSES_TO_SHRINK = 2
SLIP = 0.1
GROWTH = 2.0
MERIT = 1
POOR = 0.1
GOOD = 0.4
KEEP = 1.0


@dataclass
class Descent:
    """Plain data, kept in each proposal's notes. Samples are named by their position in `Samples`.

    x* is sought within `radius` (max-norm) of the `centre`, which is None between descents.
    """

    goal: int  # tells whether the problem is still the one that this state belongs to
    seen: int = 0
    centre: int | None = None
    radius: float = FIRST_RADIUS
    misses: int = 0
    finished: list[int] = field(default_factory=list)
    explored: int = 0

    def begin(self, centre: int, radius: float) -> None:
        self.centre, self.radius, self.misses = centre, radius, 0

    def finish(self) -> None:
        if self.centre is not None and self.centre not in self.finished:
            self.finished = [*self.finished, self.centre]
        self.centre = None

    def box(self, samples: Samples) -> tuple[Array, Array]:
        """The trust region. It always reaches the next value of a discrete variable, and every name."""
        space = samples.space
        centre = np.clip(samples.u[self.centre], 0.0, 1.0)
        radius = np.where(space.named, 1.0, self.radius)
        lower, upper = np.maximum(centre - radius, 0.0), np.minimum(centre + radius, 1.0)
        return space.bracket(lower)[0], space.bracket(upper)[1]

    def absorb(self, samples: Samples) -> None:
        """Move the centre and resize the trust region by the samples that have arrived."""
        for new in range(self.seen, len(samples)):
            if self.centre is not None and samples.allowed[new]:
                self._judge(samples, self.centre, new)
        self.seen = len(samples)

    def _judge(self, samples: Samples, centre: int, new: int) -> None:
        step = float(samples.space.distances(samples.u[new], samples.u[centre]))
        analysis: Analysis = samples.analyses[new]
        before, after = samples.violation[centre], samples.violation[new]
        lower = samples.f[new] < samples.f[centre]
        if analysis.rule != OPTIMUM or analysis.notes.get("descent", {}).get("goal") != self.goal:
            if lower and after <= before and (step <= self.radius or new == samples.ranking()[0]):
                self.centre = new
            return
        ratio = 1.0
        if MERIT and "prices" in analysis.notes:
            pair = [centre, new]
            merits = samples.f[pair] + samples.formulation.violations(samples.g[pair]) @ analysis.notes["prices"]
            better = merits[1] < merits[0] or after == 0 and new == samples.ranking()[0]
            ratio = (merits[0] - merits[1]) / max(merits[0] - analysis.notes["expected"], 1e-300)
            if MERIT == 2:
                better |= after < 0.9 * before or (lower and after <= max(before, SLIP * step))
        else:
            better = after < 0.9 * before or (lower and after <= max(before, SLIP * step))
        if better:
            self.centre = new
        if better and ratio > POOR:
            self.misses = 0
            if ratio > GOOD:
                self.radius = min(max(self.radius * KEEP, GROWTH * step), WIDEST)
        else:
            self.misses += 1
            if self.misses >= MISSES_TO_SHRINK:
                self.misses = 0
                self.radius = float(np.clip(step / 2, self.radius / 4, self.radius / 2))
