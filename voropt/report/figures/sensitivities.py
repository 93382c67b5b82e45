"""A row for each response: its Sobol indices, and the main effects of the variables that matter most."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from optimizers.modelling.space import DesignSpace
from optimizers.modelling.whole_box.sensitivities import Sensitivities
from problems.problem import Problem
from problems.variables import Real, is_named
from voropt.report.figures import style
from voropt.report.numbers.axes import free_axes

MOST_ROWS, MOST_BARS, MOST_EFFECTS = 12, 10, 4  # the variables shown are those that matter most
_NAMES, _BARS, _SCALE, _GAP, _TOP, _BETWEEN = 1.45, 2.1, 0.95, 0.36, 0.75, 1.0  # inches


@style.styled
def draw_sensitivities(found: Sensitivities, rows: Sequence[int] | None = None) -> Figure:
    rows = list(range(len(found.responses)) if rows is None else rows)[:MOST_ROWS]
    axes = free_axes(DesignSpace(Problem(None, found.free).without_default_objective(), logarithmic=False))
    columns, effect = min(len(axes), MOST_EFFECTS), cache(found.main_effect)
    height = max(1.3, 0.19 * min(len(axes), MOST_BARS))
    left = _NAMES + _BARS + _SCALE
    gap = max(_GAP, style.gap_between(axes))
    width = min((style.WIDTH - left) / columns - gap, 2.6)
    figure = style.Picture((style.WIDTH, _TOP + len(rows) * (height + _BETWEEN) - 0.25))
    for k, row in enumerate(rows):
        top, order = _TOP + k * (height + _BETWEEN), np.argsort(-found.indices[1].value[row], kind="stable")
        _draw_bars(style.place_panel(figure, _NAMES, top, _BARS, height), found, row, order[:MOST_BARS])
        window = style.padded(np.concatenate([effect(place)[1][:, row] for place in order[:columns]]), 0.1)
        for column, place in enumerate(order[:columns]):
            panel = style.place_panel(figure, left + column * (width + gap), top, width, height)
            axis, (codes, means) = axes[place], effect(place)
            line = "-" if isinstance(axis.variable, Real) else "o" if is_named(axis.variable) else "o-"
            panel.plot(
                codes, means[:, row], line, color=style.BLUE, linewidth=1.5, markersize=4, clip_on=False
            )
            panel.set_ylim(window)
            style.variable_ticks(panel, "x", axis, 3)
            panel.set_xlabel(
                style.label(axis.name, int(14 * width), 2, found.units.of(axis.name)), fontsize=8.5
            )
            style.number_ticks(panel.yaxis, 3)
            panel.grid(axis="y")
            panel.tick_params(labelleft=not column)
            mean = style.label(f"mean {found.responses[row]}", 20, 2, found.units.of(found.responses[row]))
            panel.set_ylabel("" if column else mean, fontsize=8.5)
    entries: dict[str, Artist] = {
        "alone (first order)": Patch(color=style.BLUE),
        "with interactions (total)": Patch(color=style.SKY),
        "interval of the total": style.key(style.INK, line="-", linewidth=1),
        "main effect": style.key(style.BLUE, line="-"),
    }
    style.legend_above(figure, entries)
    return figure


def _draw_bars(panel: Axes, found: Sensitivities, row: int, order: np.ndarray) -> None:
    (first, total), places, names = found.indices, np.arange(len(order)), list(found.free)
    panel.barh(places, total.value[row, order], 0.7, color=style.SKY)
    panel.barh(places, first.value[row, order], 0.7, color=style.BLUE)
    panel.hlines(places, total.low[row, order], total.high[row, order], style.INK, linewidth=1)
    panel.set_yticks(places, [style.label(names[place], 20) for place in order])
    panel.set_xticks([0, 0.25, 0.5, 0.75, 1], ["0", "0.25", "0.5", "0.75", "1"])
    panel.set(xlim=(0, 1), ylim=(len(order) - 0.4, -0.6))
    panel.set_xlabel("share of the variance", fontsize=8.5)
    panel.tick_params(axis="y", length=0)
    poor = "" if row in found.meaningful else " (the model is too poor)"
    colour = style.VERMILION if poor else style.INK
    panel.set_title(style.label(found.responses[row], 60) + poor, loc="left", fontweight="bold", color=colour)
