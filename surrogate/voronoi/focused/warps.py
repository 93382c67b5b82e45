"""Response transforms, all of the form w = asinh((y - pole) / width).

A wide one is the identity. A narrow one with its pole outside the data is a shifted logarithm, which
undoes ``stress - limit`` in any units. Unlike a logarithm it is defined everywhere.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

_GAPS = 10.0 ** np.array([-5.0, -4.0, -3.25, -2.5, -2.0, -1.5, -1.0, -0.5, 0.0])  # in ranges of the data
_NATURAL_POLES = np.array([0.0, -1.0, 1.0])  # of y itself, y / limit - 1 and 1 - y / limit
_SHARP = 1e-6  # of the gap to the pole: at this width, asinh is a logarithm to twelve digits
_WIDE = 1e4  # of the data's range: at this width, asinh is a straight line to eight digits

_REACH = 100.0  # of w, beyond what a narrow width uses up: the square of such a response is still finite
_LARGEST_EXPONENT = 700.0  # sinh overflows at 710
SHIFTED_COST = 5.0  # what a pole fitted to the data must gain in log likelihood


class Warp(NamedTuple):
    """Arrays that broadcast against the responses."""

    pole: np.ndarray
    width: np.ndarray

    def forward(self, y: np.ndarray) -> np.ndarray:
        return np.arcsinh((y - self.pole) / self.width)

    @property
    def reach(self) -> np.ndarray:
        """The largest w that `inverse` follows."""
        return np.minimum(_REACH - np.log(np.minimum(np.maximum(self.width, 1e-300), 1.0)), _LARGEST_EXPONENT)

    def inverse(self, w: np.ndarray) -> np.ndarray:
        reach = self.reach
        return self.pole + self.width * np.sinh(np.minimum(np.maximum(w, -reach), reach))

    def stretch(self, y: np.ndarray) -> np.ndarray:
        """dy/dw."""
        return np.hypot(y - self.pole, self.width)

    def undo(self, w: np.ndarray, slopes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Responses (R,) and their gradients (R, n), from those of the transformed responses."""
        y = self.inverse(w)
        return y, slopes * self.stretch(y)[:, None]

    def by_row(self) -> "Warp":
        """The same transforms, for arrays whose last axis runs over the samples."""
        return Warp(self.pole[..., None], self.width[..., None])


class Candidates(NamedTuple):
    """W transforms for each of R responses, (R, W). A shifted logarithm has its pole `gap` beyond `edge`."""

    edge: np.ndarray
    gap: np.ndarray
    width: np.ndarray
    cost: np.ndarray

    def applied(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For y (R, N): the transformed differences (R, W, N - 1) from the first sample, and a cost (R, W).

        That is each transform's own, and sum log(dy/dw), which makes their likelihoods comparable.
        """
        warps = Warp(self.edge + self.gap, self.width).by_row()
        warped, stretches = warps.forward(y[:, None]), warps.stretch(y[:, None, 1:])
        return warped[..., 1:] - warped[..., :1], np.log(stretches).sum(axis=2) + self.cost

    def chosen(self, warp: np.ndarray) -> list[np.ndarray]:
        """The edge, gap and width (R,) of each response's transform number `warp` (R,)."""
        return [part[np.arange(len(warp)), warp] for part in self[:3]]


def candidate_warps(y: np.ndarray, levels: np.ndarray) -> Candidates:
    """Transforms worth trying on y (R, N). A level (R,), unless NaN, is a limit to keep in reach."""
    low, high = np.fmin(y.min(axis=1), levels)[:, None], np.fmax(y.max(axis=1), levels)[:, None]
    span = np.where(high > low, high - low, 1.0)
    below = low > _NATURAL_POLES
    natural_edge = np.where(below, low, high)
    natural_gap = _NATURAL_POLES - natural_edge
    unusable = ~(below | (high < _NATURAL_POLES)) | (np.abs(natural_gap) > _WIDE * span)
    natural_width = np.where(unusable, span, _SHARP * np.abs(natural_gap))
    kinds: list[tuple[Any, ...]] = [
        (y[:, :1], 0.0, _WIDE * span, 0.0),
        (natural_edge, natural_gap, natural_width, np.where(unusable, np.inf, 0.0)),
        (low, -span * _GAPS, _SHARP * span * _GAPS, SHIFTED_COST),
        (high, span * _GAPS, _SHARP * span * _GAPS, SHIFTED_COST),
    ]
    return Candidates(*np.concatenate([np.broadcast_arrays(*kind) for kind in kinds], axis=2))


def natural_only(warps: Callable[..., Candidates], y: np.ndarray, levels: np.ndarray) -> Candidates:
    """Those of the candidates that `warps` proposes whose poles are not fitted to the data."""
    return Candidates(*(part[:, : 1 + len(_NATURAL_POLES)] for part in warps(y, levels)))


def natural_warps(y: np.ndarray, value: float, level: float) -> tuple[Warp, np.ndarray]:
    """The identity over y (N,), and the natural logarithms about one `value`; and which reach the `level`."""
    gaps = value - _NATURAL_POLES
    usable = gaps * (np.nan_to_num(level, nan=value) - _NATURAL_POLES) > 0
    widths = np.r_[_WIDE * (np.ptp(y) or 1.0), np.where(usable, _SHARP * np.abs(gaps), 1.0)]
    return Warp(np.r_[value, _NATURAL_POLES], widths), np.r_[True, usable]


def identity_and_logarithm(y: np.ndarray, change: np.ndarray) -> tuple[Warp, np.ndarray]:
    """Both transforms (2, R) for y (N, R), which may change by `change` (R,); and where each applies."""
    span = np.ptp(y, axis=0) + change
    one_signed = (y > 0).all(axis=0) | (y < 0).all(axis=0)
    narrow = np.where(one_signed, _SHARP * np.abs(y).min(axis=0), 1.0)
    poles, widths = [y[0], np.zeros_like(span)], [_WIDE * np.where(span > 0, span, 1.0), narrow]
    return Warp(np.array(poles), np.array(widths)), np.array([np.ones_like(one_signed), one_signed])
