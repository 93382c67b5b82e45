"""The model of a whole table: one blend for the outputs without regimes, and one for each of the rest."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from surrogate.core.arrays import Array
from surrogate.voronoi.regimes.blend import RegimeBlend
from surrogate.voronoi.regimes.settings import RegimeSettings
from surrogate.voronoi.table.blend import Blend
from surrogate.voronoi.table.settings import Settings


@dataclass(frozen=True, eq=False)
class TableModel:
    """`split` holds the outputs with regimes, by their place. `plain` blends the others, if there are any.

    `settings` are those of one blend for every output. The methods are those of `Blend`.
    """

    settings: Settings
    plain: Blend | None
    split: dict[int, RegimeBlend]

    @classmethod
    def fit(cls, settings: Settings, regimes: Mapping[int, RegimeSettings], X: Array, Y: Array) -> Self:
        plain = _plain_blend(settings, regimes, X, Y)
        return cls(settings, plain and plain.fit(), _split_blends(regimes, X, Y))

    def extended(self, X: Array, Y: Array) -> tuple[Self, int]:
        """A new row changes its regime's fit, and so all of that regime's local models."""
        plain, count = self.plain.extended(X, Y[:, self._plain_places]) if self.plain else (None, 0)
        split = _split_blends({j: model.settings for j, model in self.split.items()}, X, Y)
        return type(self)(self.settings, plain, split), len(X) if split else count

    def predict(self, X: Array) -> Array:
        values = np.empty((len(X), len(self.settings.outputs)))
        if self.plain:
            values[:, self._plain_places] = self.plain.predict(X)
        for j, model in self.split.items():
            values[:, j] = model.joined(X).value
        return values

    def gradient(self, X: Array) -> Array:
        gradient = np.empty((len(X), len(self.settings.outputs), X.shape[1]))
        if self.plain:
            gradient[:, self._plain_places] = self.plain.gradient(X)
        for j, model in self.split.items():
            gradient[:, j] = model.gradient(X)
        return gradient

    def predict_with_std(self, X: Array) -> tuple[Array, Array]:
        both = np.empty((2, len(X), len(self.settings.outputs)))
        if self.plain:
            both[:, :, self._plain_places] = self.plain.predict_with_std(X)
        for j, model in self.split.items():
            both[:, :, j] = model.joined(X, with_std=True)[:2]
        return both[0], both[1]

    def get_state(self) -> dict[str, Any]:
        quadratics = self.plain.get_state() if self.plain else []
        regimes = {j: model.get_state() for j, model in self.split.items()}
        return {"settings": self.settings, "quadratics": quadratics, "regimes": regimes}

    @classmethod
    def from_state(cls, state: dict[str, Any], X: Array, Y: Array) -> Self:
        """Files before version 3 have no regimes."""
        settings = Settings.from_data(state["settings"])
        split = {int(j): RegimeBlend.from_state(one, X) for j, one in state.get("regimes", {}).items()}
        plain = _plain_blend(settings, split, X, Y)
        return cls(settings, plain and plain.set_state(state["quadratics"]), split)

    @property
    def _plain_places(self) -> list[int]:
        return [j for j in range(len(self.settings.outputs)) if j not in self.split]


def _plain_blend(settings: Settings, split: Mapping[int, object], X: Array, Y: Array) -> Blend | None:
    if len(settings.outputs) != Y.shape[1] or not set(split) <= set(range(Y.shape[1])):
        raise ValueError("its settings do not match its outputs")
    places = [j for j in range(Y.shape[1]) if j not in split]
    own = replace(settings, outputs=tuple(settings.outputs[j] for j in places))
    return Blend(own, X, Y[:, places]) if places else None


def _split_blends(regimes: Mapping[int, RegimeSettings], X: Array, Y: Array) -> dict[int, RegimeBlend]:
    return {j: RegimeBlend.fit(one, X, Y[:, j], one.sort(X, Y[:, j])) for j, one in regimes.items()}
