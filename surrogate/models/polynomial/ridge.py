"""Least squares on every term up to a degree, with a ridge."""

import numpy as np
from scipy.linalg import svd

from surrogate.core.arrays import Array
from surrogate.gaussian_process.algebra import leave_one_out
from surrogate.models.polynomial.terms import Polynomial, exponents_up_to, monomials

DEGREE_DECAY = 0.5  # the ridge expects each degree's coefficients to be this much smaller than the last's


class RidgeSystem:
    """min |z - c_0 - A c|^2 + ridge |c|^2, through one SVD of the centred terms A, for every ridge and z.

    With A = B S V', the misfit is (I - H) z, where I - H = I - 1 1' / N - B B' + ridge B (S^2 + ridge)^-1 B'.
    Sample k's leave-one-out residual is [(I - H) z]_k / (I - H)_kk.
    """

    def __init__(self, degree: int, U: Array, ridges: Array) -> None:
        self.exponents = exponents_up_to(U.shape[1], degree)
        self.sizes = DEGREE_DECAY ** (self.exponents[1:].sum(axis=1) - 1.0)
        terms = monomials(U, self.exponents)[:, 1:] * self.sizes
        self.term_means = terms.mean(axis=0)
        left, singular, right = svd(terms - self.term_means, full_matrices=False, lapack_driver="gesvd")
        rank = int((singular > 1e-9 * singular.max(initial=0)).sum())
        self.left, self.singular, self.right = left[:, :rank], singular[:rank], right[:rank]
        self.ridges, self.gains = ridges[:, None], 1 / (self.singular**2 + ridges[:, None])
        self.spare = 1 - 1 / len(U) - (self.left**2).sum(axis=1)  # the diagonal of I - H without a ridge

    def loo_residuals(self, z: Array) -> Array:
        parts = (z - z.mean()) @ self.left
        misfit, freedom = (self.gains * parts) @ self.left.T, self.gains @ (self.left**2).T
        # Where least squares passes through a sample whatever its value, the ridge cancels from the ratio.
        loose = self.spare >= 1e-9
        misfit = np.where(loose, z - z.mean() - self.left @ parts + self.ridges * misfit, misfit)
        return leave_one_out(misfit, np.where(loose, self.spare + self.ridges * freedom, freedom), z)

    def solve(self, z: Array, level: int) -> Polynomial:
        slopes = ((z - z.mean()) @ self.left * self.gains[level] * self.singular) @ self.right
        return Polynomial(self.exponents, np.r_[z.mean() - self.term_means @ slopes, slopes * self.sizes])
