"""A model in parts: outputs that have different rows, or are of different kinds, each get their own."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from surrogate.core.arrays import Array, Indices, Mask
from surrogate.core.blind_spots import BlindSpot, BlindSpots, Scatter


def alike_in_gaps(Y: Array) -> list[tuple[Indices, Mask]]:
    """The outputs of Y (N, outputs) that have a value in the same rows, with those rows, in their order."""
    found: dict[bytes, list[int]] = {}
    for j, known in enumerate(~np.isnan(Y).T):
        found.setdefault(known.tobytes(), []).append(j)
    return [(np.array(outputs), ~np.isnan(Y[:, outputs[0]])) for outputs in found.values()]


@dataclass(frozen=True, eq=False)
class Parts:
    """Fitted `models`, each of every input, and for each the places of its `outputs` among them all."""

    outputs: tuple[Indices, ...]
    models: tuple[Any, ...]

    def __post_init__(self) -> None:
        places, counts = np.concatenate(self.outputs), [model.n_outputs_ for model in self.models]
        if sorted(places) != list(range(len(places))) or counts != list(map(len, self.outputs)):
            raise ValueError("its parts do not match its outputs")

    def by_output(self) -> list[tuple[Any, int]]:
        """Each output's model, and its place there."""
        each = [(model, k) for model in self.models for k in range(model.n_outputs_)]
        return [each[i] for i in self._order()]

    def predict(self, X: Array) -> Array:
        return self._joined([model.predict(X) for model in self.models])

    def gradient(self, X: Array) -> Array:
        return self._joined([model.predict_gradient(X) for model in self.models])

    def predict_with_std(self, X: Array) -> tuple[Array, Array]:
        values, stds = zip(*(model.predict(X, return_std=True) for model in self.models), strict=True)
        return self._joined(values), self._joined(stds)

    def held_out(self, rows: list[Mask]) -> Array:
        """As a model's `_held_out`, given the `rows` of each part. NaN where a part held none out."""
        values = np.full((len(rows[0]), len(self._order())), np.nan)
        for outputs, model, own in zip(self.outputs, self.models, rows, strict=True):
            if model._held_out is not None:
                values[np.ix_(own, outputs)] = model._held_out
        return values

    def blind_spots(self) -> BlindSpots:
        return together(
            [(own, model._surveyed()) for own, model in zip(self.outputs, self.models, strict=True)]
        )

    def _order(self) -> Indices:
        return np.argsort(np.concatenate(self.outputs))

    def _joined(self, values: Any) -> Array:
        return np.concatenate(values, axis=1)[:, self._order()]


def together(parts: list[tuple[Indices, BlindSpots]]) -> BlindSpots:
    """The blind spots of groups of outputs, as one set. Each adds nothing to the other outputs' errors."""
    if len(parts) == 1:
        return parts[0][1]
    spots: dict[tuple[Any, ...], BlindSpot] = {}
    count, scatter = sum(len(outputs) for outputs, _ in parts), np.zeros((3, 0))
    for outputs, found in parts:
        for spot in found.spots:
            key = spot.kind, *(part.tobytes() for part in (spot.columns, spot.axes, spot.low, spot.high))
            spots.setdefault(key, replace(spot, rates=np.zeros(count))).rates[outputs] = spot.rates
        for own in found.scatter:
            scatter = scatter if scatter.size else np.zeros((3, count))
            scatter[:, outputs] = own.constant, own.share, own.lacking
    ordered = tuple(sorted(spots.values(), key=lambda spot: spot.kind))
    return BlindSpots(ordered, (Scatter(*scatter),) if scatter.size else ())
