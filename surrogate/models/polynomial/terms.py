"""A polynomial in the unit box, as a sum of monomials."""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from surrogate.core.arrays import Array, Indices
from surrogate.core.plain_data import PlainData

MAX_TERMS = 5000  # a fit holds rows x terms numbers, and takes rows x terms^2 operations


def exponents_up_to(n: int, degree: int) -> Indices:
    """(terms, n): the exponents of every monomial of at most `degree`, the constant first."""
    factors = (c for d in range(degree + 1) for c in combinations_with_replacement(range(n), d))
    return np.array([np.bincount(np.array(c, dtype=np.intp), minlength=n) for c in factors])


def monomials(U: Array, exponents: Indices) -> Array:
    """(Q, terms): the products of (2 u_i - 1)^exponent_i. Centring keeps them well conditioned."""
    terms = np.ones((len(U), len(exponents)))
    powers = (2 * U[:, :, None] - 1) ** np.arange(exponents.max() + 1)
    for i in range(U.shape[1]):
        terms *= powers[:, i, exponents[:, i]]
    return terms


@dataclass(frozen=True, eq=False)
class Polynomial(PlainData):
    """f(u) = sum_t coefficients_t prod_i (2 u_i - 1)^exponents_ti."""

    exponents: Indices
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
