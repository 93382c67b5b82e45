"""The default method's blends, fitted to a plain table about a focus."""

from __future__ import annotations

import numpy as np

from surrogate.core.box import Box
from surrogate.core.training_set import TrainingSet
from surrogate.core.transforms import Array
from surrogate.voronoi.focused.blend import FocusedBlend
from surrogate.voronoi.focused.gradient_enhanced import GradientEnhancedBlend
from surrogate.voronoi.focused.nearby import COINCIDENT, working_set

MOST_REFINED = 24  # outputs whose settings are refined beyond a grid
GRADIENT_ROWS = 8
BATCH = 256  # queries at a time: each needs an n x n matrix for every output


class FocusedModel:
    """Outputs whose gradient is known nearest the focus use it. The others get a `FocusedBlend`.

    `bounds` is (2, n). `n_used` counts the samples that either blend was fitted to.
    """

    def __init__(self, samples: TrainingSet, bounds: Array) -> None:
        X, Y, focus = samples.X, samples.Y, samples.focus
        assert focus is not None
        # An input that has not varied yet is kept for its derivative, and needs some scale.
        room = np.where(bounds[0] < bounds[1], 0.0, np.where(bounds[0] == 0, 1.0, np.abs(bounds[0])) / 2)
        box = Box.spanning(np.minimum(bounds[0] - room, X.min(axis=0)), bounds[1] + room)
        points = box.unit(X)
        distances = np.linalg.norm(points - box.unit(focus), axis=1)
        nearest = int(distances.argmin())
        gradients = (
            np.full((*Y.shape, X.shape[1]), np.nan) if samples.gradients is None else samples.gradients
        )
        if len(X) == 1:
            gradients = np.nan_to_num(gradients)  # no other sample can tell of the unknown ones
        known = np.asarray(np.isfinite(gradients).all(axis=2))
        self.has_gradient = has_gradient = known[nearest]
        self._parts: list[tuple[np.ndarray, FocusedBlend | GradientEnhancedBlend]] = []
        used: set[int] = set()
        if has_gradient.any():
            rows = np.flatnonzero(known[:, has_gradient].all(axis=1))
            rows = rows[working_set(points[rows], int(np.searchsorted(rows, nearest)), GRADIENT_ROWS, 0.0)]
            blend = GradientEnhancedBlend(
                X[rows], Y[rows][:, has_gradient], gradients[rows][:, has_gradient], box
            )
            self._parts.append((has_gradient, blend))
            used.update(rows)
        if count := int((~has_gradient).sum()):
            rows = working_set(points, nearest)
            levels, refined = np.full(count, np.nan), np.arange(count) < MOST_REFINED
            self._parts.append(
                (~has_gradient, FocusedBlend(X[rows], Y[rows][:, ~has_gradient], box, levels, refined))
            )
            used.update(rows)
        if distances[nearest] > COINCIDENT and (focus >= box.lower).all() and (focus <= box.upper).all():
            self._parts = [(outputs, part.with_site(focus)) for outputs, part in self._parts]
        self.n_used = len(used)

    def predict(self, X: Array) -> Array:
        values = np.empty((len(X), len(self.has_gradient)))
        for rows in _batches(X):
            for outputs, blend in self._parts:
                values[rows, outputs] = blend.predict(X[rows])
        return values

    def gradient(self, X: Array) -> Array:
        slopes = np.empty((len(X), len(self.has_gradient), X.shape[1]))
        for row, x in enumerate(X):
            for outputs, blend in self._parts:
                slopes[row, outputs] = blend.linearize(x)[1]
        return slopes

    def predict_with_std(self, X: Array) -> tuple[Array, Array]:
        """The error is that of the transformed output, times the transform's slope at the prediction."""
        values = self.predict(X)
        errors = np.empty_like(values)
        for rows in _batches(X):
            for outputs, blend in self._parts:
                errors[rows, outputs] = blend.belief(X[rows])[1] * blend.warp.stretch(values[rows, outputs])
        return values, errors


def _batches(X: Array) -> list[slice]:
    return [slice(start, start + BATCH) for start in range(0, len(X), BATCH)]
