"""Responses that are a known function times an uncertain ratio."""

from typing import Protocol

import numpy as np

from optimizers.posterior.base import Posterior, Quantiles
from problems.arrays import Array


class Scale(Protocol):
    """A guess (B, R) at the responses less their `poles` (R,), for inputs (B, n). It is never 0."""

    poles: Array

    def __call__(self, x: Array) -> Array: ...

    def linearize(self, x: Array) -> tuple[Array, Array]: ...


class Scaled(Posterior):
    """y = pole + scale(x) ratio(x) for the responses that are marked `used`. For the others, y = ratio(x)."""

    def __init__(self, scale: Scale, used: Array, ratios: Posterior) -> None:
        self._scale, self._used, self._ratios = scale, used, ratios
        self._poles = np.where(used, scale.poles, 0.0)

    def mean(self, X: Array) -> Array:
        return self._poles + np.where(self._used, self._scale(X), 1.0) * self._ratios.mean(X)

    def quantiles(self, X: Array) -> Quantiles:
        ratios, scales = self._ratios.quantiles(X), np.where(self._used, self._scale(X), 1.0)
        return lambda deviates: self._poles + scales * ratios(deviates * np.sign(scales))

    def linearize(self, x: Array) -> tuple[Array, Array]:
        (scales, by_scale), (ratios, by_ratio) = self._scale.linearize(x), self._ratios.linearize(x)
        scales, by_scale = np.where(self._used, scales, 1.0), np.where(self._used[:, None], by_scale, 0.0)
        return self._poles + scales * ratios, by_scale * ratios[:, None] + scales[:, None] * by_ratio
