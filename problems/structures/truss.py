"""A pin-jointed truss in two or three dimensions."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from problems.arrays import Array, real_array
from problems.errors import ProblemError
from problems.structures.structure import Structure


class Truss(Structure):
    """Bars that carry axial force alone. Directions are x, y and z; see `Structure` for the arguments."""

    def _directions(self, dimensions: int) -> str:
        return "xyz"[:dimensions]

    def solve(self, areas: ArrayLike, nodes: ArrayLike | None = None) -> "TrussSolution":
        """Analyse every load case, with the nodes moved to `nodes` if those are given."""
        places = self.nodes if nodes is None else real_array(nodes)
        if places.shape != self.nodes.shape or not np.isfinite(places).all():
            raise ProblemError(f"The moved nodes must have the shape {self.nodes.shape}, and be finite.")
        return TrussSolution(self, self.per_member(areas, "area"), places)


@dataclass(frozen=True)
class TrussDerivatives:
    """Derivatives of a solution's attributes, each with one more axis at the end for the variables."""

    weight: Array
    displacements: Array
    stresses: Array
    forces: Array


class TrussSolution:
    """The solution of B' diag(E A / L) B u = p, where B gives the members' elongations.

    Attributes
    ----------
    truss, nodes, members, areas, lengths, weight : what was analysed.
    displacements : (cases, nodes, dimensions).
    stresses, forces : (cases, members), positive in tension.
    """

    def __init__(self, truss: Truss, areas: Array, nodes: Array) -> None:
        self.truss, self.nodes, self.members, self.areas = truss, nodes, truss.members, areas
        self.lengths, self._axes = truss._geometry(nodes)
        self.weight = float(truss.density @ (areas * self.lengths))
        self._stress_per_elongation = truss.modulus / self.lengths
        self._b = truss._compatibility(np.hstack([-self._axes, self._axes])[:, None])
        springs = sparse.diags_array(areas * self._stress_per_elongation)
        self._solve = truss._factorize(self._b.T @ springs @ self._b)
        free = self._solve(truss._free_loads())
        self.displacements = np.moveaxis(truss._at_nodes(free), -1, 0)
        self.stresses = (self._b @ free).T * self._stress_per_elongation
        self.forces = self.stresses * areas

    def derivatives(
        self, d_areas: ArrayLike | None = None, d_nodes: ArrayLike | None = None
    ) -> TrussDerivatives:
        """Sensitivities to n variables, by K du = -dK u with the factors of the analysis.

        `d_areas` (members, n) and `d_nodes` (nodes, dimensions, n) say how the variables change the
        truss. By default each area is a variable and no node moves.
        """
        truss, areas = self.truss, self.areas[:, None]
        d_area = truss._rates(d_areas, "d_areas")
        d_weight = (truss.density * self.lengths) @ d_area
        if d_nodes is not None:
            d_length, d_axes = self._geometry_rates(real_array(d_nodes), d_area.shape[1])
            d_weight += (truss.density * self.areas) @ d_length

        d_displacements, d_stresses = [], []
        for displacement, stress in zip(self.displacements, self.stresses, strict=True):
            # First with the displacements frozen: the change of stress, and the load it leaves over.
            d_stress = np.zeros_like(d_area)
            unbalanced = self._b.T @ (stress[:, None] * d_area)
            if d_nodes is not None:
                relative = displacement[self.members[:, 1]] - displacement[self.members[:, 0]]
                d_stress += self._stress_per_elongation[:, None] * np.einsum("md,mdn->mn", relative, d_axes)
                d_stress -= (stress / self.lengths)[:, None] * d_length
                turned = (stress * self.areas)[:, None, None] * d_axes
                unbalanced += self._b.T @ (areas * d_stress) + self._nodal_sum(turned)
            d_free = -self._solve(unbalanced)
            d_displacements.append(truss._at_nodes(d_free))
            d_stresses.append(d_stress + self._stress_per_elongation[:, None] * (self._b @ d_free))
        d_forces = areas * np.array(d_stresses) + self.stresses[:, :, None] * d_area
        return TrussDerivatives(d_weight, np.array(d_displacements), np.array(d_stresses), d_forces)

    def _geometry_rates(self, d_nodes: Array, variables: int) -> tuple[Array, Array]:
        """Derivatives of the lengths (m, n) and of the unit vectors (m, dimensions, n)."""
        if d_nodes.shape != (*self.nodes.shape, variables):
            raise ProblemError(f"d_nodes must have the shape {(*self.nodes.shape, variables)}.")
        d_spans = d_nodes[self.members[:, 1]] - d_nodes[self.members[:, 0]]
        d_length = np.einsum("md,mdn->mn", self._axes, d_spans)
        return d_length, (d_spans - self._axes[:, :, None] * d_length[:, None]) / self.lengths[:, None, None]

    def _nodal_sum(self, pulls: Array) -> Array:
        """Add the members' end forces (m, dimensions, n) at the free directions."""
        total = np.zeros((*self.nodes.shape, pulls.shape[-1]))
        np.add.at(total, self.members[:, 1], pulls)
        np.subtract.at(total, self.members[:, 0], pulls)
        return total.reshape(-1, pulls.shape[-1])[self.truss.free]
