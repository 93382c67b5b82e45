"""Which inputs act together, as probes along single variables show it."""

import numpy as np

from problems.arrays import Array

MOST_TOGETHER = 4  # inputs: about as many as size one member
DOMINANT = 0.8  # the share of a response's squared slopes that its leading inputs must have
LEAST_SHARE = 0.01  # an input with less barely acts on that response
PAIRS_PER_INPUT = 2  # more would be more terms than 3 n samples can fit


def coupled_inputs(u: Array, y: Array, sweep: Array) -> Array:
    """Pairs of inputs (2, P), from points u (N, n) with responses y (N, R), of which `sweep` marks probes.

    A response that few inputs govern, such as the stress in one member, marks them as belonging together.
    Such inputs are likely to interact in every response, the mass and the stiffness too. That leaves
    few second derivatives to learn, in place of n^2 / 2.
    """
    base = (u != np.median(u[sweep], axis=0)).sum(axis=1).argmin()
    moved = u != u[base]
    probes = np.flatnonzero(moved.sum(axis=1) == 1)
    axes, n = moved[probes].argmax(axis=1), u.shape[1]
    squares = np.zeros((y.shape[1], n))
    squares[:, axes] = ((y[probes] - y[base]).T / (u[probes, axes] - u[base, axes])) ** 2
    shares = squares / np.maximum(squares.sum(axis=1, keepdims=True), 1e-300)
    leading = np.argsort(-shares, axis=1, kind="stable")[:, :MOST_TOGETHER]
    own = np.take_along_axis(shares, leading, axis=1)
    own *= (own >= LEAST_SHARE) & (own.sum(axis=1, keepdims=True) >= DOMINANT)
    strength = np.zeros((n, n))
    np.maximum.at(strength, (leading[:, :, None], leading[:, None, :]), own[:, :, None] * own[:, None, :])
    pairs = np.array(np.nonzero(np.triu(strength, 1)))
    return pairs[:, np.argsort(-strength[tuple(pairs)], kind="stable")[: PAIRS_PER_INPUT * n]]
