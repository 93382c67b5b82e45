"""Hirokawa and Fujita's picture: cells, samples by rule, contours and the feasible region."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from optimizers.record.spending import short_label
from problems.arrays import Array
from voropt.report.figures import style
from voropt.report.numbers.axes import Axis
from voropt.report.numbers.cells import cell_edges
from voropt.report.numbers.kinks import kinks_among
from voropt.report.numbers.landscape import Landscape
from voropt.report.numbers.quantities import Quantity, boundaries
from voropt.report.numbers.sites import find_sites
from voropt.report.text import ticks

POINTS = 90  # along each side: smooth contours, against POINTS**2 predictions
LEVELS = 12  # about as many shades as the eye can match to the colour bar
_LINES = [
    (colour, dash) for dash in ("solid", "dashed") for colour in (style.VERMILION, style.INK, style.PURPLE)
]


@style.styled
def draw_plane(landscape: Landscape, axes: Sequence[Axis], quantity: Quantity) -> Figure:
    """With more than two variables, this is the section through the best design."""
    across, up = axes
    steps = np.linspace(0, 1, POINTS)
    x = landscape.section(axes, np.dstack(np.meshgrid(steps, steps)).reshape(-1, 2))
    values = landscape.predict(x)
    grid = across.code(steps), up.code(steps)
    figure = style.Picture((style.WIDTH, 6.6))
    panel = style.place_panel(figure, 1.0, 0.2, 5.8, 5.8)
    panel.spines[:].set_visible(True)
    _contours(figure, panel, grid, quantity(values).reshape(POINTS, POINTS), quantity.caption)

    entries = _samples(landscape, axes, panel)
    worst = landscape.worst_excess(values).reshape(POINTS, POINTS)
    if worst.max() > 0:
        veil = panel.contourf(*grid, worst, [0, 2 * worst.max()], colors=["#ffffffa6"], hatches=["///"])
        veil.set(edgecolor="#00000030", linewidth=0, hatch_linewidth=0.6)
        entries["infeasible region"] = Patch(
            facecolor="white", edgecolor="#00000060", hatch="////", linewidth=0
        )
    for k, (constraint, excess) in enumerate(boundaries(landscape.constraints, values)):
        colour, dash = _LINES[k] if k < len(_LINES) else (style.GREY, "dotted")
        panel.contour(
            *grid, excess.reshape(POINTS, POINTS), [0], colors=colour, linestyles=dash, linewidths=1.8
        )
        text = style.label(constraint.text, 24, 2) if k < len(_LINES) else "other limits"
        entries[text] = style.key(colour, line=dash, linewidth=1.8)
    for name, lead in kinks_among(landscape, x):
        panel.contour(*grid, lead.reshape(POINTS, -1), [0], colors=style.GREEN, linestyles=":", linewidths=2)
        entries[style.label(f"regimes of {name} meet", 24, 2)] = style.key(style.GREEN, line=":", linewidth=2)
    for side, axis in zip("xy", axes, strict=True):
        style.variable_ticks(panel, side, axis, 8)
    panel.set(xlabel=style.label(across.caption, 60), ylabel=style.label(up.caption, 60))
    figure.legend(list(entries.values()), list(entries), loc="upper left", bbox_to_anchor=(0.785, 0.98))
    return figure


def _contours(figure: Figure, panel: Axes, grid: tuple[Array, Array], height: Array, name: str) -> None:
    finite = height[np.isfinite(height)]
    if not len(finite) or np.ptp(finite) <= 1e-9 * np.abs(finite).max():
        return
    levels = _levels(finite)
    colours = ListedColormap(colormaps["YlGnBu"](np.linspace(0.04, 0.6, len(levels) - 1)))
    filled = panel.contourf(*grid, height, levels, cmap=colours, norm=BoundaryNorm(levels, colours.N))
    panel.contour(*grid, height, levels, colors="white", linewidths=0.5, linestyles="solid")
    bar = figure.colorbar(filled, style.place_panel(figure, 6.95, 0.2, 0.15, 5.8))
    bar.set_ticks(list(levels), labels=ticks(levels))
    bar.set_label(style.label(name, 70))


def _levels(heights: Array) -> Array:
    """Evenly spaced, unless a steep corner would take most of them. Then at equal shares of the area."""
    levels = np.asarray(
        MaxNLocator(LEVELS + 4, steps=[1, 2, 5, 10]).tick_values(heights.min(), heights.max())
    )
    if np.histogram(heights, levels)[0].max() < 0.4 * len(heights):
        return levels
    levels = np.unique(np.quantile(heights, np.linspace(0, 1, LEVELS + 1)))
    gaps = np.minimum(np.r_[np.diff(levels), np.inf], np.r_[np.inf, np.diff(levels)])
    step = 10 ** np.floor(np.log10(gaps))
    return np.unique(np.r_[np.floor(levels / step)[:-1], np.ceil(levels / step)[-1]] * step)


def _samples(landscape: Landscape, axes: Sequence[Axis], panel: Axes) -> dict[str, Artist]:
    sites = find_sites(landscape.run, landscape.space)
    plane = [axis.place for axis in axes]
    edges = cell_edges(sites.u, plane, landscape.u)
    edges = np.stack([axis.code(edges[..., k]) for k, axis in enumerate(axes)], axis=-1)
    size = float(np.clip(4000 / len(sites.u), 6, 42))
    panel.add_collection(
        LineCollection(list(edges), colors="#57606a", linewidths=0.25 + size / 120, zorder=2)
    )
    x, y = (axis.code(sites.u[:, axis.place]) for axis in axes)
    shown = (np.abs(sites.u[:, plane] - 0.5) <= 0.5 + 1e-9).all(axis=1) & sites.beside(plane, landscape.u)
    entries: dict[str, Artist] = {landscape.run.best_label: style.best_key()}
    short = find_sites(landscape.run, landscape.space, short=True)
    if len(u := short.u[short.beside(plane, landscape.u)]):
        across, up = (axis.code(u[:, axis.place]) for axis in axes)
        panel.scatter(across, up, 0.6 * size, style.INK, marker="+", linewidths=0.6, zorder=4)
        entries[short_label(landscape.problem)] = style.key(style.INK, "+")
    for rule, (colour, marker) in style.rule_marks(sites.rule[shown & ~sites.failed]).items():
        rows = shown & (sites.rule == rule) & ~sites.failed
        faces = np.where(sites.infeasible[rows], "white", colour).tolist()
        edge = np.where(sites.infeasible[rows], colour, style.INK).tolist()
        widths = np.where(sites.infeasible[rows], 0.4 + size / 42, 0.5).tolist()
        look: dict[str, Any] = {"marker": marker, "edgecolors": edge, "linewidths": widths}
        panel.scatter(x[rows], y[rows], size, faces, zorder=5, clip_on=False, **look)
        entries[style.label(rule, 24)] = style.key(colour, marker)
    if (shown & sites.infeasible).any():
        entries["infeasible (hollow)"] = style.key(style.INK, "o", markerfacecolor="white")
    if (rows := shown & sites.failed).any():
        panel.scatter(x[rows], y[rows], size, style.VERMILION, marker="x", zorder=5, clip_on=False)
        entries["failed"] = style.key(style.VERMILION, "x", markeredgewidth=1.5)
    style.mark_best(panel, *(landscape.x[axis.column] for axis in axes))
    return entries | {"Voronoi cells": style.key("#57606a", line="-", linewidth=0.6)}
