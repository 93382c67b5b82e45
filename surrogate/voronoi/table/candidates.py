"""The few settings worth cross-validating for one output, proposed by likelihood on a bounded subsample."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from surrogate.core.transforms import InterveningVariables, ResponseTransform, response_candidates
from surrogate.voronoi.geometry.neighbours import nearest_neighbours
from surrogate.voronoi.table.likelihood import KernelFit, most_probable
from surrogate.voronoi.table.settings import Metric, OutputSettings

_MOST_ROWS = 240
_CLUSTERS, _CLUSTER_SIZE = 10, 6
# A transform must gain this many nats to be preferred to none.
_TRANSFORM_COST = 2.0
# Beyond this multiple of the largest sample a transform goes on straight, so a wild quadratic stays tame.
_REACH = 2.0
_STARTING_NUGGET = 1e-3


def subsample(points: np.ndarray) -> np.ndarray:
    """The first of the shuffled `points`, and a few tight clusters, which tell fine detail from noise."""
    if len(points) <= _MOST_ROWS:
        return np.arange(len(points))
    spread = np.arange(_MOST_ROWS - _CLUSTERS * _CLUSTER_SIZE)
    return np.union1d(spread, nearest_neighbours(points, _CLUSTER_SIZE, spread[:_CLUSTERS]))


def transforms_for(y: np.ndarray, choice: str) -> list[ResponseTransform]:
    """The transforms to try on y (N,), "none" first when `choice` is "auto"."""
    return [
        replace(t, floor=t.floor / 1e3) if t.kind in ("log", "sqrt") else t
        for t in response_candidates(y, choice, reach=_REACH)
    ]


def propose(
    X: np.ndarray,
    y: np.ndarray,
    variables: InterveningVariables,
    bend: np.ndarray,
    transforms: list[ResponseTransform],
    nugget: float | None,
) -> list[OutputSettings]:
    """Up to three settings, the most probable first: the best, the best untransformed, and one free of noise.

    The powers of the columns `bend` are fitted, and so is the nugget if it is None.
    """
    dimension = X.shape[1]
    start = KernelFit(variables, np.full(dimension, 3 / np.sqrt(dimension)), nugget or 0.0)
    if np.ptp(y) == 0 or len(y) < 3:
        return [OutputSettings(Metric(variables, start.rates / 10), transforms[0], start.nugget)]

    def fitted(
        transform: ResponseTransform, start: KernelFit, noisy: bool
    ) -> tuple[KernelFit, ResponseTransform]:
        fit = most_probable(X, transform.forward(y), start, bend, noisy)
        # The restricted likelihood has N - 1 degrees of freedom, so that is the Jacobian's weight.
        jacobian = (len(y) - 1) * np.log(transform.derivative(y)).mean()
        return replace(
            fit, cost=fit.cost - jacobian + _TRANSFORM_COST * (transform.kind != "none")
        ), transform

    noisy = nugget is None
    first = replace(start, nugget=_STARTING_NUGGET) if noisy else start
    fits = [fitted(transform, first, noisy) for transform in transforms]
    best = min(fits, key=lambda pair: pair[0].cost)
    finalists = [best] if best is fits[0] else [best, fits[0]]
    if noisy:
        finalists.append(fitted(best[1], replace(start, variables=best[0].variables), False))
    finalists.sort(key=lambda pair: pair[0].cost)
    return [OutputSettings(Metric(fit.variables, fit.rates), t, fit.nugget) for fit, t in finalists]
