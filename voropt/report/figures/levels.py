"""The levels of a fidelity: cheap values against true ones, and each response as the mesh is refined."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from optimizers.modelling.richardson import CONVERGING
from optimizers.record.spending import level_in_words
from optimizers.results.levels import Agreement, Refinement
from problems.problem import Problem
from voropt.report.figures import style
from voropt.report.text import number

MOST_PANELS = 12  # three rows; the tables beside them have every response
_MARKS = ((style.ORANGE, "^"), (style.BLUE, "o"), (style.GREEN, "s"), (style.PURPLE, "D"))


@style.styled
def draw_agreement(problem: Problem, agreements: Sequence[Agreement]) -> Figure:
    assert problem.levels
    names = list(dict.fromkeys(one.response for one in agreements))[:MOST_PANELS]
    figure, panels = _panels(len(names))
    entries: dict[str, Artist] = {}
    for panel, name in zip(panels, names, strict=True):
        own = [one for one in agreements if one.response == name]
        ends = style.padded(np.concatenate([np.ravel(one.pairs) for one in own]), 0.1)
        panel.plot(ends, ends, color=style.GREY, linewidth=0.8)
        for one in own:
            colour, marker = _MARKS[problem.levels.levels.index(one.level) % len(_MARKS)]
            panel.plot(*one.pairs[::-1], marker, color=colour, markersize=4.5, markeredgewidth=0, alpha=0.8)
            entries[style.label(level_in_words(problem, one.level), 30)] = style.key(colour, marker)
        panel.set(xlim=ends, ylim=ends, xlabel="at the true level")
        panel.set_title(style.label(name, 24, unit=problem.units.of(name)))
        for axis in (panel.xaxis, panel.yaxis):
            style.number_ticks(axis)
    panels[0].set_ylabel("at the cheap level")
    style.legend_above(figure, entries | {"the same": style.key(style.GREY, line="-", linewidth=0.8)})
    return figure


@style.styled
def draw_refinement(problem: Problem, refinements: Sequence[Refinement]) -> Figure:
    """Across is the spacing, or 1 / count, so that the exact solution lies at the right edge."""
    figure, panels = _panels(len(shown := refinements[:MOST_PANELS]))
    entries: dict[str, Artist] = {"analysed": style.key(style.BLUE, "o")}
    for panel, one in zip(panels, shown, strict=True):
        h, true = one.spacings / one.spacings[0], one.values[-1]
        panel.plot(h, one.values, "o", color=style.BLUE, zorder=3)
        if one.state == CONVERGING:
            along = np.linspace(0, 1, 200) ** 3  # dense near 0, where a low order bends sharply
            curve = one.extrapolated + (true - one.extrapolated) * (along / h[-1]) ** one.order
            panel.plot(along, curve, "--", color=style.GREY, linewidth=1)
            panel.plot(0, one.extrapolated, "D", color=style.VERMILION, markerfacecolor="white", zorder=3)
            entries["extrapolated"] = style.key(style.VERMILION, "D", "--", markerfacecolor="white")
        else:
            panel.plot(h, one.values, color=style.BLUE, linewidth=0.8)
        labels = [*(number(level, 4) for level in one.levels), "∞" if one.levels[0] < one.levels[-1] else "0"]
        panel.set_xticks([*h, 0], _apart([*h, 0], labels))
        panel.set(
            xlim=(1.08, -0.08),
            xlabel=style.label(problem.fidelity, 24, unit=problem.units.of(problem.fidelity or "")),
        )
        panel.set_ylim(style.padded([*one.values, one.extrapolated], 0.1))
        panel.set_title(f"{style.label(one.label, 16, unit=problem.units.of(one.response))}: {one.state}")
        style.number_ticks(panel.yaxis)
    style.legend_above(figure, entries)
    return figure


def _apart(places: Sequence[float], labels: Sequence[str]) -> list[str]:
    """A label that would touch the one before it drops by a line, or by two."""
    ends, found = [np.inf] * 3, []
    for place, label in zip(places, labels, strict=True):
        half = 0.027 * (len(label) + 1)  # of the panel's width
        line = next((k for k, end in enumerate(ends) if place + half <= end), 0)
        ends[line] = place - half
        found.append("\n" * line + label)
    return found


def _panels(count: int) -> tuple[Figure, list[Axes]]:
    columns = 3 if count in (1, 2, 3, 5, 6, 9) else 4
    return style.panel_grid(count, columns, ((style.WIDTH - 0.4) / columns, 2.7), (0.7, 0.1, 0.2, 0.65))
