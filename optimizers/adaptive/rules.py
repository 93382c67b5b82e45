"""Where the three sampling rules look, and how the places that they find are ranked."""

import numpy as np
from scipy.spatial.distance import cdist

from optimizers.adaptive.approximate import ApproximateProblem
from problems.expressions.operations import Array
from surrogate.voronoi.vertices import walk_to_vertices

WALKS = 48
TOWARD_VERTEX = (0.3, 0.6, 0.9)
DRAWS = 32
CAUTION = 2.0
OFF_THE_WALL = 0.3


def vertices(occupied: Array, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """Voronoi vertices, their samples and their distances from them."""
    sites = np.clip(occupied, 0.0, 1.0)
    found, radii, owners = walk_to_vertices(sites, rng, WALKS)
    return found, sites[owners], radii


def sparsest(occupied: Array, rng: np.random.Generator) -> Array:
    """Rule 2: the vertices, farthest from their samples first, drawn in from the walls."""
    found, owners, _ = vertices(occupied, rng)
    found = np.where((found == 0) | (found == 1), found + OFF_THE_WALL * (owners - found), found)
    return found[np.argsort(-cdist(found, occupied).min(axis=1))]


def between(occupied: Array, rng: np.random.Generator) -> Array:
    """Rule 3's candidates: points on the way from samples to the vertices of their cells."""
    found, owners, _ = vertices(occupied, rng)
    return np.vstack([owners + share * (found - owners) for share in TOWARD_VERTEX])


def promise(problem: ApproximateProblem, points: Array, best: float, rng: np.random.Generator) -> tuple[Array, Array]:
    """The expected feasible gain on the objective `best` at each point, and the chance of any."""
    f, g = problem.draw(points, DRAWS, rng, CAUTION)
    holds = (g <= 0).mean(axis=0)
    straddles = np.where(problem.exact, 1.0, 2 * np.minimum(holds, 1 - holds))
    chance = np.where(problem.equality, straddles, holds).prod(axis=1)
    scale = problem.samples.f_scale
    gain = scale * np.tanh(np.nan_to_num(np.maximum(best - f, 0.0)) / scale) if np.isfinite(best) else np.full(f.shape, scale)
    return chance * gain.mean(axis=0), chance * (gain > 0).mean(axis=0)
