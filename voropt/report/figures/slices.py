"""The objective and the tightest limits, as one variable at a time leaves the best design."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from problems.variables import is_named
from voropt.report.figures import style
from voropt.report.numbers.axes import Axis
from voropt.report.numbers.landscape import Landscape
from voropt.report.numbers.quantities import Quantity
from voropt.report.numbers.slices import Curve, Slice, slice_along

MOST_VARIABLES = 60  # each slice costs predictions and draws of every model
COLUMNS, ON_A_PAGE = 6, 18  # a panel stays over an inch wide, and three blocks fill a printed page
_LEFT, _TOP, _GAP, _HEIGHT, _BELOW = 1.25, 0.5, 0.27, 1.05, 0.7  # inches


def limits_shown(variables: int) -> int:
    return 6 if variables <= COLUMNS else 3 if variables <= 2 * COLUMNS else 2 if variables <= 30 else 1


def _leading(landscape: Landscape, variables: int) -> list[Quantity]:
    tightest = landscape.constraints[: limits_shown(variables)]
    return [landscape.objective, *(Quantity.limited_by(c, landscape.problem.units) for c in tightest)]


def draw_pages(landscape: Landscape) -> list[Figure]:
    """The slices, as figures that each fit a printed page."""
    axes = landscape.leading_axes(MOST_VARIABLES)
    pages = range(0, len(axes), ON_A_PAGE)
    return [draw_slices(landscape, axes[k : k + ON_A_PAGE], _leading(landscape, len(axes))) for k in pages]


@style.styled
def draw_slices(
    landscape: Landscape, axes: Sequence[Axis] = (), quantities: Sequence[Quantity] = ()
) -> Figure:
    axes = axes or landscape.leading_axes(MOST_VARIABLES)
    quantities = quantities or _leading(landscape, len(axes))
    slices = [slice_along(landscape, axis, quantities) for axis in axes]
    blocks = -(-len(axes) // COLUMNS)
    columns = -(-len(axes) // blocks)
    gap = max(_GAP, style.gap_between(axes))
    width = (style.WIDTH - _LEFT) / columns - gap
    height = _HEIGHT if len(quantities) * blocks > 2 else 2 * _HEIGHT
    block_height = len(quantities) * (height + _GAP) - _GAP + _BELOW
    figure = style.Picture((style.WIDTH, _TOP + blocks * block_height))
    best = landscape.predict(landscape.x[None])
    for row, quantity in enumerate(quantities):
        value, limit = (float(part[0]) for part in quantity.with_limit(best))
        scale, window = _scale(
            [one.curves[row] for one in slices], value, limit, quantity(landscape.analysed())
        )
        for k, one in enumerate(slices):
            block, column = divmod(k, columns)
            top = _TOP + block * block_height + row * (height + _GAP)
            panel = style.place_panel(figure, _LEFT + column * (width + gap), top, width, height)
            panel.set_yscale(**scale)
            panel.set_ylim(window)
            style.variable_ticks(panel, "x", one.axis, 3 if columns > 4 else 5)
            _draw(panel, one, one.curves[row], window)
            style.mark_best(panel, landscape.x[one.axis.column], value, 11)
            if column:
                panel.set_yticks([])
                panel.set_yticks([], minor=True)
            else:
                style.number_ticks(panel.yaxis, 3)
                panel.set_ylabel(style.label(quantity.label, 17, 3, quantity.unit), fontsize=8.5)
                panel.yaxis.set_label_coords(-0.62 / width, 0.5)
            if row == len(quantities) - 1:
                panel.set_xlabel(
                    style.label(one.axis.name, int(14 * width), 2, one.axis.symbol), fontsize=8.5
                )
            else:
                panel.tick_params(labelbottom=False)
    entries: dict[str, Artist] = {"predicted": style.key(style.BLUE, line="-")}
    if landscape.fits:
        entries["90 % band"] = Patch(color=style.SKY, alpha=0.4, linewidth=0)
    if landscape.constraints:
        entries["limit"] = style.key(style.VERMILION, line="--")
        entries["infeasible"] = Patch(color=style.PALE)
    if any(len(curve.kinks) for one in slices for curve in one.curves):
        entries["regimes meet"] = style.key(style.GREEN, line=":")
    if any(len(one.analysed) for one in slices):
        entries["analysed"] = style.key(style.INK, ".")
    style.legend_above(figure, entries | {landscape.run.best_label: style.best_key()})
    return figure


def _scale(
    curves: list[Curve], value: float, limit: float, analysed: np.ndarray
) -> tuple[dict[str, Any], tuple[float, float]]:
    """The arguments of `set_yscale`, and the limits of the panel.

    A stress may grow a thousandfold toward a bound. It then leaves the panel, so that what happens near its
    limit can be seen. Where no limit gives a size, the scale is compressed to hold every curve.
    """
    anchors = np.array([value, limit])[np.isfinite([value, limit])]
    drawn = np.concatenate([anchors, *(part for c in curves for part in (c.value, c.limit, c.analysed))])
    drawn = drawn[np.isfinite(drawn)]
    bands = np.concatenate([part for curve in curves for part in (curve.low, curve.high)])
    if not len(anchors):
        return {"value": "linear"}, style.padded(drawn)
    if abs(limit) > 0:
        beyond = max(abs(limit), float(np.ptp(anchors)))
        drawn, bands = (
            np.clip(part, anchors.min() - beyond, anchors.max() + beyond) for part in (drawn, bands)
        )
    offsets = np.abs(analysed - anchors[0])
    offsets = offsets[offsets > 0]
    spread = np.quantile(offsets, 0.75) if len(offsets) else np.inf
    reach = max(2 * np.abs(anchors).max(), 0.0 if abs(limit) > 0 else 3 * spread)

    def window(values: np.ndarray, edges: np.ndarray) -> np.ndarray:
        """A band may widen it by half either way. One that is wider still fills the panel."""
        room = np.ptp(values) / 2
        return np.array(style.padded(np.r_[values, np.clip(edges, values.min() - room, values.max() + room)]))

    scale: dict[str, Any] = {"value": "linear"}
    if np.abs(drawn - anchors[0]).max() <= np.ptp(anchors) + 2 * reach:
        low, high = window(drawn, bands)
    elif drawn.min() > 0:
        scale, (low, high) = {"value": "log"}, np.exp(window(np.log(drawn), np.log(bands)))
    else:
        scale = {"value": "asinh", "linear_width": (width := reach / 4)}
        low, high = width * np.sinh(window(np.arcsinh(drawn / width), np.arcsinh(bands / width)))
    return scale, (float(low), float(high))


def _draw(panel: Axes, one: Slice, curve: Curve, window: tuple[float, float]) -> None:
    value, low, high, limit = (
        np.where(np.isfinite(part), part, np.nan)
        for part in (curve.value, curve.low, curve.high, curve.limit)
    )
    if not is_named(one.axis.variable):
        low, high = np.clip([low, high], *window)
    else:  # a point cannot be seen to leave the panel, so it stays at the edge
        value, low, high = np.clip([value, low, high], *window)
    for start, end in curve.broken:
        panel.axvspan(start, end, color=style.PALE, linewidth=0, zorder=0)
    panel.vlines(curve.kinks, *window, style.GREEN, "dotted", linewidth=1.2)
    if is_named(one.axis.variable):
        panel.vlines(one.codes, low, high, color=style.SKY, alpha=0.4, linewidth=7)
        panel.plot(one.codes, value, "o", color=style.BLUE, markersize=4)
        panel.hlines(limit, one.codes - 0.5, one.codes + 0.5, style.VERMILION, "dashed", linewidth=1.1)
    else:
        panel.fill_between(one.codes, low, high, color=style.SKY, alpha=0.4, linewidth=0)
        panel.plot(
            one.codes, value, "o-" if one.stepped else "-", color=style.BLUE, linewidth=1.4, markersize=3
        )
        panel.plot(one.codes, limit, "--", color=style.VERMILION, linewidth=1.1)
    panel.plot(one.analysed, curve.analysed, ".", color=style.INK, markersize=4)
