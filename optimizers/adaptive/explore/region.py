"""The part of the box that is to be modelled, and the places in it that may be analysed next."""

from functools import cached_property

import numpy as np

from optimizers.adaptive.known_constraints import KnownConstraints
from optimizers.modelling.whole_box.spread import even_codes
from problems.arrays import Array
from surrogate.voronoi.geometry.vertices import walk_to_vertices

PROBES = 1024
FEWEST_PROBES = 128
WALKS, RANDOM_CANDIDATES = 150, 128
SURPLUS = 16  # times as many are drawn where known constraints will remove some
PART_WAY = (0.5, 0.9)  # from a sample to its vertex: a design on a wall informs only one side of itself


class Region:
    """The designs that keep the known constraints, as points of the unit box."""

    def __init__(self, known: KnownConstraints, seed: int) -> None:
        self._known, self._space, self._seed = known, known.space, seed

    @cached_property
    def probes(self) -> Array:
        """Points spread evenly over the region, at which errors are averaged. They are fixed for a run."""
        rng = np.random.default_rng([self._seed, 0])
        probes = self._draw(PROBES, rng)
        if len(probes) >= FEWEST_PROBES:
            return probes
        # An equality, or a sliver of the box, is never hit by chance.
        repaired = (self._known.repair(u) for u in self._even(2 * FEWEST_PROBES, rng))
        return np.vstack([probes, *(self._space.locate(design) for design in repaired if design)])

    def candidates(self, occupied: Array, rng: np.random.Generator) -> Array:
        """Vertices of the Voronoi cells of `occupied`, points on the way to them, and some others."""
        vertices, _, owners = walk_to_vertices(occupied, rng, WALKS)
        inside = occupied[owners] + rng.uniform(*PART_WAY, (WALKS, 1)) * (vertices - occupied[owners])
        found = self._allowed(self._space.round(np.clip(np.vstack([vertices, inside]), 0, 1)))
        found = np.vstack([found, self._draw(RANDOM_CANDIDATES, rng)])
        return found if len(found) >= RANDOM_CANDIDATES else np.vstack([found, self.probes])

    def _draw(self, count: int, rng: np.random.Generator) -> Array:
        surplus = SURPLUS if self._known.formulation.constraints else 1
        return self._allowed(self._even(surplus * count, rng))[:count]

    def _even(self, count: int, rng: np.random.Generator) -> Array:
        return self._space.unit(even_codes(self._space.problem.variables.values(), count, rng))

    def _allowed(self, u: Array) -> Array:
        return u[self._known.violation(u) <= 1e-12]
