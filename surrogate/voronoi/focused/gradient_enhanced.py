"""The blend for samples that come with gradients.

Each local quadratic has its sample's exact value and gradient. Its curvature comes from the kernel
interpolant of all the values and gradients, in the intervening variables and the transform (none, or
a logarithm) that make those most likely. With d_j the offsets of its site from the samples, it is

    value + gradient.e + level |e|^2 + sum_j (d_j.e) (square_j d_j.e + cross_j b_j.e)

so no n x n matrix is formed, and hundreds of variables cost little.
"""

from copy import copy
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple, Self

import numpy as np

from surrogate.core.arrays import Array
from surrogate.core.box import Box
from surrogate.core.plain_data import PlainData
from surrogate.voronoi.focused.hermite import TREND, interpolate, profile
from surrogate.voronoi.focused.powers import Powers
from surrogate.voronoi.focused.warps import Warp, identity_and_logarithm
from surrogate.voronoi.geometry.weights import Cells

POWERS = np.array([1.0, 0.0, -1.0])  # the classical intervening variables: x, log x and 1 / x
LENGTHS = (1.0, 8.0, 200.0)  # l^2, in mean squared distances from the focus: from local to nearly quadratic


class _Quadratic(NamedTuple):
    """One site's quadratics for R responses: (R, n), (R,), (R, n), (R,), (R, N) and (R, N)."""

    site: np.ndarray
    value: np.ndarray
    gradient: np.ndarray
    level: np.ndarray
    square: np.ndarray
    cross: np.ndarray


@dataclass
class Shapes(PlainData):
    """What is chosen for each of R responses: its power, its l^2, and its transform's pole and width."""

    power: Array
    length: Array
    pole: Array
    width: Array


class GradientEnhancedBlend:
    """Responses y (N, R) and gradients (N, R, n) at distinct samples x (N, n), nearest the focus first."""

    def __init__(
        self, x: np.ndarray, y: np.ndarray, gradients: np.ndarray, box: Box, shapes: Shapes | None = None
    ) -> None:
        self.box = box
        self.cells = Cells(box.unit(x))
        self._powers = Powers(x, box)
        self._exponents = self._powers.exponents(np.repeat(POWERS[:, None], x.shape[1], axis=1))
        # Every power has the slope of the unit box at the focus.
        self._scale = np.where(self._powers.positive, x[0], 1.0) / box.slope(x[0])
        self.shapes = shapes = shapes or self._choose(x, y, gradients)
        self._power, self._length = np.abs(shapes.power[:, None] - POWERS).argmin(axis=1), shapes.length
        self.warp = Warp(shapes.pole, shapes.width)
        self._z, by_x = self._variables(x, self._power)
        warped = self.warp.forward(y)
        slopes = gradients / self.warp.stretch(y)[..., None]
        by_z = slopes / by_x.swapaxes(0, 1)
        self._interpolate(warped, by_z)
        self._local = [
            self._expand(self._z[:, k])._replace(value=warped[k], gradient=by_z[k]) for k in range(len(x))
        ]
        self._sites = self.cells.points
        self._bending = self._typical_bending(slopes * box.slope(x)[:, None])

    def to_data(self) -> dict[str, Any]:
        return {"shapes": self.shapes.to_data()}

    def with_site(self, x: np.ndarray) -> Self:
        """A copy in which the point x (n,), though no sample, has a cell and a quadratic too."""
        blend, first = copy(self), self._local[0]
        added = self._expand(self._variables(x[None], self._power)[0][:, 0])
        value = added.value + first.value + (first.gradient * added.site).sum(axis=1)
        blend._local = [*self._local, added._replace(value=value, gradient=added.gradient + first.gradient)]
        blend.cells = Cells(np.vstack([self.cells.points, self.box.unit(x)]))
        return blend

    def predict(self, x: np.ndarray) -> np.ndarray:
        """Responses (B, R) at x (B, n)."""
        return self.warp.inverse(self._warped(x))

    def linearize(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Responses (R,) and their gradients (R, n) at one point."""
        z, by_x = self._variables(x[None], self._power)
        warped, gradient = np.zeros(len(z)), np.zeros((len(z), len(x)))
        for site, weight, by_unit in zip(*self.cells.weights_and_gradients(self.box.unit(x)), strict=True):
            local = self._local[site]
            value, e, along, pulled = self._evaluate(local, z)
            share = 2 * local.square[:, None] * along + local.cross[:, None] * pulled
            slope = share.sum(axis=2, keepdims=True) * local.site[:, None] - share @ self._z
            slope += (local.cross[:, None] * along) @ self._b + 2 * local.level[:, None, None] * e
            warped += weight * value[:, 0]
            by_weight = value * by_unit / self.box.slope(x)
            gradient += weight * (local.gradient + slope[:, 0]) * by_x[:, 0] + by_weight
        return self.warp.undo(warped, gradient)

    def belief(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Transformed responses (B, R), and an error that grows as the squared distance to a sample."""
        squared = ((self.box.unit(x)[:, None] - self._sites) ** 2).sum(axis=2).min(axis=1)
        return self._warped(x), np.outer(squared, self._bending / 4)

    def _variables(self, x: np.ndarray, powers: np.ndarray | slice) -> tuple[np.ndarray, np.ndarray]:
        """For each of the chosen powers, the variables (P, B, n) and their derivatives by x."""
        features = self._powers.at(x, self._exponents)
        by_x = self._powers.by_variable(x, self._exponents, features)
        return (features * self._scale)[powers], (by_x * self._scale)[powers]

    def _warped(self, x: np.ndarray) -> np.ndarray:
        """The blend (B, R) of the transformed responses."""
        features = self._powers.at(x, self._exponents) * self._scale
        weights = self.cells.weights(self.box.unit(x))
        warped = np.zeros((len(x), len(self._power)))
        for site in np.flatnonzero(weights.any(axis=0)):
            rows = np.flatnonzero(weights[:, site])
            values = self._evaluate(self._local[site], features[:, rows][self._power])[0]
            warped[rows] += weights[rows, site, None] * values.T
        return warped

    def _evaluate(self, local: _Quadratic, z: np.ndarray) -> tuple[np.ndarray, ...]:
        """At z (R, B, n): the quadratics (R, B), e, and every d_j.e and b_j.e (R, B, N)."""
        e = z - local.site[:, None]
        along = e @ local.site[..., None] - e @ self._z.swapaxes(1, 2)
        pulled = e @ self._b.swapaxes(1, 2)
        value = local.value[:, None] + (e @ local.gradient[..., None])[..., 0]
        value += local.level[:, None] * np.einsum("rbn,rbn->rb", e, e)
        value += (along * (local.square[:, None] * along + local.cross[:, None] * pulled)).sum(axis=2)
        return value, e, along, pulled

    def _expand(self, z: np.ndarray) -> _Quadratic:
        """The interpolant's second-order expansion at z (R, n), less the tangent plane at the focus."""
        a, b, d = self._a, self._b, z[:, None] - self._z
        phi, first, second, third = profile((d * d).sum(axis=2), self._length[:, None])
        pulled = (b * d).sum(axis=2)
        level = first * a - 2 * second * pulled
        trend = (TREND / self._length)[:, None] * ((a[:, None] @ self._z)[:, 0] + b.sum(axis=1))
        value = (a * phi - 2 * first * pulled).sum(axis=1) + (trend * z).sum(axis=1)
        gradient = 2 * (level[:, None] @ d - first[:, None] @ b)[:, 0] + trend
        square = 2 * second * a - 4 * third * pulled
        return _Quadratic(z, value, gradient, level.sum(axis=1), square, -4 * second)

    def _choose(self, x: np.ndarray, y: np.ndarray, gradients: np.ndarray) -> Shapes:
        """The likeliest shapes. With one sample the power is the degree of homogeneity (Euler)."""
        warps, usable = identity_and_logarithm(y, np.abs(gradients[0] * self.box.slope(x[0])).sum(axis=1))
        responses, n = np.arange(y.shape[1]), x.shape[1]
        degree = gradients[0] @ (x[0] * self._powers.positive) / np.where(y[0] == 0, np.inf, y[0])
        powers = np.abs(degree[:, None] - POWERS).argmin(axis=1)
        lengths, kind = np.ones(len(responses)), np.zeros(len(responses), int)
        least = np.full(len(responses), np.inf)
        z, by_x = self._variables(x, slice(None if self._powers.positive.any() else 1))
        for transform, power in product(range(len(usable)), range(len(z) if len(x) > 1 else 0)):
            own = np.flatnonzero(usable[transform])
            warp = Warp(warps.pole[transform, own], warps.width[transform, own])
            stretch = warp.stretch(y[:, own])
            data = warp.forward(y[:, own]), gradients[:, own] / stretch[..., None] / by_x[power, :, None]
            change_of_units = (n + 1) * np.log(stretch[1:]).sum(axis=0) + np.log(by_x[power, 1:]).sum()
            for length in np.multiply(LENGTHS, (z[power, 1:] ** 2).sum(axis=1).mean()) if len(own) else ():
                cost = interpolate(z[power], *data, length)[2] + change_of_units
                better = cost < least[own]
                rows = own[better]
                least[rows], kind[rows], powers[rows], lengths[rows] = cost[better], transform, power, length
        return Shapes(POWERS[powers], lengths, warps.pole[kind, responses], warps.width[kind, responses])

    def _interpolate(self, warped: np.ndarray, by_z: np.ndarray) -> None:
        """Set the interpolant's a and b. Responses of one power and length share a factorisation."""
        self._a, self._b = np.zeros(self._z.shape[:2]), np.zeros(self._z.shape)
        for power, length in set(zip(self._power, self._length, strict=True)) if len(warped) > 1 else ():
            own = np.flatnonzero((self._power == power) & (self._length == length))
            self._a[own], self._b[own], _ = interpolate(self._z[own[0]], warped[:, own], by_z[:, own], length)

    def _typical_bending(self, slopes: np.ndarray) -> np.ndarray:
        """How fast the gradients (N, R, n) in the unit box turn between the focus and the other samples."""
        if len(slopes) == 1:
            return np.linalg.norm(slopes[0], axis=1)
        lengths = np.linalg.norm(self._sites[1:] - self._sites[0], axis=1)
        return np.median(np.linalg.norm(slopes[1:] - slopes[0], axis=2) / lengths[:, None], axis=0)
