"""The fitted model of one response with regimes: a blend for each over the same cells, then the joins."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from surrogate.core.arrays import Array, Indices
from surrogate.voronoi.regimes.boundary import Boundary
from surrogate.voronoi.regimes.completion import Completion
from surrogate.voronoi.regimes.joins import Chain, Joined
from surrogate.voronoi.regimes.settings import RegimeSettings
from surrogate.voronoi.table.blend import Blend


@dataclass(frozen=True, eq=False)
class RegimeBlend:
    """Every regime has a local quadratic at every site, which is fitted to that regime's own sites only.

    So no quadratic straddles a kink, and none has to reach far beyond its site to find one. The prediction is
    `chain` applied to the outputs of `blend`, one for each regime. `labels` (N,) are the sites' regimes.
    All methods take and give raw units.
    """

    settings: RegimeSettings
    blend: Blend
    chain: Chain
    labels: Indices

    @classmethod
    def fit(
        cls, settings: RegimeSettings, X: Array, y: Array, labels: Indices, at: Array | None = None
    ) -> Self:
        """To the distinct rows X (N, n), y (N,) with the regimes `labels`; or only for the points `at`."""
        table = Completion(settings, X, y, labels)
        chain = table.reconciled()
        blend, needed = Blend(settings.blend, X, table.F), None
        if at is not None:
            needed = np.unique(blend.cells.sparse_weights(settings.blend.geometry.forward(at)).sample)
        blend.fit(needed)
        # A shift comes after the fit, so that it changes one cell and does not ring through the others.
        for model, shift, std in zip(blend.quadratics, table.shifts(chain).T, table.stds.T, strict=True):
            model.value[:] += shift
            model.noise[:] = std**2 + shift**2
        return cls(settings, blend, chain, labels)

    def joined(self, X: Array, with_std: bool = False) -> Joined:
        F, stds = self.blend.predict_with_std(X) if with_std else (self.blend.predict(X), None)
        return self.chain(X, F, self.settings.transformed(F), np.zeros_like(F) if stds is None else stds)

    def gradient(self, X: Array) -> Array:
        """(Q, n): at a kink, that of the side which wins."""
        F, by_F = self.blend.predict(X), self.blend.gradient(X)
        rates = [one.transform.derivative(f) for one, f in zip(self.settings.regimes, F.T, strict=True)]
        by_Z = np.transpose(rates)[..., None] * by_F
        return self.chain.gradient(X, F, self.settings.transformed(F), by_F, by_Z)

    def get_state(self) -> dict[str, Any]:
        saved = {"settings": self.settings, "labels": self.labels, "values": self.blend.Y}
        return saved | {"quadratics": self.blend.get_state(), "boundaries": self.chain.boundaries}

    @classmethod
    def from_state(cls, state: dict[str, Any], X: Array) -> Self:
        settings = RegimeSettings.from_data(state["settings"])
        F = np.array(state["values"], dtype=float).reshape(len(X), len(settings.regimes))
        chain = Chain(settings.joins, [one and Boundary.from_data(one) for one in state["boundaries"]])
        labels = np.array(state["labels"], dtype=np.intp).reshape(len(X))
        return cls(settings, Blend(settings.blend, X, F).set_state(state["quadratics"]), chain, labels)
