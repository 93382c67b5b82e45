"""The blend in a response's own principal axes, for valleys and ridges that lie askew to the variables.

A quadratic is fitted to the samples by least squares on their relative errors, so that those nearest the
focus's value count most. With its Hessian H = R diag(lambda) R', the axes are v = sqrt|lambda| R' (x - x_0).
In them a narrow valley is round, so the kernel's distances and the Voronoi cells both follow it.
"""

from typing import Any, Self

import numpy as np

from surrogate.core.arrays import Array, Indices
from surrogate.core.box import Box
from surrogate.voronoi.focused.blend import FocusedBlend
from surrogate.voronoi.focused.evidence import Choice
from surrogate.voronoi.focused.hyperparameters import Prior, choose

FLATTEST = 1e-6  # of the largest curvature, so that no axis is shrunk more than a thousandfold
RIDGE = 1e-9  # just enough to settle curvatures that the samples leave undetermined


def principal_axes(x: np.ndarray, y: np.ndarray, box: Box) -> np.ndarray:
    """T (n, n) with v = (x - x_0) T, for samples x (N, n) and y (N,) whose first is the focus."""
    n, slopes = x.shape[1], box.slope(x[0])
    rises = np.abs(y - y[0])
    rises += np.sort(rises)[n + 1] + 1e-300
    weights = rises.min() / rises
    offsets = (x - x[0]) / slopes
    offsets /= np.sqrt(weights**2 @ offsets**2 / (weights @ weights)).max()
    i, j = np.triu_indices(n)
    shares = np.where(i == j, 0.5, 0.5**0.5)  # so that the ridge acts on the Hessian's Frobenius norm
    # The constant and the slopes are scaled up, so that the ridge hardly acts on them.
    terms = np.c_[np.full(len(x), 100.0), 10 * offsets, offsets[:, i] * offsets[:, j] * shares]
    terms *= weights[:, None]
    normal = terms.T @ terms + RIDGE * np.eye(terms.shape[1])
    half = np.zeros((n, n))
    half[i, j] = np.linalg.solve(normal, terms.T @ ((y - y[0]) / rises))[n + 1 :] * shares
    curvatures, directions = np.linalg.eigh(half + half.T)
    curvatures = np.abs(curvatures) / max(np.abs(curvatures).max(), 1e-300)
    return directions * np.sqrt(curvatures + FLATTEST) / slopes[:, None]


def aligned_box(n: int) -> Box:
    """Axes have no bounds, and no sign that a power could use."""
    return Box(-np.ones(n), np.ones(n), np.zeros(n, bool))


class AlignedBlend(FocusedBlend):
    """A `FocusedBlend` of samples x (N, n) and y (N, 1) in the `axes` (n, n), as a function of x."""

    def __init__(self, x: np.ndarray, y: np.ndarray, axes: np.ndarray, choice: Choice) -> None:
        self._origin, self.axes = x[0], axes
        super().__init__(self._along(x), y, aligned_box(len(axes)), choice)

    def to_data(self) -> dict[str, Any]:
        return super().to_data() | {"axes": self.axes}

    def with_site(self, x: np.ndarray) -> Self:
        return super().with_site(self._along(x))

    def predict(self, x: np.ndarray) -> np.ndarray:
        return super().predict(self._along(x))

    def linearize(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        y, slopes = super().linearize(self._along(x))
        return y, slopes @ self.axes.T

    def belief(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return super().belief(self._along(x))

    def _along(self, x: np.ndarray) -> np.ndarray:
        return (x - self._origin) @ self.axes


def fit_aligned(x: Array, y: Array, box: Box, level: Array, prior: Prior) -> tuple[Indices, AlignedBlend]:
    """The order of the samples, nearest first in the principal axes of y (N, 1), and their blend in those."""
    axes = principal_axes(x, y[:, 0], box)
    along = (x - x[0]) @ axes
    order = np.argsort((along**2).sum(axis=1), kind="stable")
    choice = choose(along[order], y[order], aligned_box(len(axes)), level, np.ones(1, bool), prior)
    return order, AlignedBlend(x[order], y[order], axes, choice)
