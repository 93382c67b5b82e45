"""A plane frame of Euler-Bernoulli members with rigid joints."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from problems.arrays import Array
from problems.errors import ProblemError
from problems.structures.structure import Structure

# From a member's elongation and its two end rotations off the chord, to its force and end moments.
STRETCHING = np.diag([1.0, 0.0, 0.0])  # times E A / L
BENDING = np.array([[0.0, 0.0, 0.0], [0.0, 4.0, 2.0], [0.0, 2.0, 4.0]])  # times E I / L


class Frame(Structure):
    """Members that stretch and bend, loaded at the nodes; see `Structure` for the arguments.

    Directions are x, y and r, the anticlockwise rotation. A load is (force x, force y, moment).
    """

    def _directions(self, dimensions: int) -> str:
        if dimensions != 2:
            raise ProblemError("A frame is plane. Give two coordinates for each node.")
        return "xyr"

    def solve(self, areas: ArrayLike, inertias: ArrayLike) -> "FrameSolution":
        """Analyse every load case. `inertias` are the second moments of area."""
        return FrameSolution(self, self.per_member(areas, "area"), self.per_member(inertias, "inertia"))


@dataclass(frozen=True)
class FrameDerivatives:
    """Derivatives of a solution's attributes, each with one more axis at the end for the variables."""

    weight: Array
    displacements: Array
    forces: Array
    moments: Array


class FrameSolution:
    """The solution of B' k B u = p, where B gives each member's three deformations.

    Attributes
    ----------
    frame, areas, inertias, weight : what was analysed.
    displacements : (cases, nodes, 3).
    forces : axial, (cases, members), positive in tension.
    moments : on the two ends of each member, (cases, members, 2), positive anticlockwise.
    """

    def __init__(self, frame: Frame, areas: Array, inertias: Array) -> None:
        self.frame, self.areas, self.inertias = frame, areas, inertias
        self.weight = float(frame.density @ (areas * frame.lengths))
        self._rigidity = frame.modulus / frame.lengths
        self._b = _deformations(frame)
        blocks = np.multiply.outer(self._rigidity * areas, STRETCHING)
        blocks += np.multiply.outer(self._rigidity * inertias, BENDING)
        order = np.arange(len(blocks) + 1)
        self._kb = sparse.bsr_array((blocks, order[:-1], order)).tocsr() @ self._b
        self._solve = frame._factorize(self._b.T @ self._kb)
        free = self._solve(frame._free_loads())
        self.displacements = np.moveaxis(frame._at_nodes(free), -1, 0)
        self._actions = (self._kb @ free).T.reshape(len(frame.loads), -1, 3)
        self.forces, self.moments = self._actions[..., 0], self._actions[..., 1:]

    def derivatives(self, d_areas: ArrayLike, d_inertias: ArrayLike) -> FrameDerivatives:
        """Sensitivities to n variables, given the sections' derivatives by them, each (members, n).

        K du = -B' dk B u, and the actions k B u change by dk B u + k B du.
        """
        frame = self.frame
        d_area, d_inertia = frame._rates(d_areas, "d_areas"), frame._rates(d_inertias, "d_inertias")
        if d_area.shape != d_inertia.shape:
            raise ProblemError("d_areas and d_inertias must have the same number of columns.")
        bending = d_inertia / self.inertias[:, None]
        relative = np.stack([d_area / self.areas[:, None], bending, bending], axis=1)
        d_displacements, by_case = [], []
        for actions in self._actions:
            frozen = (actions[:, :, None] * relative).reshape(actions.size, -1)
            d_free = -self._solve(self._b.T @ frozen)
            d_displacements.append(frame._at_nodes(d_free))
            by_case.append((frozen + self._kb @ d_free).reshape(relative.shape))
        d_actions = np.array(by_case)
        d_weight = (frame.density * frame.lengths) @ d_area
        return FrameDerivatives(d_weight, np.array(d_displacements), d_actions[:, :, 0], d_actions[:, :, 1:])


def _deformations(frame: Frame) -> Any:
    lengths, axes = frame._geometry(frame.nodes)
    chord = np.column_stack([-axes[:, 1], axes[:, 0]]) / lengths[:, None]  # rotation per end displacement
    blocks = np.zeros((len(lengths), 3, 6))
    blocks[:, 0, :2], blocks[:, 0, 3:5] = -axes, axes
    blocks[:, 1:, :2], blocks[:, 1:, 3:5] = chord[:, None], -chord[:, None]
    blocks[:, 1, 2] = blocks[:, 2, 5] = 1.0
    return frame._compatibility(blocks)
