"""Where the three sampling rules look, and how the places that they find are ranked."""

import numpy as np
from scipy.spatial.distance import cdist

from optimizers.adaptive.approximate import ApproximateProblem
from problems.expressions.operations import Array
from surrogate.voronoi.pyramid import sample_pyramid
from surrogate.voronoi.vertices import walk_to_vertices

WALKS = 40
TOWARD_VERTEX = (0.3, 0.6, 0.9)
OFF_THE_WALL = 0.3
ZOOM = (0.1, 0.3)
DRAWS = 32
CAUTION = 1.4  # a model fitted to few samples understates its errors
NEAR_REACH = 0.5


def near(sites: Array, optimum: Array, step: float, rng: np.random.Generator) -> Array:
    """Rule 1 while x* itself is being analysed: toward a random point of its pyramid, by part of the step."""
    toward = sample_pyramid(sites, optimum, rng) - optimum
    return np.clip(optimum + toward * NEAR_REACH * step / max(np.abs(toward).max(), 1e-300), 0.0, 1.0)


def vertices(sites: Array, rng: np.random.Generator) -> Array:
    """Rule 2's candidates: Voronoi vertices, drawn in from the walls, where a sample would see only one way."""
    found, _, owners = walk_to_vertices(sites, rng, 2 * WALKS)
    return np.where((found == 0) | (found == 1), found + OFF_THE_WALL * (sites[owners] - found), found)


def between(sites: Array, best: Array, rng: np.random.Generator) -> Array:
    """Rule 3's candidates: on the way from samples to their cells' vertices, everywhere and about the best."""
    reach = rng.uniform(*ZOOM)
    lower, upper = np.maximum(best - reach, 0.0), np.minimum(best + reach, 1.0)
    close = sites[(np.abs(sites - best) <= reach).all(axis=1)]
    zoomed = _toward_vertices(np.clip((close - lower) / (upper - lower), 0.0, 1.0), rng)
    return np.vstack([_toward_vertices(sites, rng), lower + (upper - lower) * zoomed])


def _toward_vertices(sites: Array, rng: np.random.Generator) -> Array:
    found, _, owners = walk_to_vertices(sites, rng, WALKS)
    return np.vstack([sites[owners] + share * (found - sites[owners]) for share in TOWARD_VERTEX])


def room(points: Array, sites: Array) -> Array:
    return cdist(points, sites).min(axis=1)


def promise(problem: ApproximateProblem, points: Array, best: float, rng: np.random.Generator) -> tuple[Array, Array]:
    """At each point, the chance of feasibility and the expected gain on the objective `best` (from 0 to 1).

    An equality counts as far as the model is unsure of its sign, and a known one is met afterwards.
    """
    f, g = problem.draw(points, DRAWS, rng, CAUTION)
    holds = (g <= 0).mean(axis=0)
    straddles = np.where(problem.exact, 1.0, 2 * np.minimum(holds, 1 - holds))
    chance = np.where(problem.equality, straddles, holds).prod(axis=1)
    with np.errstate(all="ignore"):
        gain = np.nan_to_num(np.tanh(np.maximum(best - f, 0.0) / problem.samples.f_scale))
    return chance, gain.mean(axis=0)
