"""Functions that are written in a graph's few operations, so that no writer needs to know them."""

from collections.abc import Iterable
from functools import partial, reduce
from operator import mul
from typing import Any

import numpy as np

from surrogate.core.arrays import Array, Indices
from surrogate.export.graph import Node, apply, as_node, depths, join, product, reduced

sqrt, exp, log = (partial(apply, name) for name in ("sqrt", "exp", "log"))
minimum, maximum, if_less = (partial(apply, name) for name in ("minimum", "maximum", "if_less"))
total, least, most = (partial(reduced, name) for name in ("sum", "least", "most"))
SERIES_REACH, SERIES_TERMS = 0.02, 7  # both the series and exp(x) - 1 then keep fourteen digits


def square(x: Node) -> Node:
    return x * x


def clip(x: Any, low: Any, high: Any) -> Node:
    """An infinite bound is left out, since a spreadsheet has no such number."""
    x = as_node(x) if as_node(low).number == -np.inf else maximum(x, low)
    return x if as_node(high).number == np.inf else minimum(x, high)


def equals(x: Node, value: Any) -> Node:
    """1 or 0."""
    return if_less(0, abs(x - value), 0, 1)


def expm1(x: Node) -> Node:
    series = reduce(lambda rest, k: 1 + x * (1 / k) * rest, range(SERIES_TERMS, 1, -1), as_node(1.0))
    return if_less(abs(x), SERIES_REACH, x * series, exp(x) - 1)


def sinh(x: Node) -> Node:
    return (expm1(x) - expm1(-x)) / 2


def asinh(x: Node) -> Node:
    return if_less(x, 0, -1, 1) * log(abs(x) + sqrt(1 + x * x))


def hypot(a: Any, b: Any) -> Node:
    """Scaled, since the square of a value in the user's units may overflow."""
    size = maximum(maximum(abs(a), abs(b)), 1e-300)
    return size * sqrt(square(a / size) + square(b / size))


def normal_chance(x: Node) -> Node:
    return apply("erfc", x * -(0.5**0.5)) / 2


def placed(parts: Iterable[tuple[Any, Node]]) -> Node:
    """One vector from parts, each with the places that its entries take. The places cover the vector."""
    places, nodes = zip(*parts, strict=True)
    return join(nodes)[np.argsort(np.concatenate([np.ravel(own) for own in places]))]


def monomials(x: Node, exponents: Indices) -> Node:
    """prod_i x_i^e_ti for each row t of the `exponents` (T, n), with one pass for each factor of a term."""
    if not (factors := int((exponents > 0).sum(axis=1).max())):
        return as_node(np.ones(len(exponents)))
    powers = [x]
    while len(powers) < exponents.max():
        powers.append(powers[-1] * x)
    table = join([1.0, *powers])
    places = np.where(exponents > 0, 1 + (exponents - 1) * x.size + np.arange(x.size), 0)
    return reduce(mul, (table[column] for column in np.sort(places, axis=1)[:, -factors:].T))


def quadratics(constant: Array, slope: Array, hessian: Array, z: Node) -> Node:
    """c_k + b_k.z + z.H_k.z / 2 for each k, from c (K,), b (K, n) and H (K, n, n)."""
    i, j = np.triu_indices(z.size)
    curved = (hessian[:, i, j] + hessian[:, j, i]) / np.where(i == j, 4, 2)
    if not (used := curved.any(axis=0)).any():
        return product(slope, z) + constant
    return product(np.c_[slope, curved[:, used]], join([z, z[i[used]] * z[j[used]]])) + constant


def cell_weights(sites: Array, point: Node) -> Node:
    """As `Cells.weights`: 1 + cos(pi t) where the depth t is below 1, and normalised."""
    depth = depths(sites, point)
    psi = if_less(depth, 1, 1 + apply("sin", (0.5 - depth) * np.pi), 0)
    return psi * (1 / total(psi))
