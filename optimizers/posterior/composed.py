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
        return self._beside(X, self.feed.mean(X))

    def mean(self, X: Array) -> Array:
        return self.inner.mean(self.own_inputs(X))

    def quantiles(self, X: Array) -> Quantiles:
        """These go by the middle of each part's band, which for a blend is not quite its `mean`."""
        low, fed, high = self.feed.draw(X, np.array([[-1.0], [0.0], [1.0]]))
        own = self.inner.quantiles(self._beside(X, fed))
        if not self.carries:
            return own
        moved = np.vstack(
            [self._beside(X, fed + (high - low) / 2 * axis) for axis in np.eye(len(self.floor))]
        )
        middle, ends = own(np.zeros((1, 1, 1))), self.inner.draw(moved, np.zeros((1, 1)))
        carried = np.linalg.norm(ends.reshape(len(self.floor), *middle.shape[1:]) - middle, axis=0)
        return lambda deviates: (
            middle + np.sign(deviates) * np.hypot(own(deviates) - middle, deviates * carried)
        )

    def linearize(self, x: Array) -> tuple[Array, Array]:
        fed, by_input = self.feed.linearize(x)
        values, by_own = self.inner.linearize(np.r_[x[self.used], np.maximum(fed, self.floor)])
        return values, by_own @ np.vstack([np.eye(len(x))[self.used], by_input * (fed > self.floor)[:, None]])

    def with_site(self, x: Array) -> Posterior:
        inner = self.inner.with_site(self.own_inputs(x[None])[0])
        return replace(self, inner=inner, feed=self.feed.with_site(x))

    def given_feeds(self) -> Posterior:
        return replace(self, carries=False)

    def _beside(self, X: Array, fed: Array) -> Array:
        return np.hstack([X[:, self.used], np.maximum(fed, self.floor)])
