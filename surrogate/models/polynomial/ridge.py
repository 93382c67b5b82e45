"""Least squares on every term up to a degree, with a ridge."""

from __future__ import annotations

import numpy as np
from scipy.linalg import svd

from surrogate.core.transforms import Array
from surrogate.models.polynomial.terms import Polynomial, exponents_up_to, monomials

DEGREE_DECAY = 0.5  # the ridge expects each degree's coefficients to be this much smaller than the last's


class RidgeSystem:
    """min |z - c_0 - A c|^2 + ridge |c|^2, through one SVD of the centred terms A, for every ridge and z.

    Sample k's leave-one-out residual is [(I - H) z]_k / (I - H)_kk, with H the hat matrix.
    """

    def __init__(self, degree: int, U: Array, ridges: Array) -> None:
        self.exponents = exponents_up_to(U.shape[1], degree)
        self.sizes = DEGREE_DECAY ** (self.exponents[1:].sum(axis=1) - 1.0)
        terms = monomials(U, self.exponents)[:, 1:] * self.sizes
        self.term_means = terms.mean(axis=0)
        left, singular, right = svd(terms - self.term_means, full_matrices=False, lapack_driver="gesvd")
        rank = int((singular > 1e-9 * singular.max(initial=0)).sum())
        self.left, self.singular, self.right = left[:, :rank], singular[:rank], right[:rank]
        self.shrinkage = ridges[:, None] / (self.singular**2 + ridges[:, None])
        spare = 1 - 1 / len(U) - (self.left**2).sum(axis=1)
        self.pinned = spare < 1e-9  # samples that least squares passes through, whatever their values
        self.freedom = np.where(self.pinned, 0.0, spare) + self.shrinkage @ (self.left**2).T
        # Without a ridge these have the ratio 0/0, whose limit is that of a vanishing ridge.
        self.limit = self.left[self.pinned] / self.singular**2

    def loo_residuals(self, z: Array) -> Array:
        z = z - z.mean()
        parts = z @ self.left
        misfit = np.where(self.pinned, 0.0, z - self.left @ parts) + (self.shrinkage * parts) @ self.left.T
        limit = np.zeros_like(z)
        limit[self.pinned] = self.limit @ parts / (self.limit * self.left[self.pinned]).sum(axis=1)
        return np.divide(misfit, self.freedom, out=np.tile(limit, (len(misfit), 1)), where=self.freedom > 0)

    def solve(self, z: Array, level: int) -> Polynomial:
        slopes = ((z - z.mean()) @ self.left * (1 - self.shrinkage[level]) / self.singular) @ self.right
        return Polynomial(self.exponents, np.r_[z.mean() - self.term_means @ slopes, slopes * self.sizes])
