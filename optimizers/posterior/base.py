"""The interface through which every rule, estimate and report reads a model of the responses."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from problems.arrays import Array

# The responses (S, B, R) at standard normal deviates, which are (S, B, R) or broadcast to that.
Quantiles = Callable[[Array], Array]

DIFFERENCE = 1e-5  # of an input's length: near the cube root of rounding, as suits central differences
RESOLUTION = 0.1  # of the inputs' lengths: the distance over which errors are taken to be alike


class Branches(NamedTuple):
    """The K regimes of the response in one `column`, at one point: their `values` (K,) and `slopes` (K, n).

    The response is their largest if `side` is 1, and their least if it is -1. `strays` holds the samples that
    no regime explains, each with how far it lies beyond them all.
    """

    column: int
    side: int
    values: Array
    slopes: Array
    strays: dict[int, float]

    @property
    def winner(self) -> int:
        return int(np.argmax(self.side * self.values))


class Posterior(ABC):
    """R responses, in their own units, as uncertain functions of the inputs X (B, n).

    Each response is an increasing function of a normal variable, so its error may be lopsided, as that of a
    logarithm is. A kind must give `mean` and `quantiles`. It gives the others where it can do better.

    Attributes
    ----------
    valley : the principal axes (n, n) of a narrow valley that the fit has found, scaled by steepness.
    miss : the leave-one-out error over the spread of the samples, where the fit has measured it.
    """

    valley: Array | None = None
    miss: float = 0.0

    @abstractmethod
    def mean(self, X: Array) -> Array:
        """(B, R): the responses at the normal variable's mean, which are their medians."""

    @abstractmethod
    def quantiles(self, X: Array) -> Quantiles:
        """The function behind `draw`, for a caller that draws many times at the same X."""

    def draw(self, X: Array, deviates: Array) -> Array:
        """What the responses (S, B, R) may be, with each `deviates` (S, R) standard errors out everywhere."""
        return self.quantiles(X)(deviates[:, None])

    def outcomes(self, X: Array, deviates: Array) -> Array:
        """(S, B, R): what one analysis may give, any noise included, at each of the `deviates` (S,)."""
        return self.draw(X, deviates[:, None])

    def std(self, X: Array) -> Array:
        """(B, R): half the distance between the responses one standard error up and one down."""
        up, down = self.draw(X, np.array([[1.0], [-1.0]]))
        return (up - down) / 2

    def linearize(self, x: Array) -> tuple[Array, Array]:
        """The responses (R,) and their Jacobian (R, n) at one point."""
        steps = DIFFERENCE * self.lengths(x)
        y = self.mean(np.vstack([x, x + np.diag(steps), x - np.diag(steps)]))
        ahead, behind = np.split(y[1:], 2)
        return y[0], (ahead - behind).T / (2 * steps)

    def far_misses(self) -> Array | float:
        """(R,): the error at samples that lie apart, over the spread of all; infinite where it is unknown."""
        return np.inf

    def branches(self, x: Array) -> list[Branches]:
        """At one point, for each response that is modelled with a kink."""
        return []

    def regimes(self, X: Array) -> dict[int, Array]:
        """By the column of each response with a kink, its regimes (K, B), signed so that the largest wins."""
        return {}

    def correlation(self, A: Array, B: Array, pending: Array) -> Array:
        """(A, B): of the errors at A with what analyses at B would show, beyond those at `pending`.

        Its square is the share of the variance at a that analysing b removes. Without a kernel to go by, it
        is exp(-distance / RESOLUTION).
        """
        a, b, waiting = (points / (RESOLUTION * self.lengths(B[0])) for points in (A, B, pending))
        return np.exp(-cdist(a, b)) * (1 - np.exp(-cdist(waiting, b)).max(axis=0, initial=0.0))

    def variance_removed(self, probes: Array, B: Array, pending: Array) -> Array:
        """(B,): how far an analysis at each of B would lower the variance, in the mean over the `probes`.

        That is the integrated variance reduction, the mean over p of std(p)^2 correlation(p, b)^2.
        """
        return (self.std(probes) ** 2).sum(axis=1) @ self.correlation(probes, B, pending) ** 2 / len(probes)

    def lengths(self, x: Array) -> Array:
        """(n,): how far each input must move from x to make a large difference."""
        return np.maximum(np.abs(x), 1.0)

    def with_site(self, x: Array) -> "Posterior":
        """The same posterior with a Voronoi cell of its own for the point x, if it has cells."""
        return self

    def given_feeds(self) -> "Posterior":
        """The same posterior with only the error that is left once the stages that feed it have been run."""
        return self


class Joined(Posterior):
    """Posteriors side by side. Each of the `parts` pairs the places of some responses with their own."""

    def __init__(self, parts: Sequence[tuple[Array, Posterior]]) -> None:
        self._parts = parts
        self._order = np.argsort(np.concatenate([places for places, _ in parts]))
        self.valley = next((part.valley for _, part in reversed(parts) if part.valley is not None), None)

    def mean(self, X: Array) -> Array:
        return np.hstack([part.mean(X) for _, part in self._parts])[:, self._order]

    def quantiles(self, X: Array) -> Quantiles:
        parts = [(places, part.quantiles(X)) for places, part in self._parts]

        def at(deviates: Array) -> Array:
            deviates = np.broadcast_to(deviates, (*deviates.shape[:2], len(self._order)))
            return np.dstack([own(deviates[..., places]) for places, own in parts])[..., self._order]

        return at

    def linearize(self, x: Array) -> tuple[Array, Array]:
        values, slopes = zip(*(part.linearize(x) for _, part in self._parts), strict=True)
        return np.concatenate(values)[self._order], np.vstack(slopes)[self._order]

    def branches(self, x: Array) -> list[Branches]:
        found = ((places, own) for places, part in self._parts for own in part.branches(x))
        return [own._replace(column=int(places[own.column])) for places, own in found]

    def regimes(self, X: Array) -> dict[int, Array]:
        return {int(places[k]): own for places, part in self._parts for k, own in part.regimes(X).items()}

    def with_site(self, x: Array) -> Posterior:
        return Joined([(places, part.with_site(x)) for places, part in self._parts])

    def given_feeds(self) -> Posterior:
        return Joined([(places, part.given_feeds()) for places, part in self._parts])
