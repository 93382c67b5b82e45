"""PolynomialRegressor: the classical response surface, with a ridge where the samples need one."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations_with_replacement
from math import comb

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import svd

from surrogate.core.plain_data import PlainData
from surrogate.core.training_set import TrainingSet
from surrogate.core.transforms import Array
from surrogate.models.leave_one_out import choose
from surrogate.models.transformed import OutputFit, TransformedSurrogate

MAX_AUTO_DEGREE = 6
MAX_AUTO_TERMS = 500
MAX_TERMS = 5000
RIDGES = np.array([0, *np.logspace(-7, 1, 9)])
DEGREE_DECAY = 0.5  # the ridge expects each degree's coefficients to be this much smaller than the last's
SEARCH_ROWS = 2000


def exponents_up_to(n: int, degree: int) -> NDArray[np.intp]:
    """(terms, n): the exponents of every monomial of at most `degree`, the constant first."""
    factors = (c for d in range(degree + 1) for c in combinations_with_replacement(range(n), d))
    return np.array([np.bincount(np.array(c, dtype=np.intp), minlength=n) for c in factors])


def monomials(U: Array, exponents: NDArray[np.intp]) -> Array:
    """(Q, terms): the products of (2 u_i - 1)^exponent_i. Centring keeps them well conditioned."""
    terms = np.ones((len(U), len(exponents)))
    powers = (2 * U[:, :, None] - 1) ** np.arange(exponents.max() + 1)
    for i in range(U.shape[1]):
        terms *= powers[:, i, exponents[:, i]]
    return terms


@dataclass(frozen=True, eq=False)
class Polynomial(PlainData):
    exponents: NDArray[np.intp]
    coefficients: Array

    def __post_init__(self) -> None:
        if not 0 <= self.exponents.min() <= self.exponents.max() <= MAX_TERMS:
            raise ValueError("an exponent is out of range")

    def value(self, U: Array) -> Array:
        return monomials(U, self.exponents) @ self.coefficients

    def gradient(self, U: Array) -> Array:
        slopes = np.zeros_like(U)
        for i, lowering in enumerate(np.eye(U.shape[1], dtype=np.intp)):
            present = self.exponents[:, i] > 0
            if present.any():
                factors = 2 * self.exponents[present, i] * self.coefficients[present]
                slopes[:, i] = monomials(U, self.exponents[present] - lowering) @ factors
        return slopes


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


class PolynomialRegressor(TransformedSurrogate):
    """A least-squares polynomial with all cross terms.

    Settings left at "auto" are chosen for each output by leave-one-out error.

    degree: "auto" (1 to 6, as far as the samples carry) or a whole number; 0 predicts the mean.
    ridge: "auto", or the weight of the penalty on the coefficients; 0 is plain least squares.
    variables: "auto", "linear", "log" or "reciprocal", for the positive inputs together.
    response_transform: "auto", "none", "log", "sqrt" or "asinh".
    max_samples: a longer table is subsampled to this many rows, with a note.
    """

    _function_type = Polynomial

    def __init__(
        self,
        *,
        degree: int | str = "auto",
        ridge: float | str = "auto",
        variables: str = "auto",
        response_transform: str = "auto",
        max_samples: int = 20000,
    ) -> None:
        self.degree = degree
        self.ridge = ridge
        self.variables = variables
        self.response_transform = response_transform
        self.max_samples = max_samples

    def _check_settings(self) -> None:
        self._check_number("degree", 0, auto=True, whole=True)
        self._check_number("ridge", 0, auto=True)

    def _row_limit(self, samples: TrainingSet) -> int:
        if samples.focus is None:
            return self.max_samples
        n, degree = samples.X.shape[1], 2 if self.degree == "auto" else int(self.degree)
        return min(self.max_samples, 2 * comb(n + degree, n))

    def _fit_outputs(self, samples: TrainingSet) -> list[tuple[OutputFit, Array]]:
        N, n = samples.X.shape
        if self.degree == "auto":
            most = min(3 * N, MAX_AUTO_TERMS)
            degrees = [d for d in range(1, MAX_AUTO_DEGREE + 1) if d == 1 or comb(n + d, n) <= most]
        elif comb(n + int(self.degree), n) <= MAX_TERMS:
            degrees = [int(self.degree)]
        else:
            raise ValueError(
                f"Degree {self.degree} in {n} inputs has more than {MAX_TERMS} terms. Lower the degree."
            )
        ridges = RIDGES if self.ridge == "auto" else np.array([float(self.ridge)])
        if self.ridge == "auto" and n + 1 >= N:
            ridges = RIDGES[:1]
        return choose(
            samples,
            lambda degree, U: RidgeSystem(degree, U, ridges),
            degrees,
            self.variables,
            "none" if self.degree == 0 and self.response_transform == "auto" else self.response_transform,
            SEARCH_ROWS,
        )
