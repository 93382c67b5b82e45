"""The places where a response might do something that no analysis has seen.

A second way to fail, or another regime, sets in where some inputs together pass a threshold. That is a
half-space a.z > r, in the scatter's standard normal coordinates or in the unit box. Or it needs two or three
inputs each to pass its own, which is an orthant; or it is a resonance, in a band r < a.z < r + w. A fixed
sample of such places stands for them all: the share of it that holds no analysis is the chance that one of
them has been missed.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.special import ndtr, ndtri

from problems.arrays import Array

PLACES = 2000  # so that each pair of ten inputs has an orthant or two for each choice of their tails
MOST_TOGETHER = 6  # inputs in a half-space: with more, the directions are much like any others
BANDS, ORTHANTS = 0.15, 0.25  # their shares of the places; the rest are half-spaces
SIDES, THREE_SIDED = 3, 0.3  # the most of an orthant, and the share that have so many
BAND_WIDTH = 0.8  # standard deviations, which a resonance's skirts cover
CORNERS = 300  # candidates for a trial, the best of which lies in a third more places than the usual one
BEYOND = 0.25  # standard deviations by which a candidate that is made for one place lies inside it
# A corner with every input at r lies in a half-space at r for a fifth of all directions, however many
# inputs there are. A little farther is better still, but no input goes beyond a chance of 3e-7.
CORNER_LEVEL, FARTHEST_LEVEL = 1.2, 5.0
MOST_OWED = 40  # trials that are counted


@dataclass(frozen=True)
class Places:
    """Place k holds the z for which directions[k, s] . z > starts[k, s] on each side s.

    The `directions` (K, S, d) are unit vectors. A place's are orthogonal, but a band's two are opposite. A
    side that is not used has no direction, and starts at minus infinity.
    """

    directions: Array
    starts: Array
    is_band: Array

    def __len__(self) -> int:
        return len(self.starts)

    def part(self, chosen: Array) -> "Places":
        return Places(self.directions[chosen], self.starts[chosen], self.is_band[chosen])

    def depths(self, z: Array) -> Array:
        """(P, K): how far inside each place the points z (P, d) lie, which is negative outside it."""
        depths = z @ self.directions[:, 0].T - self.starts[:, 0]
        for directions, starts in zip(self.directions.swapaxes(0, 1)[1:], self.starts.T[1:], strict=True):
            used = np.isfinite(starts)
            depths[:, used] = np.minimum(depths[:, used], z @ directions[used].T - starts[used])
        return depths

    def hold(self, z: Array) -> Array:
        return np.asarray(self.depths(z) > 0)

    def feet(self, beyond: float = BEYOND) -> Array:
        """(K, d): the likeliest point of each, moved so far inside."""
        counted = np.isfinite(self.starts) & ~np.outer(self.is_band, np.arange(self.starts.shape[1]) > 0)
        along = np.where(counted, self.starts + beyond / np.sqrt(counted.sum(axis=1, keepdims=True)), 0.0)
        return np.einsum("ks,ksd->kd", along, self.directions)

    def grown(self, distances: Array) -> "Places":
        """With every side of each moved outward by its one of the `distances` (K,)."""
        return replace(self, starts=self.starts - distances[:, None])

    def chances(self) -> Array:
        """(K,): that each holds a standard normal z."""
        return np.where(self.is_band, 1 - ndtr(self.starts).sum(axis=1), ndtr(-self.starts).prod(axis=1))

    def with_half_space(self, direction: Array, start: float) -> "Places":
        is_first = np.arange(self.starts.shape[1]) == 0
        return Places(
            np.concatenate([self.directions, [np.outer(is_first, direction)]]),
            np.vstack([self.starts, np.where(is_first, start, -np.inf)]),
            np.append(self.is_band, False),
        )


def places(dimension: int, reach: float) -> Places:
    """Half-spaces that begin at the distance `reach`, orthants that are as likely, and nearer bands."""
    directions, shares, is_band = _sample(dimension)
    starts = -ndtri(ndtr(-reach) ** shares)
    nearer = np.linspace(0.3, 1, np.count_nonzero(is_band)) * (reach - BAND_WIDTH / 2)
    starts[is_band, :2] = np.c_[nearer, -nearer - BAND_WIDTH]
    return Places(directions, starts, is_band)


def edges(region: Array, share: float) -> Places:
    """Half-spaces that each cut this share off the region, which these points (P, d) fill evenly."""
    directions = _sample(region.shape[1])[0][-PLACES // 3 :, :1]
    starts = np.quantile(region @ directions[:, 0].T, 1 - share, axis=0)
    return Places(directions, starts[:, None] - 1e-9, np.zeros(len(starts), bool))  # a last value is inside


def trials_needed(clears: Array, odds: Array, aim: float) -> int:
    """To bring the sum of the places' `odds` (K,) down to the `aim`. Each candidate `clears` (C, K) some."""
    count = 0
    while odds.sum() > aim and count < MOST_OWED and (gains := clears @ odds).any():
        odds, count = odds * ~clears[gains.argmax()], count + 1
    return count


def corners(taken: Array, reach: float, rng: np.random.Generator) -> Array:
    """Points (C, d) with all the inputs in their tails together, or half of them; some opposite `taken`."""
    signs = np.vstack([rng.choice([-1.0, 1.0], (CORNERS, taken.shape[1])), -np.sign(taken[-CORNERS // 10 :])])
    sizes = rng.uniform(0.92, 1.0, signs.shape)  # so that no two are the same design
    partial = (rng.random(signs.shape) < 0.5) & (np.arange(len(signs)) < CORNERS // 2)[:, None]
    level = min(CORNER_LEVEL * reach, FARTHEST_LEVEL)
    return level * signs * np.where(partial, rng.random(signs.shape), sizes)


@lru_cache(maxsize=8)
def _sample(dimension: int) -> tuple[Array, Array, Array]:
    """Directions (K, S, d); each side's share (K, S) of the logarithm of the chance; and which are bands.

    The bands come first, each in one or two inputs, and then the orthants.
    """
    rng, order = np.random.default_rng(0), np.arange(PLACES) / PLACES
    is_band, is_orthant = order < BANDS, (order >= BANDS) & (order < BANDS + ORTHANTS)
    counts = rng.integers(1, np.minimum(np.where(is_band, 2, MOST_TOGETHER), dimension) + 1)
    counts = np.where(is_orthant, np.minimum(SIDES - (rng.random(PLACES) > THREE_SIDED), dimension), counts)
    ranks = rng.permuted(np.tile(np.arange(dimension), (PLACES, 1)), axis=1)
    weights = (ranks < counts[:, None]) * rng.choice([-1, 1], ranks.shape) * rng.uniform(0.3, 1, ranks.shape)
    on_side = (ranks * is_orthant[:, None])[:, None] == np.arange(SIDES)[:, None]
    directions = weights[:, None] * on_side
    sizes = np.linalg.norm(directions, axis=2)
    directions /= np.where(sizes > 0, sizes, 1.0)[..., None]
    directions[is_band, 1] = -directions[is_band, 0]
    return directions, sizes / sizes.sum(axis=1, keepdims=True), is_band
