"""A graph describes the prediction for one design, as operations on vectors of doubles.

Every node is a vector of a fixed size, and one of size 1 combines with any other. There are few operations,
because each writer has to know them all:

    input, constant    the design x, and the numbers in `data`
    element-wise       those of ELEMENTWISE, which go by NumPy's names, and if_less
    sum, least, most   of one vector's entries
    average            sum_k w_k v_k, where most of the weights w are 0 and the rest positive
    join, take         vectors end to end; and the entries of one at the places that another holds
    product            `data` (N, n) times a vector (n,)
    distances          the squared distance from a vector (n,) to each row of `data` (N, n)
    depths             from those distances, how deep the point lies in each row's doubled Voronoi cell
"""

from collections.abc import Callable, Iterable, Sequence
from hashlib import blake2b
from typing import Any

import numpy as np
from scipy import special
from scipy.spatial.distance import cdist

from surrogate.core.arrays import Array

# Every format has these in double precision.
PORTABLE = ("add", "subtract", "multiply", "divide", "minimum", "maximum", "abs", "sqrt", "exp", "log", "sin")
# Only a study's formulas use these, and only the what-if page holds those.
OF_FORMULAS = ["power", "log2", "log10", "cos", "tan", "arcsin", "arccos", "arctan", "arctan2", "hypot"]
OF_FORMULAS += ["sinh", "cosh", "tanh", "floor", "ceil", "rint"]
ELEMENTWISE: dict[str, Callable[..., Any]] = {name: getattr(np, name) for name in (*PORTABLE, *OF_FORMULAS)}
ELEMENTWISE["erfc"] = special.erfc  # only standard errors use it
ELEMENTWISE["if_less"] = lambda a, b, then, otherwise: np.where(a < b, then, otherwise)
REDUCTIONS: dict[str, Callable[..., Array]] = {"sum": np.sum, "least": np.min, "most": np.max}
COINCIDENT = 1e-200  # the squared distance below which two sites share a cell, as in `Cells`
_NOTHING = np.empty(0)


class Node:
    """The result of an `operation`. Nodes that compute the same thing are equal, and are written once."""

    __array_ufunc__ = None  # so that an array on the left leaves the arithmetic to the node

    def __init__(
        self, operation: str, size: int, arguments: Sequence["Node"] = (), data: Array = _NOTHING
    ) -> None:
        self.operation, self.size, self.arguments = operation, size, tuple(arguments)
        self.data = np.ascontiguousarray(data, dtype=float)
        parts = [
            f"{operation} {size} {data.shape}".encode(),
            self.data.tobytes(),
            *(a._key for a in arguments),
        ]
        self._key: bytes = blake2b(b"".join(parts), digest_size=16).digest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Node) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    @property
    def number(self) -> float | None:
        """The value of a constant whose entries are all alike."""
        if self.operation != "constant":
            return None
        alike = (self.data == self.data[0]).all() or np.isnan(self.data).all()
        return float(self.data[0]) if alike else None

    def __add__(self, other: Any) -> "Node":
        return apply("add", self, other)

    def __sub__(self, other: Any) -> "Node":
        return apply("subtract", self, other)

    def __rsub__(self, other: Any) -> "Node":
        return apply("subtract", other, self)

    def __mul__(self, other: Any) -> "Node":
        return apply("multiply", self, other)

    def __truediv__(self, other: Any) -> "Node":
        return apply("divide", self, other)

    def __rtruediv__(self, other: Any) -> "Node":
        return apply("divide", other, self)

    def __neg__(self) -> "Node":
        return self * -1.0

    def __abs__(self) -> "Node":
        return apply("abs", self)

    def __getitem__(self, places: Any) -> "Node":
        return take(self, np.arange(self.size)[places])

    __radd__, __rmul__ = __add__, __mul__


def design(size: int) -> Node:
    return Node("input", size)


def as_node(value: Any) -> Node:
    if isinstance(value, Node):
        return value
    data = np.array(value, dtype=float).ravel()
    return Node("constant", len(data), data=data)


def apply(operation: str, *given: Any) -> Node:
    """An element-wise operation. One that would change nothing is left out."""
    arguments = [as_node(value) for value in given]
    (size,) = np.broadcast_shapes(*((argument.size,) for argument in arguments))
    neutral = {"add": 0.0, "subtract": 0.0, "multiply": 1.0, "divide": 1.0}.get(operation)
    if neutral is not None and arguments[1].number == neutral and arguments[0].size == size:
        return arguments[0]
    return _folded(Node(operation, size, arguments))


def reduced(operation: str, vector: Any) -> Node:
    vector = as_node(vector)
    return vector if vector.size == 1 else _folded(Node(operation, 1, [vector]))


def average(weights: Node, values: Any) -> Node:
    """A writer may skip the values whose weight is 0."""
    if weights.size == 1:
        return weights * values
    return _folded(Node("average", 1, [weights, as_node(values)]))


def join(parts: Iterable[Any]) -> Node:
    nodes = [node for node in map(as_node, parts) if node.size]
    return nodes[0] if len(nodes) == 1 else _folded(Node("join", sum(node.size for node in nodes), nodes))


def take(vector: Any, places: Any) -> Node:
    """The `places` count from 0. Those that are computed must always be within the vector."""
    vector, places = as_node(vector), as_node(places)
    if vector.size == 1:
        return vector + np.zeros(places.size)
    if places.operation == "constant":
        at = places.data.astype(int)
        if np.array_equal(at, np.arange(vector.size)):
            return vector
        if vector.operation == "take" and vector.arguments[1].operation == "constant":
            return take(vector.arguments[0], vector.arguments[1].data[at])
        start = 0
        for part in vector.arguments if vector.operation == "join" else ():
            if start <= at.min() and at.max() < start + part.size:
                return take(part, at - start)
            start += part.size
    return _folded(Node("take", places.size, [vector, places]))


def product(matrix: Array, vector: Node) -> Node:
    if matrix.shape[1] == 1:
        return vector * matrix
    return _folded(Node("product", len(matrix), [vector], matrix))


def distances(points: Array, vector: Node) -> Node:
    if points.shape[1] == 1:
        return (vector - points) * (vector - points)
    return _folded(Node("distances", len(points), [vector], points))


def depths(sites: Array, point: Node) -> Node:
    """min(1, max_j (s_k - s_j + D_kj) / (2 D_kj)) for each site k, as in voronoi/geometry/weights.py."""
    if len(sites) == 1:
        return as_node(0.0)
    return _folded(Node("depths", len(sites), [distances(sites, point)], sites))


def ordered(outputs: Iterable[Node]) -> list[Node]:
    """All that the outputs need, each after its arguments. A forest's graph is too deep for recursion."""
    done: dict[Node, None] = {}
    waiting = list(outputs)[::-1]
    while waiting:
        if missing := [argument for argument in waiting[-1].arguments if argument not in done]:
            waiting += missing[::-1]
        else:
            done[waiting.pop()] = None
    return list(done)


def count_numbers(outputs: Iterable[Node]) -> int:
    """How many constants other than 0 the graph holds, which is what makes a file large."""
    tables = {node.data.tobytes(): node.data for node in ordered(outputs)}
    return sum(int(np.count_nonzero(table)) for table in tables.values())


def evaluate(outputs: Iterable[Node], X: Array) -> dict[Node, Array]:
    """The values (Q, size) at the designs X (Q, n) of the outputs, and of all that they need."""
    values: dict[Node, Array] = {}
    for node in ordered(outputs):
        value = X if node.operation == "input" else _value(node, [values[a] for a in node.arguments])
        values[node] = np.broadcast_to(value, (len(X), node.size))
    return values


def half_inverses(sites: Array) -> Array:
    """1 / (2 D_kj), (N, N), or 0 for sites that coincide."""
    separation = cdist(sites, sites, "sqeuclidean")
    return np.divide(0.5, separation, out=np.zeros_like(separation), where=separation > COINCIDENT)


def _folded(node: Node) -> Node:
    """A node that does not depend on the design becomes a constant."""
    if any(argument.operation != "constant" for argument in node.arguments):
        return node
    return as_node(_value(node, [argument.data[None] for argument in node.arguments]))


@np.errstate(all="ignore")
def _value(node: Node, given: list[Array]) -> Array:
    """What each operation means."""
    match node.operation:
        case "constant":
            return node.data
        case "average":
            return np.where(given[0] > 0, given[0] * given[1], 0.0).sum(axis=1, keepdims=True)
        case "join":
            return np.hstack(given)
        case "take":
            return np.take_along_axis(given[0], given[1].astype(int), axis=1)
        case "product":
            return given[0] @ node.data.T
        case "distances":
            return cdist(given[0], node.data, "sqeuclidean")
        case "depths":
            squared, deepest = given[0], np.zeros(given[0].shape)
            for j, site in enumerate(node.data):
                separation = ((node.data - site) ** 2).sum(axis=1)
                fraction = 0.5 + 0.5 * (squared - squared[:, [j]]) / separation
                deepest = np.maximum(deepest, np.where(separation > COINCIDENT, fraction, 0.0))
            return np.minimum(deepest, 1.0)
        case name if name in REDUCTIONS:
            return REDUCTIONS[name](given[0], axis=1, keepdims=True)
    return ELEMENTWISE[node.operation](*given)
