"""A fit beside its measurements, with what is left over beneath."""

import numpy as np
from matplotlib.figure import Figure

from voropt.report.errors import ReportError
from voropt.report.figures import style
from voropt.report.numbers.curves import fitted_curves
from voropt.report.numbers.run import Run

MOST_CURVES = 4  # they stand side by side, in one row
LOGARITHMIC = 100.0  # abscissae this many times apart, and spaced by ratios, get a logarithmic axis


@style.styled
def draw_curves(run: Run) -> Figure:
    curves = fitted_curves(run)[:MOST_CURVES]
    if not curves:
        raise ReportError("The squares are single numbers, so there is no curve to draw.")
    both = any(curve.measured is not None for curve in curves)
    figure = style.Picture((style.WIDTH, 4.6 if both else 2.6), layout="constrained")
    panels = figure.subplots(
        1 + both, len(curves), sharex="col", squeeze=False, height_ratios=[2.4, 1][: 1 + both]
    )
    for curve, column in zip(curves, panels.T, strict=True):
        order, (upper, lower) = np.argsort(curve.at, kind="stable"), (column[0], column[-1])
        at, left = curve.at[order], curve.fitted if curve.measured is None else curve.fitted - curve.measured
        units, unit = run.problem.units, curve.unit
        dots = {"markersize": 3.5 if len(at) < 200 else 1.5, "rasterized": len(at) > 1000}
        if curve.measured is not None:
            upper.plot(at, curve.measured[order], "o", color=style.GREY, **dots)
            upper.plot(at, curve.fitted[order], color=style.BLUE)
            upper.set_ylabel(style.label(curve.name, 24, unit=unit))
            style.number_ticks(upper.yaxis, 5)
        elif both:
            upper.set_axis_off()
        lower.axhline(0, color=style.INK, linewidth=0.7)
        lower.plot(at, left[order], "o", color=style.VERMILION, **dots)
        lower.set_xlabel(style.label(curve.abscissa, 24, unit=units.of(curve.abscissa)))
        lower.set_ylabel(style.label(curve.name if curve.measured is None else "fit − measured", 16, 2, unit))
        if at[0] > 0 and at[-1] > LOGARITHMIC * at[0] and np.median(at) < at[-1] / 8:
            lower.set_xscale("log")
        style.number_ticks(lower.xaxis, 8 // len(curves) + 1)
        style.number_ticks(lower.yaxis, 3)
    if both:
        style.legend_above(
            figure, {"measured": style.key(style.GREY, "o"), run.best_label: style.key(style.BLUE, "", "-")}
        )
    return figure
