"""The rules that recipes share: the first designs, and rules 2 and 3 on the Voronoi cells."""

from dataclasses import replace

import numpy as np

from optimizers.adaptive.candidates import room
from optimizers.adaptive.filling import Offer
from optimizers.adaptive.iteration import Iteration
from optimizers.adaptive.optimum import Box
from optimizers.method import Proposal
from problems.arrays import Array
from surrogate.voronoi.geometry.vertices import walk_to_vertices

# The rules, as the record names them. The first two are rule 1.
OPTIMUM, NEAR, SPARSE, BETWEEN, PROBE = "optimum", "near", "sparse", "between", "probe"

WALKS = 40  # to vertices, for each set of candidates: listing every vertex costs too much past five variables
TOWARD_VERTEX = (0.3, 0.6, 0.9)  # of the way from a sample: the best gain may lie near it or far from it
OFF_THE_WALL = 0.3  # of the way back to its sample, by which a vertex on a wall is drawn in
ZOOM = (0.1, 0.3)  # the range of half-widths of the box about the best sample
LEAST_CLEARANCE = 0.025  # of the box: a nearer optimum is in a basin that a descent has searched
DRAWS = 32  # of the responses, which resolve a chance to 3 %
CAUTION = 1.4  # a model fitted to few samples understates its errors


def start(iteration: Iteration) -> Proposal | None:
    """The user's starting design, until it has been taken."""
    return iteration.filler.start()


def initial_designs(iteration: Iteration, needed: int | None = None) -> Offer | None:
    """The plan's points, until enough have succeeded. Half of those that fail are not made up for."""
    samples = iteration.samples
    needed = needed or max(iteration.run.initial - len(samples.failed) // 2, 2)
    enough = np.count_nonzero(samples.good) >= needed and samples.allowed.any()
    return None if enough and iteration.space.dimension else iteration.filler.initial()


def emptiest(iteration: Iteration) -> Offer:
    """Rule 2 without a model."""
    return iteration.filler.emptiest(SPARSE)


def fill_space(iteration: Iteration) -> Offer:
    """A Latin hypercube as large as the budget. After any other designs, the emptiest places."""
    filler, cache, notes = iteration.filler, iteration.run.cache, {"hypercube": iteration.run.initial}
    if "has_others" not in cache:
        cache["has_others"] = any(not notes.items() <= a.notes.items() for a in iteration.record.analyses)
    offer = filler.start() or (filler.emptiest("initial") if cache["has_others"] else filler.initial())
    return replace(offer, notes=notes) if isinstance(offer, Proposal) else offer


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
