"""Mixtures of polynomials, fitted from many starts at once: the quickest guess at the regimes."""

from itertools import combinations_with_replacement
from math import prod

import numpy as np

from surrogate.core.arrays import Array, Indices, Mask
from surrogate.voronoi.regimes.sorting import FEWEST_SITES, Opinion, Votes

# Each round's ridge on the curved terms, which lets go as the sites settle, and how many starts it keeps.
_ROUNDS = ((1e3, 99), (1e3, 99), (1e3, 8), (1e2, 6), (30.0, 5), (10.0, 4), (3.0, 3), (1.0, 2), (0.1, 2))
_MOST_CURVED_TERMS, _SITES_PER_TERM = 9, 6  # so that each of three regimes has two sites for a term
_PLANE_RIDGE = 1e-4  # only so that a regime with fewer sites than inputs has a fit
_SHARPNESS = 4.0  # of the votes: a fairly clear boundary


def settle_polynomials(
    U: Array, z: Array, rates: Array, starts: Indices, votes: Votes
) -> tuple[Indices, float]:
    """The best labels (N,) that the `starts` (S, N) lead to, and minus the log density of left-out z (N,).

    This is `sorting.settle` with a polynomial of U (N, n) for each regime, which bends where `rates` (n,)
    are high. All fits of a round are solved together, so that a start costs a tenth of what a scout's does.
    """
    terms, planar = _terms(U, rates), U.shape[1] + 1
    squares = (terms[:, :, None] * terms[:, None, :]).reshape(len(U), -1)
    labels, costs, names = starts, np.zeros(len(starts)), np.arange(starts.max() + 1)[:, None]
    for ridge, kept in _ROUNDS:
        own = labels[np.argsort(costs, kind="stable")[:kept], None] == names  # (S, K, N)
        alive = own.sum(axis=2) >= FEWEST_SITES
        penalty = np.where(np.arange(terms.shape[1]) < planar, _PLANE_RIDGE, ridge)
        opinion = _opinions(terms, squares, penalty, z, own[alive])
        surprise, joins = np.full(own.shape, np.inf), np.zeros((3, *own.shape))
        surprise[alive], joins[0, alive] = opinion.surprise, _SHARPNESS * votes.scores(own[alive])
        joins[0] = np.log((np.exp(joins[0]) * alive[..., None]).sum(axis=1, keepdims=True)) - joins[0]
        joins[1, alive], joins[2, alive] = opinion.cost_of_lying(1), opinion.cost_of_lying(-1)
        joins[1:] = joins[1:].sum(axis=2, keepdims=True) - joins[1:]
        totals = joins + surprise
        by_join = totals.min(axis=2).sum(axis=2)
        labels = totals[by_join.argmin(axis=0), np.arange(len(own))].argmin(axis=1)
        costs = by_join.min(axis=0) + planar * alive.sum(axis=1)
    return labels[costs.argmin()], float(costs.min())


def _opinions(terms: Array, squares: Array, penalty: Array, z: Array, own: Mask) -> Opinion:
    """Of a ridge fit to each row of `own` (F, N), side by side. `squares` holds the terms' outer products."""
    weights, size = own.astype(float), len(penalty)
    inverses = np.linalg.inv((weights @ squares).reshape(-1, size, size) + np.diag(penalty))
    misfits = z - np.einsum("fij,fj->fi", inverses, (weights * z) @ terms) @ terms.T
    leverage = inverses.reshape(len(own), -1) @ squares.T
    widening = np.sqrt(np.where(own, 1 / np.maximum(1 - leverage, 1e-9), 1 + np.maximum(leverage, 0)))
    scaled = misfits * np.where(own, widening, 1 / widening)
    noise = np.sqrt((weights * scaled**2).sum(axis=1) / weights.sum(axis=1))[:, None] + 1e-10
    return Opinion(0.0, scaled / noise, noise * widening)


def _terms(U: Array, rates: Array) -> Array:
    """A plane's terms (N, T), and then the products of two or three inputs that `rates` favour."""
    V = (U - U.mean(axis=0)) / np.maximum(U.std(axis=0), 1e-9)
    count = int(np.clip(len(U) // _SITES_PER_TERM - U.shape[1], 1, _MOST_CURVED_TERMS))
    leading, sizes = np.argsort(-rates)[:4].tolist(), (rates / rates.max() / 3).tolist()
    products = [factors for degree in (2, 3) for factors in combinations_with_replacement(leading, degree)]
    products.sort(key=lambda factors: -prod(sizes[i] for i in factors))
    curved = [V[:, factors].prod(axis=1) for factors in products[:count]]
    return np.column_stack([np.ones(len(U)), V, *curved])
