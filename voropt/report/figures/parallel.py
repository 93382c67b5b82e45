"""Parallel coordinates: every analysed design as a line across the variables."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from scipy.stats import rankdata

from optimizers.modelling.space import DesignSpace
from optimizers.record.spending import short_label
from problems.variables import is_named
from voropt.report.errors import ReportError
from voropt.report.figures import style
from voropt.report.numbers.axes import Axis, free_axes
from voropt.report.numbers.run import Run
from voropt.report.numbers.sites import find_sites
from voropt.report.text import ticks

MOST_AXES = 40  # a quarter of an inch apart, which an upright label needs


@style.styled
def draw_parallel(run: Run, axes: Sequence[Axis] = ()) -> Figure:
    space = DesignSpace(run.problem)
    axes, sites = axes or free_axes(space)[:MOST_AXES], find_sites(run, space)
    short = find_sites(run, space, short=True).u[:, [axis.place for axis in axes]]
    if len(axes) < 2 or not len(sites.u) + len(short):
        raise ReportError("Parallel coordinates need at least two variables and one analysis.")
    heights = sites.u[:, [axis.place for axis in axes]]
    lines = np.dstack([np.broadcast_to(np.arange(len(axes)), heights.shape), heights])
    figure = style.Picture((style.WIDTH, 4.8), layout="constrained")
    panel = figure.subplots()
    alpha = float(np.clip(12 / np.sqrt((len(lines) + len(short)) * len(axes)), 0.06, 0.6))

    def draw(rows: np.ndarray, **look: object) -> None:
        collection = LineCollection(list(lines[rows]), rasterized=heights.size > 3000, **look)  # type: ignore[arg-type]
        panel.add_collection(collection)

    entries: dict[str, Artist] = {}
    if len(short):
        look: dict[str, Any] = {
            "linewidth": 0.8,
            "alpha": alpha,
            "rasterized": short.size > 3000,
            "zorder": 1,
        }
        panel.plot(short.T, color=style.ORANGE, linestyle="--", **look)
        entries[short_label(run.problem)] = style.key(style.ORANGE, line="--")
    for text, rows, colour, dash in (
        ("infeasible", sites.infeasible, style.FAINT, "-"),
        ("a part as made", ~(sites.feasible | sites.infeasible | sites.failed), style.SKY, "--"),
        ("failed", sites.failed, style.PURPLE, ":"),
    ):
        if rows.any():
            draw(rows, colors=colour, linestyles=dash, linewidths=0.9, alpha=alpha)
            entries[text] = style.key(colour, line=dash)
    if not run.problem.has_objective:
        draw(sites.feasible, colors=style.BLUE, linewidths=0.9, alpha=alpha)
        entries["feasible" if run.problem.constraints else "analysed"] = style.key(style.BLUE, line="-")
    elif sites.feasible.any():
        # Coloured by rank: most designs of a converged run have nearly the same objective.
        rows = np.flatnonzero(sites.feasible)
        rows = rows[np.argsort(-run.problem.sign * sites.fun[rows])]
        colours = ListedColormap(colormaps["viridis"](np.linspace(0.92, 0, 128)))
        merit = (rankdata(-run.problem.sign * sites.fun[rows]) - 0.5) / len(rows)
        fade = alpha + (0.9 - alpha) * merit ** (1 + len(rows) / 20)
        draw(rows, colors=colours(merit, fade), linewidths=1.1)
        bar = figure.colorbar(ScalarMappable(cmap=colours), ax=panel, pad=0.01, aspect=30)
        picks = np.unique(np.linspace(0, len(rows) - 1, 5).round().astype(int))
        bar.set_ticks(list(merit[picks]), labels=ticks(float(f"{v:.5g}") for v in sites.fun[rows][picks]))
        objective = style.label(run.objective_label, 30, unit=run.objective_unit)
        bar.set_label(f"{objective} of the feasible designs, by rank")
    if run.result is not None and run.problem.has_objective:
        draw(sites.number == run.result.number, colors=style.VERMILION, linewidths=2.6)
        entries[run.best_label] = style.key(style.VERMILION, line="-", linewidth=2.6)

    upright = max(_ruler(panel, k, axis, crowded=len(axes) > 12) for k, axis in enumerate(axes))
    room = max(0.06, 0.022 * (upright + 1))
    names = [style.label(axis.name, 22 + len(axis.symbol), unit=axis.symbol) for axis in axes]
    panel.set_xticks(range(len(axes)), names, fontsize=9)
    if max(map(len, names)) * len(names) > 100:
        panel.set_xticks(range(len(axes)), names, rotation=50, ha="right", rotation_mode="anchor", fontsize=8)
    margin = 0.03 * len(axes)
    panel.set(xlim=(-margin, len(axes) - 1 + margin), ylim=(-room, 1 + room), yticks=[])
    panel.tick_params(length=0)
    panel.spines[:].set_visible(False)
    style.legend_above(figure, entries)
    return figure


def _ruler(panel: Axes, place: int, axis: Axis, crowded: bool) -> int:
    """One upright axis, with its bounds at the ends, and round values or names along it.

    Returns the length of the longest bound that had to be turned upright, or 0.
    """
    panel.plot([place, place], [0, 1], color=style.INK, linewidth=0.7)
    size, named = 6.5 if crowded else 7.5, is_named(axis.variable)
    (codes, texts), upright = axis.ticks(5), 0
    if not named:
        bounds = [float(f"{bound:.{3 if crowded else 6}g}") for bound in (axis.lower, axis.upper)]
        lower, upper, *texts = ticks([*bounds, *codes])
        if crowded and (longest := max(len(lower), len(upper))) > 3:
            upright = longest
        for height, text, side in ((-0.015, lower, "top"), (1.015, upper, "bottom")):
            panel.text(place, height, text, fontsize=size, ha="center", va=side, rotation=90 * bool(upright))
    box = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.8}
    for height, text in zip(axis.unit(codes), texts, strict=True):
        if named or (not crowded and 0.04 < height < 0.96):
            panel.text(place, height, style.label(text, 12), size=size, ha="center", va="center", bbox=box)
    return upright
