"""What trusses and frames share: nodes, members, supports, loads and the stiffness equations."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import splu

from problems.arrays import Array, real_array
from problems.errors import AnalysisError, ProblemError

SMALLEST_PIVOT = 1e-12  # of the stiffness scaled to a unit diagonal; a smaller one is mostly round-off

LoadCase = Mapping[int, Sequence[float]]


class Structure:
    """Straight members between nodes, which are numbered from 0.

    Parameters
    ----------
    nodes
        Coordinates, (nodes, dimensions).
    members
        The two nodes of each member.
    supports
        The nodes that are held in every direction, or the directions held by node: ``{0: "xy", 6: "y"}``.
    loads
        One load case, ``{node: components}``, or a list of them.
    modulus, density
        One number, or one for each member. With the default density, the weight is the volume.
    """

    def __init__(
        self,
        nodes: ArrayLike,
        members: ArrayLike,
        *,
        supports: Mapping[int, str] | Iterable[int],
        loads: LoadCase | Sequence[LoadCase],
        modulus: ArrayLike,
        density: ArrayLike = 1.0,
    ) -> None:
        self.nodes = _table(nodes, "nodes", "two or three coordinates", (2, 3))
        self.directions = self._directions(self.nodes.shape[1])
        ends = _table(members, "members", "two node numbers", (2,))
        self.members = np.array([[self._node(end, "A member") for end in pair] for pair in ends])
        self.modulus = self.per_member(modulus, "modulus")
        self.density = self.per_member(density, "density")
        self.lengths = self._geometry(self.nodes)[0]

        self.held = np.zeros((len(self.nodes), len(self.directions)), bool)
        by_node = supports if isinstance(supports, Mapping) else dict.fromkeys(supports, self.directions)
        for node, directions in by_node.items():
            for direction in directions:
                self.held[self.locate(node, direction, "A support")] = True
        self.free = np.flatnonzero(~self.held)
        if not self.held.any() or not self.free.size:
            raise ProblemError("A structure needs a support, and a node that is free to move.")

        cases = [loads] if isinstance(loads, Mapping) else list(loads)
        if not cases or not all(isinstance(case, Mapping) for case in cases):
            raise ProblemError("Give the loads as {node: components}, or as a list of such load cases.")
        self.loads = np.zeros((len(cases), *self.held.shape))
        for number, case in enumerate(cases):
            for node, given in case.items():
                if (load := _numbers(given)).shape != (len(self.directions),):
                    names = ", ".join(self.directions)
                    raise ProblemError(f"The load at node {node} needs a number for each of {names}.")
                self.loads[number, self._node(node, "A load")] = load

    def _directions(self, dimensions: int) -> str:
        """One letter for each way in which a node can move."""
        raise NotImplementedError

    def locate(self, node: int, direction: str, what: str) -> tuple[int, int]:
        """The index of a node's direction in an array of (nodes, directions)."""
        if direction not in list(self.directions):
            raise ProblemError(f"{what} names direction {direction!r}. Use {', '.join(self.directions)}.")
        return self._node(node, what), self.directions.index(direction)

    def per_member(self, given: ArrayLike, what: str) -> Array:
        """One positive number for each member, from one for all or one each."""
        try:
            values = np.broadcast_to(real_array(given), len(self.members)).copy()
        except (TypeError, ValueError):
            count = len(self.members)
            raise ProblemError(f"Give one {what}, or one for each of the {count} members.") from None
        bad = np.flatnonzero(~(np.isfinite(values) & (values > 0)))
        if bad.size:
            raise ProblemError(f"The {what} of member {bad[0]} is {values[bad[0]]:g}. It must be above 0.")
        return values

    def _node(self, given: Any, what: str) -> int:
        whole = isinstance(given, Integral) or (isinstance(given, float) and given.is_integer())
        if not whole or not 0 <= int(given) < len(self.nodes):
            raise ProblemError(f"{what} names node {given}. The nodes are 0 to {len(self.nodes) - 1}.")
        return int(given)

    def _geometry(self, nodes: Array) -> tuple[Array, Array]:
        """The members' lengths (m,) and unit vectors (m, dimensions)."""
        spans = nodes[self.members[:, 1]] - nodes[self.members[:, 0]]
        lengths = np.linalg.norm(spans, axis=1)
        if not lengths.all():
            raise ProblemError(f"Member {np.argmin(lengths)} has no length. Move its nodes apart.")
        return lengths, spans / lengths[:, None]

    def _compatibility(self, blocks: Array) -> Any:
        """Sparse B, from free displacements to deformations, given blocks (m, modes, 2 directions)."""
        count, modes, width = blocks.shape
        columns = (self.members[:, :, None] * (width // 2) + np.arange(width // 2)).reshape(count, 1, width)
        indices = np.broadcast_to(columns, blocks.shape).ravel()
        starts = np.arange(count * modes + 1) * width
        whole = sparse.csr_array((blocks.ravel(), indices, starts), shape=(count * modes, self.held.size))
        return whole[:, self.free]

    def _factorize(self, stiffness: Any) -> Callable[[Array], Array]:
        """The solver of K u = p, for p of (free, columns)."""
        mechanism = AnalysisError("The structure is a mechanism. Add members or supports.")
        diagonal = stiffness.diagonal()
        if not (diagonal > 0).all():
            raise mechanism
        scale = 1 / np.sqrt(diagonal)
        scaled = sparse.csc_array(stiffness, copy=True)
        scaled.data *= scale[scaled.indices] * np.repeat(scale, np.diff(scaled.indptr))
        try:
            factors = splu(scaled, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0)
        except RuntimeError:
            raise mechanism from None
        if np.abs(factors.U.diagonal()).min() < SMALLEST_PIVOT:
            raise mechanism
        return lambda loads: scale[:, None] * factors.solve(scale[:, None] * loads)

    def _free_loads(self) -> Array:
        return self.loads.reshape(len(self.loads), -1)[:, self.free].T

    def _at_nodes(self, free: Array) -> Array:
        """Columns of free displacements as (nodes, directions, columns), with zeros at the supports."""
        whole = np.zeros((self.held.size, free.shape[1]))
        whole[self.free] = free
        return whole.reshape(*self.held.shape, -1)

    def _rates(self, given: ArrayLike | None, what: str) -> Array:
        """A member property's derivatives by n variables, (m, n). By default each is its own variable."""
        rates = np.eye(len(self.members)) if given is None else real_array(given)
        if rates.ndim != 2 or len(rates) != len(self.members):
            raise ProblemError(f"{what} must have a row for each member and a column for each variable.")
        return rates


def _numbers(given: Any) -> Array:
    """They are none, and so of no shape that is wanted, unless all are finite and real."""
    with suppress(TypeError, ValueError):
        if np.isfinite(numbers := real_array(given)).all():
            return numbers
    return np.empty(0)


def _table(given: ArrayLike, what: str, row: str, widths: tuple[int, ...]) -> Array:
    table = _numbers(given)
    if table.ndim != 2 or not len(table) or table.shape[1] not in widths:
        raise ProblemError(f"Give the {what} as a list, with {row} for each.")
    return table
