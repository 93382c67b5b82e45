"""Rules 2 and 3: the places where the Voronoi cells are too large, ranked with the model's help."""

import numpy as np
from scipy.spatial.distance import cdist

from optimizers.adaptive.iteration import Iteration
from optimizers.adaptive.optimum import Box
from optimizers.method import Proposal
from problems.arrays import Array
from surrogate.voronoi.geometry.vertices import walk_to_vertices

# The rules, as the record names them. The first two are rule 1.
OPTIMUM, NEAR, SPARSE, BETWEEN, PROBE = "optimum", "near", "sparse", "between", "probe"

WALKS = 40
TOWARD_VERTEX = (0.3, 0.6, 0.9)
OFF_THE_WALL = 0.3
ZOOM = (0.1, 0.3)  # the range of half-widths of the box about the best sample
LEAST_CLEARANCE = 0.025
DRAWS = 32
CAUTION = 1.4  # a model fitted to few samples understates its errors


def sparse(iteration: Iteration) -> Proposal | None:
    """Rule 2: the vertex with the most room, times its chance of being feasible.

    Vertices are drawn in from the walls, where a sample would see only one way. Rule 3's candidates
    compete too, since a small feasible region may hold no vertex.
    """
    found, _, owners = walk_to_vertices(iteration.sites, iteration.rng, 2 * WALKS)
    found = np.where(
        (found == 0) | (found == 1), found + OFF_THE_WALL * (iteration.sites[owners] - found), found
    )
    points = np.vstack([iteration.space.round(found), _candidates(iteration)])
    chance, _ = _promise(iteration, points)
    return iteration.first_new(points[np.argsort(-room(points, iteration.sites) * (chance + 1e-3))], SPARSE)


def between(iteration: Iteration) -> Proposal | None:
    """Rule 3: the candidate with the largest expected feasible gain, if any has one.

    The model's optimum over the whole box is a candidate too. Pending designs push the choice away.
    """
    pending = iteration.samples.pending()

    def merits(points: Array) -> Array:
        chance, gain = _promise(iteration, points)
        return chance * gain * (room(points, pending) if len(pending) else 1.0)

    points = _candidates(iteration)
    merit = merits(points)
    whole = iteration.region(iteration.best, 1.0)
    optimum = iteration.search(iteration.modeller.about(iteration.best), points[merit.argmax()], whole).u
    if iteration.clearance(optimum) > LEAST_CLEARANCE:
        points, merit = np.vstack([points, optimum]), np.r_[merit, merits(optimum[None])]
    return iteration.first_new(points[np.argsort(-merit)[: np.count_nonzero(merit)]], BETWEEN)


def ranked(iteration: Iteration, box: Box) -> Array:
    """Rule 3's candidates, moved into the box: by expected feasible gain, and without any by room."""
    points = np.clip(_candidates(iteration), *box)
    chance, gain = _promise(iteration, points)
    return points[np.lexsort((-room(points, iteration.sites) * (chance + 1e-3), -chance * gain))]


def room(points: Array, sites: Array) -> Array:
    return cdist(points, sites).min(axis=1)


def _candidates(iteration: Iteration) -> Array:
    """Points on the way from samples to their cells' vertices: in the whole box, and about the best."""
    sites, best, reach = iteration.sites, iteration.sites[iteration.best], iteration.rng.uniform(*ZOOM)
    lower, upper = np.maximum(best - reach, 0.0), np.minimum(best + reach, 1.0)
    close = sites[(np.abs(sites - best) <= reach).all(axis=1)]
    zoomed = _toward_vertices(np.clip((close - lower) / (upper - lower), 0.0, 1.0), iteration.rng)
    return iteration.space.round(
        np.vstack([_toward_vertices(sites, iteration.rng), lower + (upper - lower) * zoomed])
    )


def _toward_vertices(sites: Array, rng: np.random.Generator) -> Array:
    found, _, owners = walk_to_vertices(sites, rng, WALKS)
    return np.vstack([sites[owners] + share * (found - sites[owners]) for share in TOWARD_VERTEX])


def _promise(iteration: Iteration, points: Array) -> tuple[Array, Array]:
    """At each point, the chance of feasibility and the expected gain on the best design (from 0 to 1).

    An equality counts as far as the model is unsure of its sign, and a known one is met afterwards.
    """
    problem = iteration.modeller.about(iteration.best)
    f, g = problem.draw(points, DRAWS, iteration.rng, CAUTION)
    holds = (g <= 0).mean(axis=0)
    straddles = np.where(problem.exact, 1.0, 2 * np.minimum(holds, 1 - holds))
    gain = np.nan_to_num(np.tanh(np.maximum(iteration.incumbent - f, 0.0) / iteration.samples.f_scale))
    return np.where(problem.equality, straddles, holds).prod(axis=1), gain.mean(axis=0)
