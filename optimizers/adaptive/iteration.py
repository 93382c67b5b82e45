"""What one decision of the default method has to go on."""

from collections.abc import Callable, Iterable, Mapping
from itertools import islice
from typing import Any

import numpy as np

from optimizers.adaptive.filling import Filler
from optimizers.method import Proposal
from optimizers.modelling.approximate import ApproximateProblem
from problems.arrays import Array

TRIES = 10
SAME_POINT = 1e-9


class Iteration:
    """The samples as they stand. `approximate(k, wide)` is the approximate problem about sample k.

    Attributes
    ----------
    sites : every point that is taken, pending ones too.
    best, incumbent : the best sample, and its objective, which is infinite unless it is feasible.
    """

    def __init__(self, filler: Filler, approximate: Callable[[int, bool], ApproximateProblem]) -> None:
        self.samples, self.space, self.known = filler.samples, filler.space, filler.known
        self.rng = filler.generator()
        self.approximate = approximate
        self.sites = np.clip(self.samples.occupied(), 0.0, 1.0)
        self.best = int(self.samples.ranking()[0])
        self.incumbent = float(self.samples.f[self.best]) if self.samples.feasible[self.best] else np.inf

    def clearance(self, u: Array) -> float:
        """The max-norm distance from u to the nearest point that is taken."""
        return float(self.space.distances(self.samples.occupied(), u).min())

    def first_new(
        self, points: Iterable[Array], rule: str, notes: Mapping[str, Any] | None = None
    ) -> Proposal | None:
        for u in islice(points, TRIES):
            design = self.known.admit(u)
            if design and self.clearance(self.space.locate(design)) > SAME_POINT:
                return Proposal(design, rule, notes or {})
        return None
