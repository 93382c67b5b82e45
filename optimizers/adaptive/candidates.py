"""Points of the unit box for a rule to choose among, or for the search to start from."""

import numpy as np
from scipy.spatial.distance import cdist

from optimizers.modelling.space import DesignSpace
from problems.arrays import Array

BEYOND_WALLS = 0.15  # optima and fronts tend to lie on bounds, so about a tenth of the draws lands on each
NEAREST, FARTHEST = 0.01, 0.35  # of the box: from a last small correction to the next basin


def scattered(space: DesignSpace, count: int, rng: np.random.Generator) -> Array:
    """Anywhere in the box."""
    points = rng.uniform(-BEYOND_WALLS, 1 + BEYOND_WALLS, (count, space.dimension))
    return space.round(np.clip(points, 0.0, 1.0))


def nearby(space: DesignSpace, centres: Array, count: int, rng: np.random.Generator) -> Array:
    """Each is one of the `centres`, moved along a few of the axes, by steps of every scale."""
    points = centres[rng.integers(len(centres), size=count)]
    moved = rng.random(points.shape) < rng.random((count, 1))
    moved |= np.arange(space.dimension) == rng.integers(max(space.dimension, 1), size=(count, 1))
    steps = np.geomspace(NEAREST, FARTHEST, count)[:, None] * rng.standard_normal(points.shape)
    # Some values are drawn afresh: the next piece of a front may lie on another bound, or at another name.
    redrawn = moved & ((rng.random((count, 1)) < 0.3) | (space.discrete & (rng.random(points.shape) < 0.3)))
    points = space.round(np.clip(points + moved * steps, 0.0, 1.0))
    return np.where(redrawn, scattered(space, count, rng), points)


def on_lines(space: DesignSpace, parents: Array, count: int, rng: np.random.Generator) -> Array:
    """Between two parents, or as far again beyond either."""
    first, second = (parents[rng.integers(len(parents), size=count)] for _ in range(2))
    points = np.where(space.named, first, first + rng.uniform(-1.0, 2.0, (count, 1)) * (second - first))
    return space.round(np.clip(points, 0.0, 1.0))


def room(points: Array, sites: Array) -> Array:
    """Each point's distance from the nearest site."""
    return cdist(points, sites).min(axis=1)
