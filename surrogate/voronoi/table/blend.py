"""The fitted model, P(x) = sum_k w_k(x) L_k(x), with its gradient and an estimate of its error."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import chain
from typing import Any, Self

import numpy as np

from surrogate.core.arrays import blocks
from surrogate.core.progress import in_stages
from surrogate.voronoi.geometry.neighbours import ring_neighbours, spread_neighbours
from surrogate.voronoi.geometry.weights import Cells, SparseWeights
from surrogate.voronoi.table.quadratics import Quadratics, published_fit, regularised_fit
from surrogate.voronoi.table.settings import Settings

# Numbers held at once, to bound memory. A fit to the whole table is repeated for each block, so has more.
_FIT_BLOCK_ELEMENTS = 100_000
_QUERY_BLOCK_ELEMENTS = 2_000_000
_WHOLE_TABLE_BLOCK_ELEMENTS = 4_000_000
_MOST_SAMPLES_FOR_RINGS = 3000  # finding the rings takes a product of two N x N matrices


class Blend:
    """Local quadratics for the distinct rows X (N, n), Y (N, outputs), blended in transformed units.

    The quadratics are zero until `fit` has been called for them. All methods take and give raw units.
    """

    def __init__(self, settings: Settings, X: np.ndarray, Y: np.ndarray) -> None:
        self.settings, self.X, self.Y = settings, X, Y
        self.cells = Cells(settings.geometry.forward(X))
        self.quadratics = [Quadratics.zeros(*X.shape) for _ in settings.outputs]
        self._regularised = settings.local != "published"
        self._points = [output.metric.forward(X) for output in settings.outputs]
        self._Z = np.column_stack(
            [o.transform.forward(y) for o, y in zip(settings.outputs, Y.T, strict=True)]
        )

    def fit(self, centres: np.ndarray | None = None) -> Self:
        """Fit the quadratics about the samples `centres`, or about all."""
        stencils = self._stencils if centres is None else self._stencils_of(centres)
        return self._fit_stencils(stencils)

    def extended(self, X: np.ndarray, Y: np.ndarray) -> tuple[Self, int]:
        """The blend of a table that begins with this one's rows, and how many local models were fitted."""
        grown, known = type(self)(self.settings, X, Y), len(self.X)
        stale = np.ones(len(X), dtype=bool)
        if np.array_equal(X[:known], self.X) and grown._stencils.shape[1] == self._stencils.shape[1]:
            revalued = (Y[:known] != self.Y).any(axis=1)
            changed = (grown._stencils[:known] != self._stencils) | revalued[self._stencils]
            stale[:known] = changed.any(axis=1)
            for source, target in zip(chain(*self.quadratics), chain(*grown.quadratics), strict=True):
                target[:known] = source
        return grown._fit_stencils(grown._stencils[stale]), int(stale.sum())

    def get_state(self) -> list[dict[str, np.ndarray]]:
        return [model._asdict() for model in self.quadratics]

    def set_state(self, state: list[dict[str, Any]]) -> Self:
        """In place of `fit`."""
        for model, saved in zip(self.quadratics, state, strict=True):
            for name, target in model._asdict().items():
                target[:] = np.reshape(saved[name], target.shape)
        return self

    def pin_to_samples(self) -> None:
        """Turn a smoothing blend into an interpolating one, which needs no new fit."""
        outputs = tuple(replace(output, mode="interpolate") for output in self.settings.outputs)
        self.settings = replace(self.settings, outputs=outputs)
        self._apply_modes()

    def predict(self, X: np.ndarray) -> np.ndarray:
        """Values (Q, outputs)."""
        values = np.empty((len(X), len(self.quadratics)))
        for rows, pairs in self._batches(X):
            for i, output in enumerate(self.settings.outputs):
                values[rows, i] = output.transform.inverse(self._blended(i, X[rows], pairs)[0])
        return values

    def gradient(self, X: np.ndarray) -> np.ndarray:
        """Derivatives (Q, outputs, n), from dP = sum_k w_k dL_k + (L_k - P) dw_k."""
        gradient = np.empty((len(X), len(self.quadratics), X.shape[1]))
        for rows, pairs in self._batches(X, gradients=True):
            starts = np.flatnonzero(np.diff(pairs.query, prepend=-1))
            weight_slopes = pairs.gradient * self.settings.geometry.derivative(X[rows])[pairs.query]
            for i, output in enumerate(self.settings.outputs):
                z, local, offsets = self._blended(i, X[rows], pairs)
                slopes = pairs.weight[:, None] * self.quadratics[i].slopes(
                    pairs.sample, offsets, self._regularised
                )
                total = np.add.reduceat(slopes, starts) * output.metric.derivative(X[rows])
                total += np.add.reduceat(weight_slopes * (local - z[pairs.query])[:, None], starts)
                gradient[rows, i] = total * output.transform.inverse_derivative(z)[:, None]
        return gradient

    def predict_with_std(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Values and standard errors, each (Q, outputs)."""
        values, stds = np.empty((2, len(X), len(self.quadratics)))
        for rows, pairs in self._batches(X):
            for i in range(len(self.quadratics)):
                values[rows, i], stds[rows, i] = self.estimate(i, X[rows], pairs)
        return values, stds

    def estimate(self, i: int, X: np.ndarray, pairs: SparseWeights) -> tuple[np.ndarray, np.ndarray]:
        """Output i's values and standard errors (Q,), given the weights at X.

        The variance adds the local models' disagreement, their own errors at this distance, and the noise.
        """
        output, model, weight = self.settings.outputs[i], self.quadratics[i], pairs.weight
        z, local, offsets = self._blended(i, X, pairs)
        drift = model.roughness[pairs.sample] * (offsets * offsets).sum(axis=1) ** 1.5
        noise = model.noise[pairs.sample] * (1 - weight if output.mode == "interpolate" else 1)
        variance = pairs.average(weight * ((local - z[pairs.query]) ** 2 + drift) + noise)
        spread = np.sqrt(variance) * output.transform.inverse_derivative(z)
        return output.transform.inverse(z), output.std_scale * spread**output.std_power

    def _blended(self, i: int, X: np.ndarray, pairs: SparseWeights) -> tuple[np.ndarray, ...]:
        """Transformed output i (Q,); and for every pair, L_k(x) and x - p_k in that output's coordinates."""
        offsets = self.settings.outputs[i].metric.forward(X)[pairs.query] - self._points[i][pairs.sample]
        local = self.quadratics[i].values(pairs.sample, offsets, self._regularised)
        return pairs.average(local), local, offsets

    def _batches(self, X: np.ndarray, gradients: bool = False) -> Iterator[tuple[slice, SparseWeights]]:
        """Blocks of queries, with their weights. About 2^n samples count at a point."""
        dimension = X.shape[1]
        counting = min(len(self.X), 2 ** (dimension + 1))
        for rows in blocks(len(X), _QUERY_BLOCK_ELEMENTS // (counting * (dimension + 8))):
            yield rows, self.cells.sparse_weights(self.settings.geometry.forward(X[rows]), gradients)

    @cached_property
    def _stencils(self) -> np.ndarray:
        return self._stencils_of(np.arange(len(self.X)))

    def _stencils_of(self, centres: np.ndarray) -> np.ndarray:
        """Each centre, followed by the samples that its quadratic is fitted to."""
        points, count = self.cells.points, self.settings.neighbours
        if not self._regularised:
            if len(points) <= _MOST_SAMPLES_FOR_RINGS:
                return np.column_stack([centres, ring_neighbours(points, count)[centres]])
        elif len(points) <= count**2 / 10:
            # One kernel fit to all the samples is then both quicker and better than one for each.
            count = len(points)
        return np.column_stack([centres, spread_neighbours(points, count, centres, self.settings.resolution)])

    def _fit_stencils(self, stencils: np.ndarray) -> Self:
        """Fit the quadratic about the first sample of each stencil (C, M), for every output."""
        width, block = stencils.shape[1], _FIT_BLOCK_ELEMENTS // stencils.shape[1] ** 2
        if width == len(self.X) and self._regularised:
            block = _WHOLE_TABLE_BLOCK_ELEMENTS // self.X.size

        def fit_block(rows: slice) -> None:
            fitted = self._local_fits(stencils[rows])
            for source, target in zip(chain(*fitted), chain(*self.quadratics), strict=True):
                target[stencils[rows, 0]] = source

        in_stages(fit_block, blocks(len(stencils), block))
        self._apply_modes()
        return self

    def _apply_modes(self) -> None:
        """Make the quadratics pass through their samples, or be the mean, as each output's mode asks."""
        for output, model, z in zip(self.settings.outputs, self.quadratics, self._Z.T, strict=True):
            if output.mode == "interpolate":
                model.value[:] = z
            elif output.mode == "mean":
                model.value[:], model.noise[:] = z.mean(), z.var()
                model.slope[:] = model.hessian[:] = model.roughness[:] = 0

    def _local_fits(self, stencils: np.ndarray) -> list[Quadratics]:
        degree, Z = self.settings.degree, self._Z
        if not self._regularised:
            points = self._points[0]  # all outputs have the same variables, and so share the factorisation
            return published_fit(points[stencils] - points[stencils[:, :1]], Z[stencils], degree)
        return [
            regularised_fit(points, z, stencils, output.nugget, degree)
            for output, points, z in zip(self.settings.outputs, self._points, Z.T, strict=True)
        ]
