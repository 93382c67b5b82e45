"""A front: the objectives against each other, the variables along it, and its growth."""

from itertools import combinations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from optimizers.modelling.space import DesignSpace
from optimizers.modelling.trade_offs import growth
from voropt.report.errors import ReportError
from voropt.report.figures import style
from voropt.report.numbers.axes import free_axes
from voropt.report.numbers.front import Front

MOST_VARIABLES = 24  # six rows of panels, which is about a printed page
COLUMNS = 4


def pairs(front: Front) -> list[tuple[int, int]]:
    """The objectives across and up each panel of `draw_front`."""
    return list(combinations(range(len(front.labels)), 2))


@style.styled
def draw_front(front: Front) -> Figure:
    shown = pairs(front)
    columns = min(len(shown), 3 if len(shown) < 10 else 4)
    width = style.WIDTH / columns
    figure, panels = style.panel_grid(len(shown), columns, (width, min(width, 5.2)), (0.75, 0.15, 0, 0.6))
    seen = front.run.standing
    others = {"dominated": (front.dominated, "o"), "infeasible": (seen.infeasible, "x")}
    for panel, pair in zip(panels, shown, strict=True):
        for chosen, marker in others.values():
            points = front.analysed[chosen][:, pair].T
            panel.plot(*points, marker, color=style.FAINT, markersize=4, rasterized=chosen.sum() > 2000)
        _mark(panel, front, *front.values[:, pair].T)
        for side, k in zip("xy", pair, strict=True):
            _objective_axis(panel, side, front, k, int(10 * width), 0.15)
    entries = {
        "front": style.key(style.BLUE, "o"),
        "ends": style.key(style.VERMILION, "s", markerfacecolor="none", markersize=9),
        "compromise": style.best_key(),
    }
    entries |= {
        text: style.key(style.FAINT, marker) for text, (chosen, marker) in others.items() if chosen.any()
    }
    style.legend_above(figure, entries)
    return figure


@style.styled
def draw_variables(front: Front) -> Figure:
    problem = front.run.problem
    if not (axes := free_axes(DesignSpace(problem))[:MOST_VARIABLES]):
        raise ReportError("Every variable is a constant.")
    codes = np.array([problem.encode(verdict.analysis.x) for verdict in front.verdicts])
    columns = min(len(axes), COLUMNS)
    width = style.WIDTH / columns
    figure, panels = style.panel_grid(len(axes), columns, (width, 2.3), (0.7, 0.15, 0.3, 0.5), above=0)
    for panel, axis in zip(panels, axes, strict=True):
        _mark(panel, front, front.values[:, 0], codes[:, axis.column], 0.7)
        style.variable_ticks(panel, "y", axis, 4)
        _objective_axis(panel, "x", front, 0, int(10 * width), 0.06)
        panel.set_title(style.label(axis.name, 26, unit=axis.symbol))
    return figure


@style.styled
def draw_growth(front: Front) -> Figure:
    values = np.where(front.run.standing.feasible[:, None], front.signs * front.analysed, np.nan)
    counts, shares = growth(values, front.signs * front.values)
    figure = style.Picture((style.WIDTH, 2.8), layout="constrained")
    panel = figure.subplots()
    is_costed = front.run.problem.is_costed
    places = np.r_[0, front.run.standing.place][counts] if is_costed else counts
    panel.step(places, 100 * shares, where="post", color=style.BLUE)
    panel.set(
        xlabel=front.run.place_label if is_costed else "analyses",
        ylabel="hypervolume, % of the latest",
        ylim=(0, 103),
    )
    panel.locator_params(axis="x", integer=not is_costed)
    return figure


def _mark(panel: Axes, front: Front, x: np.ndarray, y: np.ndarray, size: float = 1.0) -> None:
    panel.plot(x, y, "o", color=style.BLUE, markersize=5 * size, clip_on=False, rasterized=len(x) > 2000)
    ends = x[front.ends], y[front.ends]
    panel.plot(*ends, "s", color=style.VERMILION, markerfacecolor="none", markersize=10 * size, clip_on=False)
    style.mark_best(panel, x[front.chosen], y[front.chosen], 15 * size)


def _objective_axis(panel: Axes, side: str, front: Front, k: int, letters: int, beyond: float) -> None:
    """The limits hold the front, and `beyond` of its range more where the dominated designs lie."""
    low, high = style.padded(front.values[:, k], 0.04)
    extra = beyond * (high - low)
    getattr(panel, f"set_{side}lim")(*((low, high + extra) if front.signs[k] > 0 else (low - extra, high)))
    getattr(panel, f"set_{side}label")(style.label(front.labels[k], letters, unit=front.units[k]))
    style.number_ticks(getattr(panel, f"{side}axis"), 4 if letters < 50 else 7)
