"""How much one more analysis would lower a model's squared error, averaged over the box."""

import numpy as np
from scipy.linalg import solve_triangular

from optimizers.adaptive.explore.beliefs import Belief
from problems.arrays import Array
from surrogate.gaussian_process.likelihood import factorise

_BLOCK = 128


def gains(belief: Belief, X: Array, pending: Array, probes: Array, candidates: Array) -> Array:
    """The mean over probes p of w(p) c(p, x)^2 / (c(x, x) + noise), for each candidate x.

    c is the covariance that is left given the samples X and the `pending` designs, so that a batch spreads
    out. With w = 1 this is the integrated variance reduction of a Gaussian process. Here w scales the
    variance that X alone leaves to the belief's pattern and size of error.
    """
    kernel, taken = belief.kernel, np.vstack([X, pending])
    prior = kernel(taken, taken)
    std = np.sqrt(prior.diagonal())
    factor = std[:, None] * factorise(prior / np.outer(std, std), belief.noise / std**2)
    known_of_probes, known_of_candidates = (
        solve_triangular(factor, kernel(taken, points), lower=True) for points in (probes, candidates)
    )
    before = _variance_left(belief, probes, known_of_probes[: len(X)])
    pattern = before if belief.pattern is None else belief.pattern
    weights = belief.error**2 * pattern / (pattern.sum() or 1.0) / before
    covariance = kernel(candidates, probes) - known_of_candidates.T @ known_of_probes
    return covariance**2 @ weights / _variance_left(belief, candidates, known_of_candidates)


def _variance_left(belief: Belief, points: Array, known: Array) -> Array:
    blocks = np.array_split(points, 1 + len(points) // _BLOCK)
    prior = np.concatenate([belief.kernel(block, block).diagonal() for block in blocks])
    return np.maximum(prior - (known**2).sum(axis=0), 0.0) + belief.noise
