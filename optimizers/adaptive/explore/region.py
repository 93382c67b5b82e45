"""The part of the box that is to be modelled, and the places in it that may be analysed next.

The region holds the designs that keep the known constraints, as points of the unit box.
"""

import numpy as np

from optimizers.adaptive.known_constraints import KnownConstraints
from optimizers.modelling.whole_box.spread import even_codes
from problems.arrays import Array
from surrogate.voronoi.geometry.vertices import walk_to_vertices

PROBES, FEWEST_PROBES = 1024, 128  # which know a mean squared error to a few per cent, and to a tenth or so
WALKS, RANDOM_CANDIDATES = 150, 128  # ranking costs the candidates times the probes, for every response
CORNERS, OFF_THE_WALL = 200, 0.01  # a response is often singular on the wall itself
SURPLUS = 16  # times as many are drawn where known constraints will remove some
PART_WAY = (0.5, 0.9)  # from a sample to its vertex: a design on a wall informs only one side of itself


def spread_probes(known: KnownConstraints, seed: int) -> Array:
    """Points spread evenly over the region, at which errors are averaged. They are fixed for a run."""
    rng = np.random.default_rng([seed, 0])
    if len(probes := _draw(known, PROBES, rng)) >= FEWEST_PROBES:
        return probes
    # An equality, or a sliver of the box, is never hit by chance.
    repaired = map(known.repair, _even(known, 2 * FEWEST_PROBES, rng))
    return np.vstack([probes, *(known.space.locate(design) for design in repaired if design)])


def candidates(known: KnownConstraints, occupied: Array, probes: Array, rng: np.random.Generator) -> Array:
    """Vertices of the Voronoi cells of `occupied`, points on the way to them, and some others."""
    vertices, _, owners = walk_to_vertices(occupied, rng, WALKS)
    inside = occupied[owners] + rng.uniform(*PART_WAY, (WALKS, 1)) * (vertices - occupied[owners])
    found = known.space.round(np.clip(np.vstack([vertices, inside]), 0, 1))
    found = np.vstack([found[known.violation(found) <= 1e-12], _draw(known, RANDOM_CANDIDATES, rng)])
    return found if len(found) >= RANDOM_CANDIDATES else np.vstack([found, probes])


def corners(known: KnownConstraints, probes: Array, seed: int) -> Array:
    """Corners of the box that keep the known constraints; and probes, which reach other edges and peaks."""
    rng = np.random.default_rng([seed, 0])
    found = known.space.round(rng.choice([OFF_THE_WALL, 1 - OFF_THE_WALL], (CORNERS, probes.shape[1])))
    return np.vstack([found[known.violation(found) <= 1e-12], probes])


def at_random(known: KnownConstraints, probes: Array, rng: np.random.Generator) -> Array:
    """Fresh points that fill the region evenly; or the probes, if it is never hit by chance."""
    return found if len(found := _draw(known, PROBES, rng)) >= FEWEST_PROBES else probes


def _draw(known: KnownConstraints, count: int, rng: np.random.Generator) -> Array:
    points = _even(known, count * (SURPLUS if known.formulation.constraints else 1), rng)
    return points[known.violation(points) <= 1e-12][:count]


def _even(known: KnownConstraints, count: int, rng: np.random.Generator) -> Array:
    return known.space.unit(even_codes(known.space.problem.variables.values(), count, rng))
