"""Response transforms, all of the form w = asinh((y - pole) / width).

A wide one is the identity. A narrow one with its pole outside the data is a shifted logarithm, which
undoes ``stress - limit`` in any units. Unlike a logarithm it is defined everywhere.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

_GAPS = 10.0 ** np.array([-5.0, -4.0, -3.25, -2.5, -2.0, -1.5, -1.0, -0.5, 0.0])  # in ranges of the data
_NATURAL_POLES = np.array([0.0, -1.0, 1.0])  # of y itself, y / limit - 1 and 1 - y / limit
_SHARP = 1e-6
_WIDE = 1e4

SHIFTED_COST = 5.0  # what a pole fitted to the data must gain in log likelihood


class Warp(NamedTuple):
    """Arrays that broadcast against the responses."""

    pole: np.ndarray
    width: np.ndarray

    def forward(self, y: np.ndarray) -> np.ndarray:
        return np.arcsinh((y - self.pole) / self.width)

    def inverse(self, w: np.ndarray) -> np.ndarray:
        return self.pole + self.width * np.sinh(np.clip(w, -100.0, 100.0))

    def stretch(self, y: np.ndarray) -> np.ndarray:
        """dy/dw."""
        return np.hypot(y - self.pole, self.width)


class Candidates(NamedTuple):
    """W transforms for each of R responses, (R, W). A shifted logarithm has its pole `gap` beyond `edge`."""

    edge: np.ndarray
    gap: np.ndarray
    width: np.ndarray
    cost: np.ndarray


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


def identity_and_logarithm(y: np.ndarray, change: np.ndarray) -> tuple[Warp, np.ndarray]:
    """Both transforms (2, R) for y (N, R), which may change by `change` (R,); and where each applies."""
    span = np.ptp(y, axis=0) + change
    one_signed = (y > 0).all(axis=0) | (y < 0).all(axis=0)
    narrow = np.where(one_signed, _SHARP * np.abs(y).min(axis=0), 1.0)
    warps = Warp(
        np.array([y[0], np.zeros_like(span)]), np.array([_WIDE * np.where(span > 0, span, 1.0), narrow])
    )
    return warps, np.array([np.ones_like(one_signed), one_signed])
