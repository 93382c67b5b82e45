"""What the figures share: colours, text, axes and a grid of panels."""

import io
from collections.abc import Callable, Iterable, Sequence
from functools import wraps
from typing import Any, ParamSpec

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis as PlotAxis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from problems.arrays import Array
from voropt.report.findings.axes import Axis
from voropt.report.text import fitted, tick

# Okabe and Ito's colours, which stay distinct under every common kind of colour blindness.
BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
SKY, PURPLE, YELLOW = "#56B4E9", "#CC79A7", "#F0E442"
INK, GREY, PALE = "#1f2328", "#6e7781", "#ebedef"
WIDTH = 10.0  # inches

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


def label(text: object, width: int = 40, lines: int = 1) -> str:
    """A user's text, cut to fit, that matplotlib does not read as mathematics."""
    return fitted(text, width, lines).replace("$", r"\$")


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


def legend_above(figure: Figure, entries: dict[str, Artist], columns: int = 6) -> None:
    place: Any = "outside upper center" if figure.get_layout_engine() else "upper center"
    figure.legend(list(entries.values()), list(entries), loc=place, ncols=columns, columnspacing=1.4)


def number_ticks(axis: PlotAxis, count: int = 4) -> None:
    """Plain numbers, with no offset or power in a corner."""
    low, high = axis.get_view_interval()
    if axis.get_scale() == "log":
        decades = np.log10(high / low)
        choices = ((1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3))
        subs = next((steps for steps in choices if decades * len(steps) <= count + 1), (1,))
        axis.set_major_locator(LogLocator(subs=subs, numticks=count + 1 if decades > count else 99))
        axis.set_minor_locator(NullLocator())
    else:
        axis.set_major_locator(MaxNLocator(count, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda value, _: tick(value)))


def variable_ticks(panel: Axes, side: str, axis: Axis, count: int) -> None:
    """Make the "x" or "y" side of a panel span a variable."""
    if axis.logarithmic:
        getattr(panel, f"set_{side}scale")("function", functions=(axis.unit, axis.code))
    getattr(panel, f"set_{side}lim")(axis.lower, axis.upper)
    codes, texts = axis.ticks(count)
    plot_axis = getattr(panel, f"{side}axis")
    plot_axis.set_ticks(codes, [label(text, 12) for text in texts])
    plot_axis.set_minor_locator(NullLocator())
    if side == "x" and sum(min(len(text), 12) + 1 for text in texts) > 7 * count:
        panel.tick_params(axis="x", labelrotation=25, labelsize=7)


def padded(values: Sequence[float] | Array, share: float = 0.06) -> tuple[float, float]:
    """Limits that hold the finite values, and are never equal."""
    finite = np.asarray(values, float)[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 0.0)
    size = max(abs(low), abs(high))
    pad = share * (high - low) if high - low > 1e-9 * size else 0.05 * size or 1.0
    return low - pad, high + pad


def place_panel(figure: Figure, left: float, top: float, width: float, height: float) -> Axes:
    """A panel, placed in inches from the top left. An automatic layout takes seconds for a hundred."""
    across, down = figure.get_size_inches()
    return figure.add_axes((left / across, 1 - (top + height) / down, width / across, height / down))
