"""Whether the samples about a centre span its surroundings, and where to analyse if they do not.

With the rows of D the nearby samples' offsets over the radius, a step s of that radius has the leverage
s' (D'D)^-1 s: the variance of a plane's prediction there, for unit errors at the samples. The samples are
poised, in the sense of Conn, Scheinberg and Vicente (2009), while no allowed step has a large leverage.
"""

import numpy as np

from optimizers.adaptive.iteration import Iteration
from optimizers.adaptive.rules import PROBE
from optimizers.method import Proposal
from optimizers.modelling.approximate import ApproximateProblem
from problems.arrays import Array

WINDOW = 4.0  # radii: farther samples tell little of the slope at the centre
MOST_LEVERAGE = 100.0  # a direction in which the samples reach a tenth of the radius counts as spanned
PROBE_SHARE = 0.5  # of the radius, so that a probe still lies within the region once that has shrunk


def poising_probe(
    iteration: Iteration, problem: ApproximateProblem, centre: int, radius: float
) -> Proposal | None:
    """A design in the direction that the samples span worst, or None if they span all that can be reached."""
    space, samples = iteration.space, iteration.samples
    u = np.clip(samples.u[centre], 0.0, 1.0)
    axes = ~space.named & (space.steps(u) < radius)
    points = np.vstack([samples.u[samples.good], samples.pending()])
    near = (
        np.abs(points - u) <= np.where(space.named, 1.0, np.maximum(WINDOW * radius, space.steps(u)))
    ).all(axis=1)
    offsets = (points[near] - u)[:, axes] / radius
    spreads, directions = np.linalg.eigh(offsets.T @ offsets + 1e-6 * np.eye(axes.sum()))
    for direction in directions.T[spreads < 1 / MOST_LEVERAGE]:
        step = np.zeros_like(u)
        step[axes] = direction * PROBE_SHARE * radius / np.abs(direction).max()
        for design, landed in iteration.landings(both_sides(problem, u, step)):
            moved = directions.T @ (landed - u)[axes] / (PROBE_SHARE * radius)
            if (moved**2 / spreads).sum() > MOST_LEVERAGE and abs(moved @ directions.T @ direction) > 0.2:
                return Proposal(design, PROBE)
    return None


def both_sides(problem: ApproximateProblem, u: Array, step: Array) -> Array:
    """u + step and u - step, the one that promises more first. A side beyond a wall is left out."""
    points = problem.space.round(np.clip([u + step, u - step], 0.0, 1.0))
    f, violation = problem.evaluate(points)
    fails = problem.boundary(points) > 0 if problem.boundary else np.zeros(2)
    cut_short = np.linalg.norm(points - u, axis=1) < 0.5 * np.linalg.norm(step)
    return points[np.lexsort((f, violation, fails, cut_short))][: 2 - cut_short.any()]
