"""What the figures share: colours, text, axes and a grid of panels."""

import io
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import wraps
from typing import Any, ParamSpec

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis as PlotAxis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from problems.arrays import Array
from problems.errors import printable
from problems.variables import is_named
from voropt.report.figures.ticks import LETTER, SPACE, OneStyle, Spaced, with_room
from voropt.report.numbers.axes import Axis
from voropt.report.text import fitted

# Okabe and Ito's colours, which stay distinct under every common kind of colour blindness.
BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
SKY, PURPLE, YELLOW = "#56B4E9", "#CC79A7", "#F0E442"
INK, GREY, FAINT, PALE = "#1f2328", "#6e7781", "#a8afb7", "#ebedef"
WIDTH = 10.0  # inches; the same for every figure, so that their text has one size on the page

_RULES = {
    "start": (INK, "P"),
    "initial": (GREY, "s"),
    "optimum": (BLUE, "o"),
    "near": (SKY, "D"),
    "probe": (PURPLE, "d"),
    "sparse": (ORANGE, "^"),
    "between": (GREEN, "v"),
    "user": (PURPLE, "h"),
    "imported": (PURPLE, "<"),
}
_OTHER_RULES = ((BLUE, "p"), (ORANGE, ">"), (GREEN, "d"), (SKY, "8"), (PURPLE, "H"))
_STYLE: Any = {
    "font.family": ["DejaVu Sans", "sans-serif"],
    "font.size": 9,
    "text.usetex": False,
    "text.color": INK,
    "axes.titlesize": 9.5,
    "axes.edgecolor": GREY,
    "axes.facecolor": "white",
    "axes.grid": False,
    "grid.color": PALE,
    "grid.linewidth": 0.7,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "figure.facecolor": "white",
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "legend.frameon": False,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
}
P = ParamSpec("P")


class Picture(Figure):
    """A figure that a notebook shows even if pyplot was never used there."""

    def _repr_png_(self) -> bytes:
        data = io.BytesIO()
        self.savefig(data, format="png")
        return data.getvalue()


def styled(draw: Callable[P, Figure]) -> Callable[P, Figure]:
    """Draw under our settings, and put the user's back afterwards."""

    @wraps(draw)
    def run(*args: P.args, **kwargs: P.kwargs) -> Figure:
        with matplotlib.rc_context(_STYLE), np.errstate(all="ignore"):
            return draw(*args, **kwargs)

    return run


def label(text: object, width: int = 40, lines: int = 1, unit: str = "") -> str:
    """A user's text, cut to fit, that matplotlib does not read as mathematics. Its unit is never cut."""
    if unit and lines == 1:
        width = max(width - len(unit) - 3, width // 2)
    shown = fitted(text, width, lines)
    if unit:
        is_full = lines > 1 and len(shown.rpartition("\n")[2]) + len(unit) + 3 > width
        shown += ("\n" if is_full else " ") + f"[{printable(unit)}]"
    return shown.replace("$", r"\$")


def rule_marks(rules: Iterable[str]) -> dict[str, tuple[str, str]]:
    """A colour and a marker for each rule that occurs. The shape alone tells them apart."""
    present = list(dict.fromkeys(rules))
    others = [rule for rule in present if rule not in _RULES]
    marks = {rule: mark for rule, mark in _RULES.items() if rule in present}
    return marks | {rule: _OTHER_RULES[i % len(_OTHER_RULES)] for i, rule in enumerate(others)}


def key(colour: str, marker: Any = "", line: Any = "", **more: Any) -> Line2D:
    """A legend's sample."""
    return Line2D([], [], color=colour, marker=marker, linestyle=line, **more)


def best_key() -> Line2D:
    return key(INK, "*", markerfacecolor=YELLOW, markersize=12)


def mark_best(panel: Axes, x: float, y: float, size: float = 15) -> None:
    panel.plot(x, y, "*", color=INK, markerfacecolor=YELLOW, markersize=size, zorder=9, clip_on=False)


def legend_above(figure: Figure, entries: Mapping[str, Artist], columns: int = 6) -> None:
    place: Any = "outside upper center" if figure.get_layout_engine() else "upper center"
    figure.legend(list(entries.values()), list(entries), loc=place, ncols=columns, columnspacing=1.4)


def number_ticks(axis: PlotAxis, count: int = 4, values: Array | None = None) -> None:
    """Plain numbers, with no offset or power in a corner."""
    axis.set_major_locator(Spaced(count, values))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(OneStyle())


def variable_ticks(panel: Axes, side: str, axis: Axis, count: int) -> None:
    """Make the "x" or "y" side of a panel span a variable."""
    if axis.logarithmic:
        getattr(panel, f"set_{side}scale")("function", functions=(axis.unit, axis.code))
    getattr(panel, f"set_{side}lim")(axis.lower, axis.upper)
    codes, texts = axis.ticks(count)
    across = side == "x"
    length = panel.bbox.size[int(not across)] * 72 / panel.figure.dpi
    slanted = across and is_named(axis.variable) and sum(min(len(t), 12) + 1 for t in texts) * LETTER > length
    # The ends say most, so they are the last to give way.
    order = np.r_[0, len(codes) - 1, 1 : len(codes) - 1][: len(codes)]
    room = with_room(length * axis.unit(codes[order]), [texts[k][:12] for k in order], across and not slanted)
    kept = np.sort(order[room])
    codes, texts = codes[kept], [texts[k] for k in kept]
    plot_axis = getattr(panel, f"{side}axis")
    plot_axis.set_ticks(codes, [label(text, 12) for text in texts])
    plot_axis.set_minor_locator(NullLocator())
    for text in plot_axis.get_ticklabels() if slanted else ():
        text.set(rotation=40, fontsize=7, horizontalalignment="right", rotation_mode="anchor")


def gap_between(axes: Iterable[Axis]) -> float:
    """The inches that panels side by side need, since the labels at their ends share the gap."""
    texts = [text for axis in axes if not is_named(axis.variable) for text in axis.ticks(3)[1]]
    return max(((LETTER * len(text[:12]) + SPACE) / 72 for text in texts), default=0.0)


def padded(values: Sequence[float] | Array, share: float = 0.06) -> tuple[float, float]:
    """Limits that hold the finite values, and are never equal."""
    finite = np.asarray(values, float)[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 0.0)
    size = max(abs(low), abs(high))
    pad = share * (high - low) if high - low > 1e-9 * size else 0.05 * size or 1.0
    return low - pad, high + pad


def panel_grid(
    count: int, columns: int, cell: tuple[float, float], margins: tuple[float, ...], above: float = 0.45
) -> tuple[Figure, list[Axes]]:
    """A figure with `count` panels in centred rows, below `above` inches of room for a legend.

    Each has a `cell` of (width, height) inches, less the `margins` (left, right, top, bottom) for its labels.
    """
    (width, height), (left, right, top, bottom) = cell, margins
    figure = Picture((WIDTH, above + -(-count // columns) * height))
    left_edge, size = (WIDTH - min(count, columns) * width) / 2, (width - left - right, height - top - bottom)
    return figure, [
        place_panel(figure, left_edge + column * width + left, above + row * height + top, *size)
        for row, column in (divmod(place, columns) for place in range(count))
    ]


def place_panel(figure: Figure, left: float, top: float, width: float, height: float) -> Axes:
    """A panel, placed in inches from the top left. An automatic layout takes seconds for a hundred."""
    across, down = figure.get_size_inches()
    return figure.add_axes((left / across, 1 - (top + height) / down, width / across, height / down))
