"""The posterior of responses that are known to depend on only some of the inputs, or on none."""

import numpy as np

from optimizers.posterior.base import Joined, Posterior, Quantiles
from problems.arrays import Array


class Restricted(Posterior):
    """`inner` takes only the inputs at the places `used`."""

    def __init__(self, inner: Posterior, used: Array) -> None:
        self._inner, self._used = inner, used

    def mean(self, X: Array) -> Array:
        return self._inner.mean(X[:, self._used])

    def quantiles(self, X: Array) -> Quantiles:
        return self._inner.quantiles(X[:, self._used])

    def linearize(self, x: Array) -> tuple[Array, Array]:
        values, own = self._inner.linearize(x[self._used])
        slopes = np.zeros((len(values), len(x)))
        slopes[:, self._used] = own
        return values, slopes

    def far_misses(self) -> Array | float:
        return self._inner.far_misses()

    def with_site(self, x: Array) -> Posterior:
        return Restricted(self._inner.with_site(x[self._used]), self._used)


class Constant(Posterior):
    """Responses that have been seen at one point only. Elsewhere they may be off by their own size."""

    def __init__(self, y: Array) -> None:
        self._y = y

    def mean(self, X: Array) -> Array:
        return np.tile(self._y, (len(X), 1))

    def quantiles(self, X: Array) -> Quantiles:
        return lambda deviates: self.mean(X) + np.abs(self._y) * deviates


class ByStage(Joined):
    """The stages' posteriors side by side. Their own misses let a predictable problem stop early."""

    def far_misses(self) -> Array:
        misses = [np.broadcast_to(part.far_misses(), len(places)) for places, part in self._parts]
        return np.concatenate(misses)[self._order]
