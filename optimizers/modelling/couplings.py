"""Which inputs govern each response, and which act together, as probes along single variables show it."""

from typing import NamedTuple

import numpy as np

from optimizers.modelling.samples import Samples
from optimizers.record.analysis import AXIS
from problems.arrays import Array

MOST_TOGETHER = 4  # inputs: about as many as size one member
MOST_GOVERNING = 8  # inputs of a sparse response: those of one member and of its neighbours
DOMINANT = 0.8  # the share of a response's squared slopes that its leading inputs must have
LEAST_SHARE = 0.01  # an input with less barely acts on that response
PAIRS_PER_INPUT = 2  # more would be more terms than 3 n samples can fit


class Sweep(NamedTuple):
    """The sample `base`, and the `probes` (P,) that differ from it along one of the `axes` (P,) each.

    `shares` (R, n) are each input's part of a response's squared slopes there, in the unit box.
    """

    base: int
    probes: Array
    axes: Array
    shares: Array

    @classmethod
    def among(cls, u: Array, y: Array, marked: Array) -> "Sweep":
        """From points u (N, n) with responses y (N, R). The `marked` ones (N,) show where the base is."""
        base = int((u != np.median(u[marked], axis=0)).sum(axis=1).argmin())
        moved = u != u[base]
        probes = np.flatnonzero(moved.sum(axis=1) == 1)
        axes, squares = moved[probes].argmax(axis=1), np.zeros((y.shape[1], u.shape[1]))
        squares[:, axes] = ((y[probes] - y[base]).T / (u[probes, axes] - u[base, axes])) ** 2
        return cls(base, probes, axes, squares / np.maximum(squares.sum(axis=1, keepdims=True), 1e-300))

    @property
    def sparse(self) -> Array:
        """(R,): whether few inputs govern a response."""
        return np.sort(self.shares, axis=1)[:, -MOST_GOVERNING:].sum(axis=1) >= DOMINANT

    @property
    def is_sparse(self) -> bool:
        """Whether that is so of most responses. A mass or a deflection is usually among the others."""
        return bool(2 * self.sparse.sum() > len(self.shares))

    def pairs(self) -> Array:
        """Pairs of inputs (2, P) that act together, the surest first.

        A response that few inputs govern, such as the stress in one member, marks them as belonging together.
        Such inputs are likely to interact in every response, the mass and the stiffness too. That leaves
        few second derivatives to learn, in place of n^2 / 2.
        """
        n, leading = self.shares.shape[1], np.argsort(-self.shares, axis=1, kind="stable")[:, :MOST_TOGETHER]
        own = np.take_along_axis(self.shares, leading, axis=1)
        own *= (own >= LEAST_SHARE) & (own.sum(axis=1, keepdims=True) >= DOMINANT)
        strength = np.zeros((n, n))
        np.maximum.at(strength, (leading[:, :, None], leading[:, None, :]), own[:, :, None] * own[:, None, :])
        pairs = np.array(np.nonzero(np.triu(strength, 1)))
        return pairs[:, np.argsort(-strength[tuple(pairs)], kind="stable")[: PAIRS_PER_INPUT * n]]

    def members(self) -> Array:
        """(n,): the number of the member that each input sizes. Pairs are joined while a member has room."""
        member = np.arange(self.shares.shape[1])
        for first, second in self.pairs().T:
            both = (member == member[first]) | (member == member[second])
            if np.count_nonzero(both) <= MOST_TOGETHER:
                member[both] = member[first]
        return np.unique(member, return_inverse=True)[1]


def first_sweep(samples: Samples, left_out: Array | None = None) -> Sweep | None:
    """The sweep that opened a run in many variables, if one did, without any rows that are `left_out`."""
    rows = np.setdiff1d(np.flatnonzero(samples.good), () if left_out is None else left_out)
    marked = np.array([AXIS in samples.analyses[row].notes for row in rows], bool)
    marked &= np.cumsum(marked) <= samples.space.dimension
    if not marked.any():
        return None
    u = samples.space.input_box.unit(samples.space.inputs(samples.x[rows]))
    sweep = Sweep.among(u, samples.y[rows], marked)
    return sweep._replace(base=int(rows[sweep.base]), probes=rows[sweep.probes])
