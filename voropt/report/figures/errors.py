"""The error that exploring estimated as it went."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from optimizers.results.explored import estimates
from voropt.report.errors import ReportError
from voropt.report.figures import style
from voropt.report.numbers.run import Run

LEAST_ERROR = 1e-6  # round-off must not stretch the scale
_LOOKS = list(
    zip((style.BLUE, style.ORANGE, style.GREEN, style.PURPLE, style.SKY, style.GREY), "osD^vp", strict=True)
)


@style.styled
def draw_errors(run: Run) -> Figure:
    """Of the responses whose last error is largest."""
    found = estimates(run.record.analyses)
    if not found:
        raise ReportError("No error has been estimated: that is done by method 'explore'.")
    last = found[-1]["errors"]
    figure = style.Picture((style.WIDTH, 3.4), layout="constrained")
    panel = figure.subplots()
    panel.set(yscale="log", ylim=(1, 10), xlabel="successful analyses")
    panel.set_ylabel("error, % of the standard deviation")
    entries = {}
    for name, (colour, marker) in zip(sorted(last, key=lambda name: -last[name]), _LOOKS, strict=False):
        points = {
            e["analyses"]: 100 * max(e["errors"][name], LEAST_ERROR) for e in found if name in e["errors"]
        }
        line = panel.plot(
            *zip(*sorted(points.items()), strict=True), color=colour, marker=marker, markersize=3.5
        )
        entries[style.label(name, 24)] = line[0]
    if accuracy := found[-1]["accuracy"]:
        entries["accuracy asked"] = panel.axhline(100 * accuracy, color=style.VERMILION, linestyle="--")
    panel.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    drawn = np.concatenate([line.get_ydata() for line in panel.lines])
    panel.set_ylim(drawn.min() / 2, drawn.max() * 2)
    style.number_ticks(panel.yaxis, 6)
    panel.grid(axis="y")
    style.legend_above(figure, entries, 7)
    return figure
