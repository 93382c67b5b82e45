"""What a table cannot show, and how far a model of it may be wrong there.

A model's own standard errors are scaled to rows that it left out one at a time. Such rows never lie between
the levels of a grid, off a sweep or between clusters, and the mean of some repeats hides their scatter.
`surrogate.core.survey` measures these parts, and `BlindSpots.widened` adds them to the variance.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from surrogate.core.arrays import Array, Indices
from surrogate.core.plain_data import PlainData
from surrogate.core.training_set import varying_columns

Predict = Callable[[Array], Array]  # (Q, outputs) at X (Q, n)

LEVELS, SWEEPS, CLUSTERS, CORNERS, TIE = "levels", "sweeps", "clusters", "corners", "tie"
PADDING = 0.25  # of a box's width, since the next row of its kind may fall a little outside


@dataclass(frozen=True, eq=False)
class BlindSpot(PlainData):
    """All that lies outside some boxes, which hold the rows. The error grows with the distance from them.

    kind : LEVELS, for the gap between two levels of one input, with a box on either side; SWEEPS, with a line
        for each; CLUSTERS, with a box for each; CORNERS, which uneven inputs leave empty, with boxes
        about rows from all over; or TIE, where some inputs followed from others, with one thin box across the
        combinations that hardly varied.
    columns, axes : (c,) and (c, m). The boxes are in the coordinates X[:, columns] @ axes.
    low, high : (boxes, m).
    rates : (outputs,), the standard error at a distance of 1.
    """

    kind: str
    columns: Indices
    axes: Array
    low: Array
    high: Array
    rates: Array

    def distances(self, X: Array) -> Array:
        """(Q,), from the rows of X (Q, n), which has every input, to the nearest box."""
        return box_distances(X[:, self.columns] @ self.axes, self.low, self.high)

    def errors(self, X: Array) -> Array:
        """(Q, outputs)."""
        return self.distances(X)[:, None] * self.rates


@dataclass(frozen=True, eq=False)
class Scatter(PlainData):
    """Repeats of a design scatter about its value y by hypot(`constant`, `share` y). Each is (outputs,).

    The model's own standard error lacks `lacking` times that scatter.
    """

    constant: Array
    share: Array
    lacking: Array

    def stds(self, values: Array) -> Array:
        return np.hypot(self.constant, self.share * values)


@dataclass(frozen=True, eq=False)
class BlindSpots(PlainData):
    """Those of one table and one model. `scatter` has one entry or none. A space-filling table has none."""

    spots: tuple[BlindSpot, ...] = ()
    scatter: tuple[Scatter, ...] = ()

    def widened(self, X: Array, values: Array, stds: Array) -> Array:
        """A model's own `stds` (Q, outputs) of its `values` at X (Q, n), with all that they leave out.

        With the scatter s, and each spot's distance d,

            std^2 = max(own^2 + (lacking s)^2, s^2) + sum (rate d)^2
        """
        for scatter in self.scatter:
            noise = scatter.stds(values)
            stds = np.maximum(np.hypot(stds, scatter.lacking * noise), noise)
        for spot in self.spots:
            stds = np.hypot(stds, spot.errors(X))
        return stds


def box_distances(points: Array, low: Array, high: Array) -> Array:
    """From each of the points (Q, m) to the nearest of the boxes (boxes, m)."""
    nearest = np.full(len(points), np.inf)
    for ends in zip(low, high, strict=True):
        nearest = np.minimum(nearest, np.linalg.norm(points - np.clip(points, *ends), axis=1))
    return nearest


def padded_box(points: Array) -> tuple[Array, Array]:
    padding = PADDING * np.ptp(points, axis=0)
    return points.min(axis=0) - padding, points.max(axis=0) + padding


def unit_axes(X: Array, without: Sequence[int] = ()) -> tuple[Indices, Array]:
    """The inputs that vary, each over its range. A constant one has no scale, and its range flags it."""
    columns = np.setdiff1d(np.flatnonzero(varying_columns(X)), np.array(without, dtype=np.intp))
    return columns, np.diag(1 / np.ptp(X[:, columns], axis=0))
