"""Sparse polynomial chaos: least-angle regression ranks the terms, and leave-one-out error cuts the list.

The outline is Blatman and Sudret's hybrid LARS. There are three departures, for short tables. One large set
of candidates, weighted towards low degrees, replaces their loop over degrees. Each term pays for having been
picked from many. And the search is repeated with more weight on the inputs and interactions that it found.
"""

import warnings
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from surrogate.core.arrays import Array, Indices, Mask
from surrogate.gaussian_process.algebra import leave_one_out
from surrogate.models.polynomial.legendre import as_monomials, candidate_degrees, legendre_terms
from surrogate.models.polynomial.terms import Polynomial

MOST_TERMS, TERMS_PER_ROW = 100, 0.7  # some rows must be left over, to judge the terms by
SEARCHES, RERANKINGS = 5, 4  # the first passes miss terms that stand out only once others are in
PRICE = 1.5  # of a term, in N log(squared error), for each unit of the log of its rank among the candidates
KEPT_WEIGHT = 3.0  # of a term that the last search selected
GROUP_FLOOR, GROUP_POWER = 0.01, 0.3  # a term's weight grows with the variance that its inputs explained


class Selection(NamedTuple):
    """`score` is the log of the mean squared leave-one-out error, corrected as `_path` says."""

    score: float
    terms: Indices


def sparse_fit(U: Array, z: Array, rows: Indices) -> tuple[Polynomial, Array]:
    """The fit to (U, z) of the terms selected on `rows`, and its leave-one-out residuals (N,).

    Selection flatters those residuals, so they are widened by the corrections that it was judged with.
    """
    degrees = candidate_degrees(U[rows])
    prices = PRICE * np.log(np.searchsorted(sizes := np.prod(1.0 + degrees, axis=1), sizes, side="right"))
    chosen = _search(legendre_terms(U[rows], degrees), z[rows], degrees, prices)
    terms = legendre_terms(U, degrees[chosen])
    residuals = _path(terms, z, prices[chosen])[-1]
    with_constant = np.vstack([np.zeros(U.shape[1], dtype=np.intp), degrees[chosen]])
    return as_monomials(with_constant, _least_squares(terms, z)[0]), residuals


def _search(A: Array, z: Array, degrees: Indices, prices: Array) -> Indices:
    """The columns of A (N, candidates) to keep: the best of several searches, each weighted by the last."""
    centred = A - A.mean(axis=0)
    lengths = np.linalg.norm(centred, axis=0)
    if np.ptp(z) == 0 or not (lengths > 1e-6).any():
        return np.empty(0, dtype=np.intp)
    centred /= np.where(lengths > 1e-6, lengths, np.inf)
    groups = np.unique(degrees > 0, axis=0, return_inverse=True)[1].ravel()
    weights = prior = np.prod(1.0 + degrees, axis=1) ** -0.5
    found: list[Selection] = []
    for _ in range(SEARCHES):
        last = _best_cut(A, z, _lars_order(centred * weights / weights.max(), z), prices)
        if any(set(last.terms) == set(earlier.terms) for earlier in found):
            break
        found.append(last)
        variances = _least_squares(A[:, last.terms], z)[0][1:] ** 2
        shares = np.bincount(groups[last.terms], variances / variances.sum(), groups.max() + 1)
        weights = prior * (shares[groups] + GROUP_FLOOR) ** GROUP_POWER
        weights[last.terms] *= KEPT_WEIGHT
    return min(found, key=lambda selection: selection.score).terms


def _lars_order(A: Array, z: Array) -> Indices:
    """The columns of A in the order in which least-angle regression takes them up."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.linear_model import lars_path

    steps = min(int(TERMS_PER_ROW * len(z)), MOST_TERMS)
    # LARS stops at a fixed, absolute correlation; at this scale it goes on down to round-off.
    scaled = 1e6 * (z - z.mean()) / z.std()
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # of terms that coincide
        return np.array(lars_path(A, scaled, max_iter=steps, return_path=False)[1], dtype=np.intp)


def _best_cut(A: Array, z: Array, order: Indices, prices: Array) -> Selection:
    """The best head of `order`, or of it sorted by what each term is worth beside the others."""
    cuts = []
    for ranking in range(RERANKINGS):
        order = order[_independent(A[:, order])]
        errors = np.mean(_path(A[:, order], z, prices[order]) ** 2, axis=1)
        scores = np.log(np.maximum(errors, 1e-24 * z.var()))  # of exact fits, the shortest wins
        count = int(scores.argmin())
        cuts.append(Selection(scores[count], order[:count]))
        if ranking:
            order = order[: max(count, 2 * len(order) // 3)]
        order = order[np.argsort(-_least_squares(A[:, order], z)[1][1:], kind="stable")]
    return min(cuts, key=lambda selection: selection.score)


def _path(A: Array, z: Array, prices: Array) -> Array:
    """(terms + 1, N): the corrected leave-one-out residuals of the constant and the first 0, 1, ... terms.

    With k terms B, the squared error is multiplied by N / (N - k) (1 + tr (B'B)^-1), which grows where the
    samples leave part of the box unchecked, and by exp(sum of prices / N).
    """
    N, (Q, inverse) = len(z), _factorise(A)
    misfit = z[:, None] - np.cumsum(Q * (z @ Q), axis=1)
    freedom = 1 - np.cumsum(Q**2, axis=1)
    correction = N / (N - np.arange(1, Q.shape[1] + 1)) * (1 + np.cumsum((inverse**2).sum(axis=0)))
    correction *= np.exp(np.r_[0, np.cumsum(prices)] / N)
    return leave_one_out(misfit.T, freedom.T, z, freedom.T > 1e-9) * np.sqrt(correction)[:, None]


def _least_squares(A: Array, z: Array) -> tuple[Array, Array]:
    """The coefficients, the constant's first, and the squared error that leaving out each would add."""
    Q, inverse = _factorise(A)
    coefficients = inverse @ (z @ Q)
    return coefficients, coefficients**2 / (inverse**2).sum(axis=1)


def _factorise(A: Array) -> tuple[Array, Array]:
    """Q and the inverse of R, for [1 A] = Q R."""
    Q, R = np.linalg.qr(np.column_stack([np.ones(len(A)), A]))
    return Q, lapack.dtrtri(R)[0]


def _independent(A: Array) -> Mask:
    """Which columns of A are no combination of a constant and the columns before them."""
    R = np.asarray(np.linalg.qr(np.column_stack([np.ones(len(A)), A]), mode="r"))
    return np.abs(R.diagonal()[1:]) > 1e-6
