"""Monotone changes of variable in which a response is closer to linear.

Each map is exact on a window around the samples and continues along its tangent outside it. So it is
smooth, increasing and finite on the whole real line: the logarithm of a negative query or the exponential
of a wild prediction gives a number, never NaN or an overflow.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import boxcox, inv_boxcox

from surrogate.core.arrays import Array, Indices
from surrogate.core.bend import Bend
from surrogate.core.plain_data import PlainData

VARIABLE_POWERS = {"linear": 1.0, "log": 0.0, "reciprocal": -1.0}
RESPONSE_TRANSFORMS = ("none", "log", "sqrt", "asinh")
_RESPONSE_POWERS = {"log": 0.0, "sqrt": 0.5}
REACH = 1e3  # by default a map is exact up to this factor beyond the samples
TRUSTED_MISS = 0.25  # a fit that typically misses the largest value by this share may go on to twice it
BEND_SHARE = 0.2  # of the window: what a restrained map may still gain over its chord


@dataclass(frozen=True, eq=False)
class InterveningVariables(PlainData):
    """u_i = x_i, log x_i or 1/x_i (power 1, 0 or -1; any power between works), scaled to [0, 1].

    `low`, `high` and `power` have shape (n,). Every u_i increases with x_i, from 0 at `low` to 1 at `high`:
    u = 1 - B(x / high) / B(low / high), where B(r) = (r^power - 1) / power is Box and Cox's transform.
    """

    low: Array
    high: Array
    power: Array

    @classmethod
    def from_samples(cls, X: Array, kind: str | ArrayLike = "linear") -> Self:
        """Apply `kind`, a name or a power per column, to the positive columns of X; others stay linear."""
        power = VARIABLE_POWERS[kind] if isinstance(kind, str) else np.asarray(kind, dtype=float)
        low, high = X.min(axis=0), X.max(axis=0)
        return cls(low, high, np.where((low > 0) & (high > low), power, 1.0))

    def forward(self, X: Array) -> Array:
        """u(X), in the shape of X (..., n)."""
        curved, span, floor = self._scaling
        U = (X - self.low) / span
        if curved.size:
            value, _ = continued_power(X[..., curved] / self.high[curved], self.power[curved], floor, REACH)
            U[..., curved] = 1 + value / span[curved]
        return U

    def derivative(self, X: Array) -> Array:
        """du_i/dx_i, in the shape of X (..., n)."""
        curved, span, floor = self._scaling
        slopes = np.ones_like(X, dtype=float) / span
        _, slope = continued_power(X[..., curved] / self.high[curved], self.power[curved], floor, REACH)
        slopes[..., curved] *= slope / self.high[curved]
        return slopes

    @cached_property
    def _scaling(self) -> tuple[Indices, Array, Array]:
        """The columns that are not linear, each column's span, and where the former's powers turn straight.

        It is kept because optimisers call `forward` thousands of times on single points.
        """
        curved = np.flatnonzero(self.power != 1)
        span = np.where(self.high > self.low, self.high - self.low, 1.0)
        floor = self.low[curved] / self.high[curved]
        span[curved] = -boxcox(floor, self.power[curved])
        return curved, span, floor / REACH


@dataclass(frozen=True)
class ResponseTransform(PlainData):
    """An increasing map z(y) of r = (y - centre) / scale: r, log r, 2 (sqrt r - 1) or asinh r.

    A negative `scale` mirrors the map, so that -log(-y) serves a negative response. The map is exact for
    `floor` <= r <= `ceiling`. Methods work element-wise on any shape.

    With a `far_slope`, the inverse goes on beyond the ceiling along a `Bend`, whose gain is `bend`.
    """

    kind: str = "none"
    centre: float = 0.0
    scale: float = 1.0
    floor: float = 1e-100
    ceiling: float = 1e100
    far_slope: float = 0.0
    bend: float = 0.0

    def __post_init__(self) -> None:
        if self.kind not in RESPONSE_TRANSFORMS:
            raise ValueError(f"unknown transform {self.kind!r}")
        if (self.far_slope or self.bend) and min(self.far_slope, self.bend) <= 0:
            raise ValueError("a transform does not increase")

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> Self:
        return super().from_data({"far_slope": 0.0, "bend": 0.0, **data})  # version 1 has neither

    @classmethod
    def from_samples(cls, y: Array, kind: str = "none", reach: float = REACH) -> Self | None:
        """The transform for the values y (N,), free of their units; None if it does not apply to them.

        "log" and "sqrt" need every y on one side of 0. "asinh" is linear near the lowest y, and logarithmic
        beyond the median distance from it. "none" standardises.
        """
        if kind == "none":
            largest = float(np.abs(y).max()) or 1.0
            spread = float(np.std(y / largest)) if np.ptp(y) > 0 else 1.0
            return cls(kind, float(y.mean() if np.ptp(y) > 0 else y[0]), largest * spread)
        if np.ptp(y) == 0:
            return None
        centre = float(y.min()) if kind == "asinh" else 0.0
        offsets = y - centre
        size = np.abs(offsets)
        scale = float(np.median(size[size > 0]))
        ceiling = float(size.max()) / scale * reach
        if kind == "asinh":
            return cls(kind, centre, scale, -ceiling, ceiling)
        if offsets.min() <= 0 <= offsets.max():
            return None
        floor = float(size.min()) / scale / reach
        return cls(kind, centre, scale * float(np.sign(offsets[0])), floor, ceiling)

    def restrained(self, y: Array, misses: Array) -> Self:
        """The same map of the samples y, trusted beyond them only as far as held-out `misses` in z allow.

        A miss in z is multiplied by the steepest part of the inverse, so a rough fit of a logarithm can
        predict ten times the largest sample. Past the new ceiling the slope falls below that of the chord
        through the samples, the more so the rougher the fit: it overshoots less than an untransformed one.
        """
        if self.kind == "none":
            return self
        r = (y - self.centre) / self.scale
        miss = np.sqrt(np.mean(misses**2)) / (self._curve(r.max())[1] * r.max())
        reach = 1 + (TRUSTED_MISS / np.clip(miss, 1e-9, 1e3)) ** 2
        ends = np.array([r.min(), min(self.ceiling, reach * r.max())])
        return replace(
            self,
            floor=max(self.floor, -float(reach)),
            ceiling=float(ends[1]),
            far_slope=float((1 - 1 / reach) * np.ptp(ends) / np.ptp(self._curve(ends)[0])),
            bend=float(BEND_SHARE * np.ptp(ends)),
        )

    def forward(self, y: Array) -> Array:
        return np.sign(self.scale) * self._curve((y - self.centre) / self.scale)[0]

    def derivative(self, y: Array) -> Array:
        """dz/dy at y; always positive."""
        return self._curve((y - self.centre) / self.scale)[1] / abs(self.scale)

    def inverse(self, z: Array) -> Array:
        return self.centre + self.scale * self._inverse_curve(np.sign(self.scale) * z)[0]

    def inverse_derivative(self, z: Array) -> Array:
        """dy/dz at z; always positive."""
        return abs(self.scale) * self._inverse_curve(np.sign(self.scale) * z)[1]

    def _curve(self, r: Array) -> tuple[Array, Array]:
        """z(r) and dz/dr."""
        z, slope = self._tangent_curve(r)
        if not self.far_slope or not np.any(r > self.ceiling):
            return z, slope
        edge, bend = self._beyond_ceiling()
        beyond = bend.distance(np.maximum(r - self.ceiling, 0))
        return np.where(beyond > 0, edge + beyond, z), np.where(beyond > 0, 1 / bend.slope(beyond), slope)

    def _inverse_curve(self, z: Array) -> tuple[Array, Array]:
        """r(z) and dr/dz."""
        r, slope = self._tangent_inverse(z)
        if not self.far_slope or not np.any(r > self.ceiling):
            return r, slope
        edge, bend = self._beyond_ceiling()
        beyond = np.maximum(z - edge, 0)
        r = np.where(beyond > 0, self.ceiling + bend.rise(beyond), r)
        return r, np.where(beyond > 0, bend.slope(beyond), slope)

    def _beyond_ceiling(self) -> tuple[Array, Bend]:
        """z at the ceiling, and the curve that r(z) follows from there."""
        edge, slope = self._tangent_curve(np.array(self.ceiling))
        return edge, Bend(float(1 / slope), self.far_slope, self.bend)

    def _tangent_curve(self, r: Array) -> tuple[Array, Array]:
        """As `_curve`, but along the tangent beyond the ceiling too."""
        if self.kind == "none":
            return r, np.ones_like(r)
        if self.kind == "asinh":
            inside = np.clip(r, self.floor, self.ceiling)
            slope = 1 / np.hypot(1, inside)
            return np.arcsinh(inside) + slope * (r - inside), slope
        return continued_power(r, _RESPONSE_POWERS[self.kind], self.floor, self.ceiling)

    def _tangent_inverse(self, z: Array) -> tuple[Array, Array]:
        """As `_inverse_curve`, but along the tangent beyond the ceiling too."""
        if self.kind == "none":
            return z, np.ones_like(z)
        if self.kind == "asinh":
            inside = np.clip(z, np.arcsinh(self.floor), np.arcsinh(self.ceiling))
            r, slope = np.sinh(inside), np.cosh(inside)
        else:
            power = _RESPONSE_POWERS[self.kind]
            inside = np.clip(z, boxcox(self.floor, power), boxcox(self.ceiling, power))
            r = inv_boxcox(inside, power)
            slope = r ** (1 - power)
        return r + slope * (z - inside), slope


def continued_power(
    r: Array, power: Array | float, floor: Array | float, ceiling: float
) -> tuple[Array, Array]:
    """(r^power - 1) / power and its slope, continued along the tangent outside [floor, ceiling]."""
    inside = np.minimum(np.maximum(r, floor), ceiling)
    slope = inside ** (power - 1)
    return boxcox(inside, power) + slope * (r - inside), slope


def variable_candidates(X: Array, choice: str = "auto") -> list[InterveningVariables]:
    """The intervening variables to try on X, the plain ones first; just one unless `choice` is "auto"."""
    if choice != "auto":
        return [InterveningVariables.from_samples(X, choice)]
    linear, *curved = (InterveningVariables.from_samples(X, kind) for kind in VARIABLE_POWERS)
    return [linear, *(variables for variables in curved if (variables.power != 1).any())]


def response_candidates(y: Array, choice: str = "auto", reach: float = REACH) -> list[ResponseTransform]:
    """The transforms that apply to y (N,), "none" first. A named one that does not apply gives "none"."""
    kinds = RESPONSE_TRANSFORMS if choice == "auto" else (choice,)
    found = [t for kind in kinds if (t := ResponseTransform.from_samples(y, kind, reach=reach))]
    return found or response_candidates(y, "none")
