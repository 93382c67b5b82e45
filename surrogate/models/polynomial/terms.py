"""A polynomial in the unit box, as a sum of monomials."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from numpy.typing import NDArray

from surrogate.core.plain_data import PlainData
from surrogate.core.transforms import Array

MAX_TERMS = 5000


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
