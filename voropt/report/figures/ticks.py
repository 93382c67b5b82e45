"""Ticks that have room for their labels, which are all in one style."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.ticker import Formatter, Locator, LogLocator, MaxNLocator

from problems.arrays import Array
from voropt.report.text import ticks

LETTER, LINE, SPACE = 5.1, 11.0, 5.0  # points: a digit's width, a label's height, and the gap between labels


def with_room(places: Array, texts: Sequence[str], across: bool) -> list[int]:
    """Which labels fit at their `places`, in points. An earlier one is preferred to a later one."""
    sizes = np.array([LETTER * len(text) + SPACE if across else LINE for text in texts])
    kept: list[int] = []
    for k, place in enumerate(places):
        if (np.abs(places[kept] - place) >= (sizes[kept] + sizes[k]) / 2).all():
            kept.append(k)
    return sorted(kept)


class OneStyle(Formatter):
    def __call__(self, value: float, pos: int | None = None) -> str:
        return ticks([value])[0]

    def format_ticks(self, values: Any) -> list[str]:
        return ticks(values)


class Spaced(Locator):
    """About `count` round numbers, or fewer if their labels would touch. `values` may be given instead."""

    def __init__(self, count: int, values: Array | None = None) -> None:
        self._count, self._values = count, values

    def __call__(self) -> Any:
        axis: Any = self.axis
        low, high = sorted(axis.get_view_interval())
        scale, across = axis.get_transform(), axis.axis_name == "x"
        ends = scale.transform(np.array([low, high]))
        length = axis.axes.bbox.size[int(not across)] * 72 / axis.axes.figure.dpi

        def fitting(values: Array) -> Array:
            places = (scale.transform(values) - ends[0]) / (ends[1] - ends[0]) * length
            return values[with_room(places, ticks(values), across)]

        if self._values is not None:
            return fitting(self._values)
        if axis.get_scale() == "asinh":
            powers = 10.0 ** np.arange(np.ceil(np.log10(scale.linear_width)), np.log10(max(-low, high)))
            powers = powers[:: -max(1, -(-len(powers) // self._count))]
            return np.sort(fitting(_within(np.r_[0.0, np.outer(powers, [1, -1]).ravel()], low, high)))
        return self._even(_logarithmic if axis.get_scale() == "log" else _linear, low, high, fitting)

    def _even(
        self,
        offer: Callable[[float, float, int], Array],
        low: float,
        high: float,
        fitting: Callable[[Array], Array],
    ) -> Array:
        """Thinning would leave uneven steps, so coarser ones are tried first."""
        for count in range(self._count, 0, -1):
            values = offer(low, high, count)
            if len(kept := fitting(values)) == len(values):
                break
        return kept


def _within(values: Any, low: float, high: float) -> Array:
    values, slack = np.asarray(values, float), 1e-9 * (high - low)
    return values[(values >= low - min(slack, 1e-9 * abs(low))) & (values <= high + slack)]


def _linear(low: float, high: float, count: int) -> Array:
    return _within(MaxNLocator(count, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high), low, high)


def _logarithmic(low: float, high: float, count: int) -> Array:
    decades = np.log10(high / low)
    if decades > count:
        step = int(np.ceil(decades / (count + 0.5)))
        powers = np.arange(np.ceil(np.log10(low) / step), np.floor(np.log10(high) / step) + 1)
        return 10.0 ** (step * powers)
    choices = ((1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3))
    subs = next((steps for steps in choices if decades * len(steps) <= count + 1), (1,))
    values = _within(LogLocator(subs=subs, numticks=99).tick_values(low, high), low, high)
    return values if len(values) > 1 or decades > 1 else _linear(low, high, count)
