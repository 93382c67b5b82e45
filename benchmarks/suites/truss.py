"""A linear pin-jointed truss, for the cases that are solved by finite elements."""

from collections.abc import Sequence

import numpy as np


class Truss:
    """`nodes` is (nodes, 2 or 3); `bars` are pairs of node indices; `pinned` nodes do not move."""

    def __init__(self, nodes: Sequence, bars: Sequence, pinned: Sequence[int], modulus: float) -> None:
        points = np.array(nodes, dtype=float)
        first, second = np.array(bars).T
        spans = points[second] - points[first]
        self.lengths = np.linalg.norm(spans, axis=1)
        self.modulus = modulus
        self._free = np.ones(points.shape, dtype=bool)
        self._free[list(pinned)] = False
        stretch = np.zeros((len(spans), *points.shape))
        stretch[np.arange(len(spans)), second] = spans / self.lengths[:, None]
        stretch[np.arange(len(spans)), first] = -spans / self.lengths[:, None]
        self._stretch = stretch[:, self._free]

    def stiffness(self, areas: np.ndarray) -> np.ndarray:
        return self._stretch.T * (self.modulus * areas / self.lengths) @ self._stretch

    def solve(self, areas: np.ndarray, loads: dict[int, Sequence[float]]) -> tuple[np.ndarray, np.ndarray]:
        """Bar stresses and nodal displacements (shaped like `nodes`) under forces given by node."""
        forces, displacements = np.zeros((2, *self._free.shape))
        for node, force in loads.items():
            forces[node] = force
        moved = np.linalg.solve(self.stiffness(areas), forces[self._free])
        displacements[self._free] = moved
        return self.modulus * (self._stretch @ moved) / self.lengths, displacements
