"""Learning curves: whether more rows would make the models better."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from voropt.report.errors import ReportError
from voropt.report.figures import style

if TYPE_CHECKING:
    import pandas as pd

_COLOURS = (style.BLUE, style.ORANGE, style.GREEN, style.PURPLE, style.VERMILION, style.SKY, style.INK)
_MARKERS = "osD^vPh<>"
_EXACT = 1e-12  # a smaller error is rounding, and 0 has no logarithm


@style.styled
def draw_learning(curves: "pd.DataFrame", outputs: Sequence[str]) -> Figure:
    """`curves` is what `Comparison.learning_curves` returns."""
    models = list(dict.fromkeys(curves["model"]))
    curves = curves[curves["output"].isin(outputs) & np.isfinite(curves["nrmse"].astype(float))]
    outputs = [output for output in outputs if (curves["output"] == output).any()]
    if not outputs:
        raise ReportError("There is no learning curve: the models failed, or the output never changes.")
    columns = min(len(outputs), 3)
    cell = min(style.WIDTH / columns, 6.5), 3.0
    figure, panels = style.panel_grid(len(outputs), columns, cell, (0.8, 0.2, 0.25, 0.55), above=0.5)
    entries = {}
    for panel, output in zip(panels, outputs, strict=True):
        own = curves[curves["output"] == output]
        for model, curve in own.groupby("model", sort=False):
            index = models.index(model)
            colour, marker = _COLOURS[index % len(_COLOURS)], _MARKERS[index % len(_MARKERS)]
            error, spread = curve["nrmse"].clip(lower=_EXACT), curve["nrmse_spread"].fillna(0)
            panel.plot(curve["rows"], error, marker=marker, color=colour, markersize=5)
            panel.fill_between(curve["rows"], error - spread, error + spread, color=colour, alpha=0.12, lw=0)
            entries[style.label(model, 20)] = style.key(colour, marker, "-")
        errors, sizes = own["nrmse"].clip(lower=_EXACT), np.unique(own["rows"])
        panel.set(xscale="log", yscale="log", ylim=(errors.min() / 1.8, errors.max() * 1.8))
        panel.set(xlabel="rows trained on", ylabel="NRMSE", title=style.label(output, 36))
        style.number_ticks(panel.xaxis, values=sizes[::-1].astype(float))
        style.number_ticks(panel.yaxis, 6)
        panel.grid(axis="y")
    style.legend_above(figure, entries)
    return figure
