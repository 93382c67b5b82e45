"""How far a model may be wrong between the levels of an input, where its table has no row."""

import numpy as np

from surrogate.core.arrays import Array, rms
from surrogate.core.blind_spots import LEVELS, BlindSpot, Predict
from surrogate.core.calibration import ROUND_OFF

STENCIL = 4  # levels that predict another: a polynomial through more would swing
OF_MISS = 0.4  # of the miss at a level that is left out, since the true gaps are half as wide
# Of an input's effect: what two levels may hide, as three hide an S-curve; and the fall with each more.
HIDDEN, HIDDEN_FALL = 0.2, 0.25
PEAK = 1.3  # an error is an arch over its gap, and a distance a triangle, which needs this to cover as much
FAR = 1e6  # ranges: the end of a box that has none


def between_levels(
    column: int, values: Array, lines: Array, predict: Predict, spread: Array
) -> list[BlindSpot]:
    """One for each gap between the rising `values` (k,). The outer gaps' errors also grow beyond them.

    The model is followed along the input through the designs `lines` (L, n). `spread` (outputs,) holds
    the outputs' standard deviations.
    """
    midway, gaps, spots = _midway(column, values, lines, predict, spread), np.diff(values), []
    for k, gap in enumerate(gaps):
        start = values[0] - FAR * np.ptp(values) * (k > 0)
        end = values[-1] + FAR * np.ptp(values) * (k < len(gaps) - 1)
        low, high = np.array([[start, values[k + 1]], [values[k], end]])[:, :, None] / gap
        spots.append(
            BlindSpot(LEVELS, np.array([column]), np.array([[1 / gap]]), low, high, 2 * PEAK * midway[k])
        )
    return spots


def _midway(column: int, values: Array, lines: Array, predict: Predict, spread: Array) -> Array:
    """(k - 1, outputs): the error in the middle of each gap, which has three parts.

    They are the miss of a polynomial through the other levels at one that is left out; the model's own
    departure midway from a polynomial through them all; and a share of the input's effect, for what so few
    levels can hide. A power law that every level bears out has only the second.
    """
    count, positive = len(values), values[0] > 0
    by_ratio = positive and _unevenness(np.log(values)) < _unevenness(values)
    t = np.log(values) if by_ratio else values
    middles = (t[1:] + t[:-1]) / 2
    places = np.r_[values, np.exp(middles) if by_ratio else middles]
    queries = np.tile(lines, (len(places), 1))
    queries[:, column] = np.repeat(places, len(lines))
    at, between = np.split(predict(queries).reshape(len(places), len(lines), -1), [count])
    departure = rms(between - _interpolated(t, at, middles), axis=1)
    effect = np.hypot(rms(np.ptp(at, axis=0)), spread / 2)
    midway = np.hypot(departure, HIDDEN * HIDDEN_FALL ** (count - 2) * effect)
    if count == 2:
        return midway
    misses = rms(_left_out(t, at), axis=1)
    misses = np.vstack([misses[:1], misses, misses[-1:]])
    midway = np.hypot(midway, OF_MISS * np.maximum(misses[1:], misses[:-1]))
    if not positive:
        return midway
    with np.errstate(all="ignore"):
        logs = np.log(at / at[:1])
        exact = (np.abs(_left_out(np.log(values), logs)) < ROUND_OFF).all(axis=(0, 1))
        law = at[:1] * np.exp(_interpolated(np.log(values), logs, np.log(places[count:])))
        return np.where(exact, rms(between - law, axis=1), midway)


def _unevenness(t: Array) -> float:
    return float(np.std(np.diff(t) / np.ptp(t)))


def _left_out(t: Array, values: Array) -> Array:
    """(k - 2, ...): each of the inner `values` (k, ...) at t (k,), less its prediction from the others."""
    inner = range(1, len(t) - 1)
    others = [_interpolated(np.delete(t, i), np.delete(values, i, axis=0), t[[i]])[0] for i in inner]
    return values[1:-1] - others


def _interpolated(t: Array, values: Array, places: Array) -> Array:
    """(places, ...): by Lagrange's polynomial through the `values` (k, ...) at the t (k,) about each."""
    weights = np.zeros((len(places), len(t)))
    for row, place in zip(weights, places, strict=True):
        first = max(min(int(np.searchsorted(t, place)) - STENCIL // 2, len(t) - STENCIL), 0)
        near = t[first : first + STENCIL]
        for i, node in enumerate(near):
            row[first + i] = np.prod((place - np.delete(near, i)) / (node - np.delete(near, i)))
    return np.tensordot(weights, values, 1)
