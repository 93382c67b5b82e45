"""Points of the unit box for the search to judge. They are bred in whole arrays, as the model takes them."""

import numpy as np

from optimizers.modelling.space import DesignSpace
from problems.arrays import Array

BEYOND_WALLS = 0.15  # fronts tend to run along bounds, so this share of the draws lands on each


def scattered(space: DesignSpace, count: int, rng: np.random.Generator) -> Array:
    points = rng.uniform(-BEYOND_WALLS, 1 + BEYOND_WALLS, (count, space.dimension))
    return space.round(np.clip(points, 0.0, 1.0))


def on_lines(space: DesignSpace, parents: Array, count: int, rng: np.random.Generator) -> Array:
    """Between two parents, or as far again beyond either."""
    first, second = (parents[rng.integers(len(parents), size=count)] for _ in range(2))
    points = np.where(space.named, first, first + rng.uniform(-1.0, 2.0, (count, 1)) * (second - first))
    return space.round(np.clip(points, 0.0, 1.0))


def children(space: DesignSpace, parents: Array, count: int, reach: float, rng: np.random.Generator) -> Array:
    """Each is a parent that has moved along the line to another, by up to `reach`, or along a few axes."""
    first, second = (parents[rng.integers(len(parents), size=count)] for _ in range(2))
    kind = rng.random((count, 1))
    along = rng.uniform(-0.5, 1.0, (count, 1)) * (second - first) * (kind < 0.35)
    axes = rng.random(first.shape) < rng.random((count, 1)) ** 2
    axes[np.arange(count), rng.integers(space.dimension, size=count)] = True
    steps = reach * 10 ** rng.uniform(-1.5, 0.0, (count, 1)) * rng.standard_normal(first.shape)
    points = np.where(space.named, first, first + along + steps * axes * (kind > 0.2))
    redrawn = axes & ((kind > 0.85) | (space.discrete & (rng.random(first.shape) < 0.3)))
    return space.round(np.clip(np.where(redrawn, scattered(space, count, rng), points), 0.0, 1.0))
