"""The main effects and interactions of a factorial plan, and the curves of a sweep."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from problems.arrays import Array
from problems.variables import is_named
from voropt.report.figures import style
from voropt.report.numbers.effects import Effect, Effects
from voropt.report.numbers.quantities import Quantity
from voropt.report.text import number

COLUMNS, MOST_VARIABLES = 6, 24  # a panel stays over an inch wide; the table has the other variables
MOST_PAIRS = 3  # for each quantity: the weaker interactions are in the table
_LEFT, _TOP, _GAP, _HEIGHT, _BELOW = 1.25, 0.15, 0.35, 1.05, 0.6  # inches
_LINES = tuple(zip((style.BLUE, style.ORANGE, style.GREEN, style.PURPLE, style.INK), "os^Dv", strict=True))


def draw_main(effects: Effects) -> list[Figure]:
    names = list(effects.levels)[:MOST_VARIABLES]
    pages = -(-len(names) // COLUMNS)
    columns = -(-len(names) // pages)
    return [
        _draw_page(effects, names[k : k + columns], max(columns, 2)) for k in range(0, len(names), columns)
    ]


@style.styled
def _draw_page(effects: Effects, names: list[str], columns: int) -> Figure:
    """A row of panels has one scale on every page, so that the steepest line is the largest effect."""
    width, rows = (style.WIDTH - _LEFT) / columns - _GAP, len(effects.quantities)
    figure = style.Picture((style.WIDTH, _TOP + rows * (_HEIGHT + _GAP) - _GAP + _BELOW))
    for row, quantity in enumerate(effects.quantities):
        means = {name: effects.main(quantity, name).means for name in effects.levels}
        limit = effects.limits[quantity.label]
        window = style.padded(np.concatenate([*means.values(), [limit]]), 0.1)
        for column, name in enumerate(names):
            left, top = _LEFT + column * (width + _GAP), _TOP + row * (_HEIGHT + _GAP)
            panel = style.place_panel(figure, left, top, width, _HEIGHT)
            _draw_line(panel, effects, name, means[name], *_LINES[0])
            panel.set_ylim(window)
            if np.isfinite(limit):
                panel.axhline(limit, color=style.VERMILION, linestyle="--", linewidth=1.1)
            if column:
                panel.set_yticks([])
            else:
                _name_quantity(panel, quantity, width)
            if row < rows - 1:
                panel.set_xlabel("")
                panel.tick_params(labelbottom=False)
    return figure


@style.styled
def draw_interactions(effects: Effects, found: list[tuple[Quantity, list[Effect]]]) -> Figure:
    cell, height = (style.WIDTH - _LEFT) / MOST_PAIRS, _HEIGHT + _BELOW + 0.15
    width = cell - 1.35  # the rest is for a legend
    figure = style.Picture((style.WIDTH, _TOP + len(found) * height))
    for row, (quantity, pairs) in enumerate(found):
        window = style.padded(np.concatenate([pair.means.ravel() for pair in pairs[:MOST_PAIRS]]), 0.1)
        for column, pair in enumerate(pairs[:MOST_PAIRS]):
            panel = style.place_panel(figure, _LEFT + column * cell, _TOP + row * height, width, _HEIGHT)
            across, other = pair.names
            levels = effects.levels[other]
            some = np.unique(np.linspace(0, len(levels) - 1, len(_LINES)).round().astype(int))
            for k, line in zip(some, _LINES, strict=False):
                _draw_line(panel, effects, across, pair.means[:, k], *line, _text(levels[k]))
            title = style.label(other, 12)
            panel.legend(
                title=title, loc="center left", bbox_to_anchor=(1, 0.5), fontsize=8, title_fontsize=8.5
            )
            panel.set_ylim(window)
            if column:
                panel.set_yticks([])
            else:
                _name_quantity(panel, quantity, width)
    return figure


def _draw_line(
    panel: Axes, effects: Effects, name: str, means: Array, colour: str, marker: str, label: str = ""
) -> None:
    problem, levels = effects.run.problem, effects.levels[name]
    variable = problem.variables[name]
    codes = np.arange(len(levels)) if (named := is_named(variable)) else np.array(levels, float)
    codes = np.log(codes) if getattr(variable, "log", False) else codes
    line = ":" if named else "-"
    panel.plot(codes, means, marker=marker, linestyle=line, color=colour, markersize=4, label=f" {label}")
    if not effects.is_factorial:
        at = levels.index(effects.grid.base[name])
        panel.plot(codes[at], means[at], "o", color=style.INK, markerfacecolor="none", markersize=9)
    ticked = (
        range(len(levels))
        if named or len(levels) < 3
        else (0, np.abs(codes - (codes[0] + codes[-1]) / 2).argmin(), -1)
    )
    panel.set_xticks([codes[k] for k in ticked], [_text(levels[k]) for k in ticked])
    panel.tick_params(axis="x", labelrotation=30 if named and len(levels) > 2 else 0)
    panel.set_xlim(style.padded(codes, 0.12))
    panel.set_xlabel(style.label(name, 18, 1, problem.units.of(name)), fontsize=8.5)


def _name_quantity(panel: Axes, quantity: Quantity, width: float) -> None:
    style.number_ticks(panel.yaxis, 3)
    panel.set_ylabel(style.label(quantity.label, 17, 3, quantity.unit), fontsize=8.5)
    panel.yaxis.set_label_coords(-0.62 / width, 0.5)


def _text(level: object) -> str:
    return style.label(number(level, 4), 10)
