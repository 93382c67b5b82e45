"""Distributions against their limits, and noisy analyses against their estimated means."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from optimizers.propagation.result import Propagation
from optimizers.propagation.shapes import FAR, Shape, shapes_of
from optimizers.results.display import qualifier
from optimizers.results.estimated import noisy_means
from problems.expressions.parser import RAREST
from voropt.report.errors import ReportError
from voropt.report.figures import style
from voropt.report.numbers.run import Run
from voropt.report.text import number

MOST_PANELS, COLUMNS, HEIGHT = 12, 3, 2.5  # four rows of this many inches fit a printed page


def _panels(count: int, left: float) -> tuple[Figure, list[Axes]]:
    cell = style.WIDTH / min(max(count, 2), COLUMNS), HEIGHT
    return style.panel_grid(count, COLUMNS, cell, (left, 0.25, 0.35, 0.6))


@style.styled
def draw_scatter(found: Propagation) -> Figure:
    if not (shapes := shapes_of(found, MOST_PANELS)):
        raise ReportError("No response scatters, or the analyses do not yet show how.")
    figure, panels = _panels(len(shapes), 0.25)
    for panel, shape in zip(panels, shapes, strict=True):
        _distribution(panel, shape, found)
    entries = {"parts as made": Patch(color=style.SKY), "nominal design": style.key(style.INK, line="--")}
    if any(shape.limits for shape in shapes):
        entries["beyond a limit"] = Patch(facecolor=style.VERMILION, alpha=0.25)
    style.legend_above(figure, entries)
    return figure


def _distribution(panel: Axes, shape: Shape, found: Propagation) -> None:
    edges, reach = shape.edges, FAR * np.ptp(shape.edges)
    near = [limit for limit in shape.limits if edges[0] - reach < limit.value < edges[-1] + reach]
    low, high = style.padded([edges[0], edges[-1], shape.nominal, *(limit.value for limit in near)], 0.08)
    panel.stairs(shape.shares, edges, fill=True, color=style.SKY)
    panel.axvline(shape.nominal, color=style.INK, linestyle="--", linewidth=1)
    said = []
    for limit in shape.limits:
        beyond = np.clip([limit.value, limit.side * math.inf], low, high)
        panel.axvspan(*beyond, facecolor=style.VERMILION, alpha=0.25)
        panel.axvline(limit.value, color=style.VERMILION)
        chance = found.chances[limit.event]
        words = f"chance {chance.value:.2g}" if chance.high > RAREST else f"chance under {RAREST:g}"
        words = "no figure" if math.isnan(chance.value) else words + qualifier(chance)
        said.append(f"{'above' if limit.side > 0 else 'below'} {number(limit.value, 4)}: {words}")
    panel.set(xlim=(low, high), yticks=[])
    panel.set_xlabel(style.label(shape.label, 44, unit=found.problem.units.of(shape.label)))
    panel.set_title("\n".join(said[:2]), fontsize=8.5)
    panel.spines["left"].set_visible(False)
    style.number_ticks(panel.xaxis)


@style.styled
def draw_noise(run: Run) -> Figure:
    if not run.problem.noisy or not (means := noisy_means(run.record, run.best.number, MOST_PANELS)):
        raise ReportError("No formula uses a noisy response.")
    figure, panels = _panels(len(means), 0.7)
    for panel, one in zip(panels, means, strict=True):
        ranks = np.arange(1, len(one.means) + 1)
        low, high = one.intervals.T
        panel.fill_between(ranks, low, high, color=style.SKY, alpha=0.45, step="mid", linewidth=0)
        panel.plot(one.places + 1, one.analysed, "o", color=style.GREY, markersize=2.5)
        panel.plot(ranks, one.means, color=style.BLUE, drawstyle="steps-mid")
        style.mark_best(panel, one.best + 1, one.means[one.best], 12)
        for limit in one.limits:
            panel.axhline(limit, color=style.VERMILION)
        panel.set(xlabel="designs, in the order of their means", xticks=[])
        panel.set_title(style.label(one.label, 44, unit=run.problem.units.of(one.label)))
        style.number_ticks(panel.yaxis)
    entries = {
        "one analysis": style.key(style.GREY, "o", markersize=3),
        "estimated mean": style.key(style.BLUE, line="-"),
        "95 % interval": Patch(color=style.SKY, alpha=0.45),
        run.best_label: style.best_key(),
    }
    if any(one.limits for one in means):
        entries["limit"] = style.key(style.VERMILION, line="-")
    style.legend_above(figure, entries)
    return figure
