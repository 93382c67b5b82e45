"""The posterior of responses that depend on the inputs through other responses."""

from dataclasses import dataclass, replace

import numpy as np

from optimizers.posterior.base import Posterior, Quantiles
from problems.arrays import Array


@dataclass(frozen=True)
class Composed(Posterior):
    """y = inner(z), where z is the inputs at the places `used`, and then max(feed(x), floor).

    The feed's error is carried through as `carried`^2 = sum_j (inner(z + std_j e_j) - inner(z))^2, and is
    added in squares to the inner one's, on each side of the mean. All those errors are taken as independent.
    """

    inner: Posterior
    used: Array
    feed: Posterior
    floor: Array
    carries: bool = True

    def own_inputs(self, X: Array) -> Array:
        return np.hstack([X[:, self.used], np.maximum(self.feed.mean(X), self.floor)])

    def mean(self, X: Array) -> Array:
        return self.inner.mean(self.own_inputs(X))

    def quantiles(self, X: Array) -> Quantiles:
        own = self.inner.quantiles(Z := self.own_inputs(X))
        if not self.carries:
            return own
        middle, carried = own(np.zeros((1, 1, 1))), self._carried(X, Z)
        return lambda deviates: (
            middle + np.sign(deviates) * np.hypot(own(deviates) - middle, deviates * carried)
        )

    def _carried(self, X: Array, Z: Array) -> Array:
        moved = np.tile(Z, (len(self.floor) + 1, 1, 1))
        for j, std in enumerate(self.feed.std(X).T):
            moved[j + 1, :, len(self.used) + j] += std
        y = self.inner.mean(np.vstack(list(moved))).reshape(len(moved), len(X), -1)
        return np.linalg.norm(y[1:] - y[0], axis=0)

    def linearize(self, x: Array) -> tuple[Array, Array]:
        fed, by_input = self.feed.linearize(x)
        values, by_own = self.inner.linearize(np.r_[x[self.used], np.maximum(fed, self.floor)])
        return values, by_own @ np.vstack([np.eye(len(x))[self.used], by_input * (fed > self.floor)[:, None]])

    def with_site(self, x: Array) -> Posterior:
        inner = self.inner.with_site(self.own_inputs(x[None])[0])
        return replace(self, inner=inner, feed=self.feed.with_site(x))

    def given_feeds(self) -> Posterior:
        return replace(self, carries=False)
