"""What one decision of an adaptive method has to go on."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from optimizers.adaptive.filling import Filler
from optimizers.adaptive.optimum import Box, Explorer, evolve, tentative_optimum
from optimizers.method import Proposal
from optimizers.modelling.approximate import ApproximateProblem
from optimizers.modelling.modeller import Modeller
from optimizers.search.sqp import Solution
from problems.arrays import Array
from problems.variables import Design
from surrogate.voronoi.focused.nearby import COINCIDENT

TRIES = 10


class Iteration:
    """The samples as they stand. The sampling rules take nothing else.

    Attributes
    ----------
    sites : every point that is taken, pending ones too.
    best, incumbent : the best sample, and its objective, which is infinite unless it is feasible.
    """

    def __init__(self, filler: Filler, modeller: Modeller, explorer: Explorer = evolve) -> None:
        self.samples, self.space, self.known = filler.samples, filler.space, filler.known
        self.rng = filler.generator()
        self.modeller, self._explorer = modeller, explorer
        self.sites = np.clip(self.samples.occupied(), 0.0, 1.0)

    @cached_property
    def best(self) -> int:
        return int(self.samples.ranking()[0])

    @cached_property
    def incumbent(self) -> float:
        return float(self.samples.f[self.best]) if self.samples.feasible[self.best] else np.inf

    def landings(self, points: Iterable[Array]) -> Iterator[tuple[Design, Array]]:
        """The new designs that the points give, each with the point that would really be analysed."""
        for u in points:
            if design := self.known.admit(u):
                landed = self.space.locate(self.samples.record.as_told(design))
                if self.clearance(landed) > COINCIDENT:
                    yield design, landed

    def region(self, centre: int, radius: float) -> Box:
        return self.space.region(self.samples.u[centre], radius)

    def search(self, problem: ApproximateProblem, start: Array, box: Box) -> Solution:
        """The tentative optimum x* within the box."""
        return tentative_optimum(problem, start, box, self.rng, self._explorer)

    def clearance(self, u: Array) -> float:
        """The max-norm distance from u to the nearest point that is taken."""
        return float(self.space.distances(self.samples.occupied(), u).min())

    def first_new(
        self, points: Iterable[Array], rule: str, notes: Mapping[str, Any] | None = None
    ) -> Proposal | None:
        return next((Proposal(x, rule, notes or {}) for x, _ in self.landings(islice(points, TRIES))), None)
