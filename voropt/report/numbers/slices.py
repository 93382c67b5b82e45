"""Quantities along one variable, with the others held at the best design."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from optimizers.modelling.fitted import DRAWS
from problems.arrays import Array
from voropt.report.numbers.axes import Axis
from voropt.report.numbers.kinks import kinks_among
from voropt.report.numbers.landscape import Landscape
from voropt.report.numbers.quantities import Quantity, excess

POINTS = 41  # smooth enough in a small panel, and each costs draws of every model
ON_THE_SLICE = 1e-6  # of each other range: equal but for rounding


@dataclass(frozen=True)
class Curve:
    """A prediction, its 90 % band and its limit along a slice; and what the analyses on the slice gave.

    `broken` (K, 2) holds the stretches where a constraint is broken: this one, or for other quantities any.
    `kinks` holds the codes at which a response that the quantity uses changes its regime.
    """

    value: Array
    low: Array
    high: Array
    limit: Array
    analysed: Array
    broken: Array
    kinks: Array


@dataclass(frozen=True)
class Slice:
    """`stepped` if `codes` are all that the variable allows.  `analysed` are the samples' codes on it."""

    axis: Axis
    codes: Array
    stepped: bool
    analysed: Array
    curves: list[Curve]


def slice_along(landscape: Landscape, axis: Axis, quantities: Sequence[Quantity]) -> Slice:
    levels, here = axis.levels(POINTS), landscape.u[axis.place]
    close = np.clip(here + np.array([-0.01, -0.002, 0.0, 0.002, 0.01]), 0, 1)
    u = np.unique(np.r_[np.linspace(0, 1, POINTS), close]) if levels is None else axis.unit(levels)
    x = landscape.section([axis], u[:, None])
    values, drawn = landscape.predict(x), landscape.draw(x)
    samples = landscape.approximate.samples
    aside = np.delete(np.abs(samples.u - landscape.u), axis.place, axis=1).max(axis=1, initial=0.0)
    on_slice = (aside < ON_THE_SLICE) & (samples.u[:, axis.place] != here)
    curves, worst = [], landscape.worst_excess(values)
    crossings = [(name, _zeros(u, lead)) for name, lead in kinks_among(landscape, x) if levels is None]
    for quantity in quantities:
        value, limit = quantity.with_limit(values)
        low, high = np.quantile(quantity(drawn).reshape(DRAWS, -1), [0.05, 0.95], axis=0, method="hazen")
        analysed = quantity(landscape.analysed())[on_slice] if on_slice.any() else np.empty(0)
        own = quantity.constraint
        signed = worst if own is None else np.zeros(len(u)) if own.equality else excess(own, values)
        broken = axis.code(_stretches(u, signed, levels is not None))
        kinks = axis.code(np.array([at for name, own in crossings if name in quantity.names for at in own]))
        curves.append(Curve(value, np.fmin(low, value), np.fmax(high, value), limit, analysed, broken, kinks))
    return Slice(axis, x[:, axis.column], levels is not None, samples.x[on_slice, axis.column], curves)


def _zeros(u: Array, signed: Array) -> Array:
    turns = np.flatnonzero(np.abs(np.diff(np.sign(signed))) > 1)
    return u[turns] + signed[turns] / (signed[turns] - signed[turns + 1]) * np.diff(u)[turns]


def _stretches(u: Array, signed: Array, stepped: bool) -> Array:
    """Starts and ends (K, 2) of where `signed` is positive. Between steps, the change comes half way."""
    broken = signed > 0
    turns = np.flatnonzero(broken[:-1] != broken[1:])
    share = 0.5 if stepped else signed[turns] / (signed[turns] - signed[turns + 1])
    crossings = u[turns] + share * (u[turns + 1] - u[turns])
    return np.r_[[0.0] * int(broken[0]), crossings, [1.0] * int(broken[-1])].reshape(-1, 2)
