"""Products of Legendre polynomials: terms that are orthonormal over the unit box."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache, lru_cache
from itertools import islice, product
from math import prod

import numpy as np
from numpy.polynomial.legendre import leg2poly, legvander

from surrogate.core.arrays import Array, Indices
from surrogate.models.polynomial.terms import Polynomial

MAX_DEGREE = 12  # in one input: the terms are multiplied out, which loses digits with each degree
MAX_CANDIDATES = 600  # each step of a selection takes a pass over all of them
MAX_SIZE = 40  # of prod(1 + d_i); with few inputs this ends the list before MAX_CANDIDATES does


def candidate_degrees(U: Array) -> Indices:
    """(terms, n): the degrees d of the terms of least size, prod(1 + d_i), without the constant.

    This hyperbolic cross favours high degrees in few inputs. An input with m distinct values gets a degree
    below m and of about 2 sqrt(m) at most, beyond which a fit to even levels swings between them.
    """
    levels = np.array([len(np.unique(column.round(6))) for column in U.T])
    highest = np.minimum(np.minimum(levels - 1, 2.2 * np.sqrt(levels)), MAX_DEGREE)
    return _hyperbolic_cross(tuple(highest.astype(int).tolist()))


@lru_cache(maxsize=16)
def _hyperbolic_cross(highest: tuple[int, ...]) -> Indices:
    """All terms of the first or second degree in one input, and then whole sizes while there is room."""

    def of_size(size: int, first: int) -> Iterator[dict[int, int]]:
        if size == 1:
            yield {}
            return
        for i in range(first, len(highest)):
            for degree in range(1, min(highest[i], size - 1) + 1):
                if size % (1 + degree) == 0:
                    yield from ({i: degree} | rest for rest in of_size(size // (1 + degree), i + 1))

    terms = [*of_size(2, 0), *of_size(3, 0)]
    for size in range(4, MAX_SIZE + 1):
        more = list(islice(of_size(size, 0), MAX_CANDIDATES))
        if len(terms) + len(more) > MAX_CANDIDATES:
            break
        terms += more
    degrees = np.zeros((len(terms), len(highest)), dtype=np.intp)
    for row, term in zip(degrees, terms, strict=True):
        row[list(term)] = list(term.values())
    return degrees


def legendre_terms(U: Array, degrees: Indices) -> Array:
    """(Q, terms): the products of sqrt(2 d_i + 1) P_d_i(2 u_i - 1)."""
    terms = np.ones((len(U), len(degrees)))
    for i in np.flatnonzero(degrees.any(axis=0)):
        own = degrees[:, i]
        factors = legvander(2 * U[:, i] - 1, own.max()) * np.sqrt(2 * np.arange(own.max() + 1) + 1)
        terms[:, own > 0] *= factors[:, own[own > 0]]
    return terms


def as_monomials(degrees: Indices, coefficients: Array) -> Polynomial:
    """The same sum, multiplied out."""
    sums: dict[tuple[int, ...], float] = defaultdict(float)
    for term, coefficient in zip(degrees.tolist(), coefficients, strict=True):
        for parts in product(*map(_powers, term)):
            exponents, factors = zip(*parts, strict=True)
            sums[exponents] += coefficient * prod(factors)
    return Polynomial(np.array(list(sums), dtype=np.intp), np.array(list(sums.values())))


@cache
def _powers(degree: int) -> list[tuple[int, float]]:
    """The powers and coefficients of the normalised Legendre polynomial of this degree."""
    factors = leg2poly(np.eye(degree + 1)[degree]) * np.sqrt(2 * degree + 1)
    return [(power, factors[power]) for power in range(degree % 2, degree + 1, 2)]
