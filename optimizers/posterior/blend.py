"""The default posterior: local quadratics, blended over the samples' Voronoi cells."""

import numpy as np

from optimizers.posterior.base import Posterior, Quantiles
from problems.arrays import Array
from surrogate.voronoi.focused.blend import FocusedBlend
from surrogate.voronoi.focused.model import FocusedModel


class Blend(Posterior):
    """It is most accurate about the focus that its `model` was fitted for."""

    def __init__(self, model: FocusedModel) -> None:
        self.model = model
        for part in model.parts:
            self.valley = getattr(part.blend, "axes", self.valley)

    def mean(self, X: Array) -> Array:
        return self.model.predict(X)

    def quantiles(self, X: Array) -> Quantiles:
        size = self.model.size
        return lambda deviates: self.model.draw(X, np.broadcast_to(deviates, (*deviates.shape[:2], size)))

    def linearize(self, x: Array) -> tuple[Array, Array]:
        return self.model.linearize(x)

    def far_misses(self) -> Array:
        misses = np.full(self.model.size, np.inf)
        for outputs, _, blend in self.model.parts:
            misses[outputs] = blend.far_misses() if isinstance(blend, FocusedBlend) else np.inf
        return misses

    def with_site(self, x: Array) -> Posterior:
        return Blend(self.model.with_site(x))
