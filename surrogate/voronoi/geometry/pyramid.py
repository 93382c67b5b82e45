"""A random point of the pyramid, from a sample over one face of its cell, that holds a given point."""

import numpy as np

# A sample this close to a wall lies on it, and has no pyramid over it.
_ON_WALL = 1e-9
_STEPS_PER_DIMENSION = 20  # of the chain: more make the point more nearly uniform, at a cost in time


def sample_pyramid(points: np.ndarray, x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A nearly uniform point (n,) of the pyramid that holds x, among the cells of `points` (N, n).

    Cells are cut off at the unit box, whose walls count as faces. Where several pyramids meet at x, as at a
    sample, one is taken at random. The pyramid is a polytope, which a hit-and-run chain samples.
    """
    dimension = len(x)
    squared = ((points - x) ** 2).sum(axis=1)
    apex = points[squared.argmin()]
    # A nudge into the box breaks ties, and gives a direction when x is the apex itself.
    ray = x - apex + 1e-6 * (np.sqrt(squared.min()) or 1.0) * (rng.random(dimension) - x)
    gauges = _gauges(points, apex)
    base = gauges[(gauges @ ray).argmax()]
    rows = np.vstack([gauges - base, base, np.eye(dimension), -np.eye(dimension)])
    limits = np.concatenate([np.zeros(len(gauges)), [1.0], 1 - apex, apex])

    offset = ray / (base @ ray) * dimension / (dimension + 1)
    directions = rng.standard_normal((_STEPS_PER_DIMENSION * dimension, dimension))
    # Steps along the axes get out of the box's corners, where random directions stall.
    directions[::2] = np.tile(np.eye(dimension), (_STEPS_PER_DIMENSION // 2, 1))
    shares = rng.random(len(directions))
    for direction, rate, share in zip(directions, directions @ rows.T, shares, strict=True):
        slack = np.maximum(limits - rows @ offset, 1e-200)
        closing = rate / slack
        backward, forward = 1 / closing.min(), 1 / closing.max()
        offset = offset + (backward + share * (forward - backward)) * direction
    # The height in a cone has a known law, so it need not wait for the chain to mix.
    offset *= rng.random() ** (1 / dimension) / (base @ offset)
    return np.clip(apex + offset, 0.0, 1.0)


def _gauges(points: np.ndarray, apex: np.ndarray) -> np.ndarray:
    """One row g for each bisector and wall, such that g.(z - apex) = 1 on it."""
    offsets = points - apex
    squared = (offsets**2).sum(axis=1)
    apart = squared > 1e-200
    normals = np.vstack([np.eye(len(apex)), -np.eye(len(apex))])
    distances = np.concatenate([1 - apex, apex])
    clear = distances > _ON_WALL
    return np.vstack([2 * offsets[apart] / squared[apart, None], normals[clear] / distances[clear, None]])
