"""Predicted against actual: of a study's surrogate, and of the models in a comparison."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.stats import binomtest

from optimizers.modelling.validation import Validation
from problems.arrays import Array
from problems.units import Units
from voropt.report.errors import ReportError
from voropt.report.figures import style
from voropt.report.text import number

if TYPE_CHECKING:
    from surrogate.comparison.result import Comparison

MOST_POINTS = 3000  # of one panel; more would only cover each other
MOST_PANELS = 120  # bounds the time to draw, and the size of the file
BAND_EDGES = (0.1, 0.3, 0.5, 0.7, 0.9)  # of probability: finer bands would hold too few rows
MODELS_SHOWN = 4  # one row of panels


@style.styled
def draw_validation(validations: Sequence[Validation], units: Units, centre: str = "best design") -> Figure:
    figure, panels = _panels(len(validations))
    stray = False
    for panel, one in zip(panels, validations, strict=True):
        near = np.broadcast_to(one.near[:, None], one.actual.shape).ravel()
        stray |= _parity(panel, one.actual.ravel(), one.predicted.ravel(), near, one.logarithmic, len(panels))
        name = style.label(one.name, 22 if len(panels) <= 12 else 13, unit=units.of(one.name))
        panel.set_title(f"{name}: {one.grade}", y=1.0)
    entries = {f"near the {centre}": style.key(style.ORANGE, "D"), "elsewhere": style.key(style.BLUE, "o")}
    _legend(figure, dict(entries), stray)
    return figure


@style.styled
def draw_parity(comparison: "Comparison", outputs: Sequence[str]) -> Figure:
    """The best models of one output, or the winner of each of several."""
    shown, pass_fail = [], comparison._data.pass_fail
    for output in outputs:
        ranking = comparison.ranking(output)
        rows = ranking[ranking["failure"].isna()].head(MODELS_SHOWN if len(outputs) == 1 else 1)
        shown += [(output, row.model, row.nrmse) for row in rows.itertuples()]
    if not shown:
        raise ReportError("Every model failed, so there are no predictions.")
    figure, panels = _panels(len(shown))
    stray = False
    for panel, (output, model, nrmse) in zip(panels, shown, strict=True):
        actual = comparison.actual[output].to_numpy(float)
        predicted = comparison.predictions[model][output].to_numpy(float)
        actual, predicted = actual[~np.isnan(actual)], predicted[~np.isnan(actual)]
        if output in pass_fail:
            _reliability(panel, actual, predicted, pass_fail[output])
            title = f"{style.label(model, 18)}: skill {1 - nrmse**2:.2f}"
        else:
            stray |= _parity(panel, actual, predicted, np.zeros(len(actual), bool), False, len(panels))
            title = f"{style.label(model, 18)}: NRMSE {number(float(nrmse), 2)}"
        if len(outputs) > 1:
            title = f"{style.label(output, 14)}: {style.label(model, 12)}"
        panel.set_title(title, y=1.0, pad=8)
    dot = "held-out rows" if pass_fail.keys() & set(outputs) else "a held-out row"
    _legend(figure, {dot: style.key(style.BLUE, "o")}, stray)
    return figure


def _panels(count: int) -> tuple[Figure, list[Axes]]:
    columns = 6 if count > 12 else 5 if count in (5, 9, 10) else 3 if count == 6 else 4
    pitch = min((style.WIDTH - 0.4) / columns, 2.6)
    figure, panels = style.panel_grid(count, columns, (pitch, pitch), (0.55, 0.05, 0, 0.6), above=0.65)
    for k, panel in enumerate(panels):
        panel.set(ylabel="" if k % columns else "predicted", xlabel="actual" if k >= count - columns else "")
    return figure, panels


def _parity(panel: Axes, actual: Array, predicted: Array, near: np.ndarray, log: bool, count: int) -> bool:
    """Returns whether a prediction lies off the scale."""
    if len(actual) > MOST_POINTS:
        # Thinned by the size of the error, so that the worst is always drawn.
        by_error = np.argsort(np.abs(predicted - actual))
        kept = by_error[np.linspace(0, len(actual) - 1, MOST_POINTS).astype(int)]
        actual, predicted, near = actual[kept], predicted[kept], near[kept]
    low, high = np.exp(style.padded(np.log(actual), 0.1)) if log else style.padded(actual, 0.1)
    scale = "log" if log else "linear"
    panel.set(xscale=scale, yscale=scale, xlim=(low, high), ylim=(low, high))
    panel.plot([low, high], [low, high], color=style.GREY, linewidth=0.8)
    inside = (predicted >= low) & (predicted <= high)
    look = {"markersize": 4.5 if len(actual) < 150 else 2.2, "markeredgewidth": 0, "alpha": 0.75}
    look["rasterized"] = len(actual) * count > 2000
    panel.plot(actual[inside & ~near], predicted[inside & ~near], "o", color=style.BLUE, **look)  # type: ignore[arg-type]
    panel.plot(actual[inside & near], predicted[inside & near], "D", color=style.ORANGE, **look)  # type: ignore[arg-type]
    if not inside.all():
        at_edge = np.clip(predicted[~inside], low, high)
        panel.plot(actual[~inside], at_edge, "x", color=style.VERMILION, clip_on=False)
    for axis in (panel.xaxis, panel.yaxis):
        style.number_ticks(axis, 4 if count <= 4 else 3)
    return not inside.all()


def _reliability(panel: Axes, actual: Array, p: Array, word: str) -> None:
    """The share of 1s among the rows of each band of probability, with Clopper and Pearson's interval."""
    panel.plot([0, 1], [0, 1], color=style.GREY, linewidth=0.8)
    bands = np.digitize(p, BAND_EDGES)
    for rows in (bands == band for band in np.unique(bands)):
        low, high = binomtest(int(actual[rows].sum()), int(rows.sum())).proportion_ci()
        panel.plot([p[rows].mean()] * 2, [low, high], color=style.BLUE, linewidth=1, alpha=0.6)
        panel.plot(p[rows].mean(), actual[rows].mean(), "o", color=style.BLUE, markersize=4.5)
    panel.set(xlim=(-0.05, 1.05), ylim=(-0.05, 1.05), xticks=[0, 0.5, 1], yticks=[0, 0.5, 1])
    panel.set(xlabel="probability given", ylabel=panel.get_ylabel() and f"share of {style.label(word, 12)}")


def _legend(figure: Figure, entries: dict[str, Artist], stray: bool) -> None:
    entries["exact"] = style.key(style.GREY, line="-", linewidth=0.8)
    if stray:
        entries["off the scale"] = style.key(style.VERMILION, "x")
    style.legend_above(figure, entries)
