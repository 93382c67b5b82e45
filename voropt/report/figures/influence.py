"""Which variables matter to which response, as a shaded table."""

import numpy as np
from matplotlib.figure import Figure

from voropt.report.figures import style
from voropt.report.numbers.landscape import Landscape

MOST_ROWS = 120  # bounds the size of the file
MOST_COLUMNS = 40  # more slanted names would overlap
MOST_NUMBERED = 400  # cells; more leave no room for a number in each


@style.styled
def draw_influence(landscape: Landscape, rows: slice = slice(MOST_ROWS)) -> Figure:
    axes = landscape.leading_axes(MOST_COLUMNS)
    labels, shares = landscape.influence
    labels, shares = labels[rows], 100 * shares[rows, [axis.place for axis in axes]]
    names = [style.label(axis.name, 22) for axis in axes]
    width = min(0.95 * len(axes), 6.8)
    slanted = max(map(len, names)) * 0.07 > width / len(axes)
    top = 0.35 + slanted * 0.06 * max(map(len, names))
    height = len(labels) * (0.3 if len(labels) <= 20 else 0.16)
    figure = style.Picture((style.WIDTH, top + height + 0.75))
    left = 0.7 + (style.WIDTH - width) / 2
    panel = style.place_panel(figure, left, top, width, height)
    edges = np.arange(len(axes) + 1) - 0.5, np.arange(len(labels) + 1) - 0.5
    darkest = 100 if shares.max() > 50 else 50 if shares.max() > 20 else 20
    mesh = panel.pcolormesh(
        *edges, shares, cmap="Blues", vmin=0, vmax=darkest, edgecolors="white", linewidth=0.5
    )
    mesh.set_rasterized(shares.size > MOST_NUMBERED)
    panel.invert_yaxis()
    panel.xaxis.tick_top()
    panel.set_xticks(range(len(axes)), names)
    for text in panel.get_xticklabels() if slanted else ():
        text.set(rotation=55, horizontalalignment="left", rotation_mode="anchor")
    panel.set_yticks(range(len(labels)), [style.label(text, 30) for text in labels])
    panel.tick_params(length=0, labelsize=9 if len(labels) <= 20 else 8)
    panel.spines[:].set_visible(False)
    for (row, column), share in np.ndenumerate(shares) if shares.size <= MOST_NUMBERED else ():
        if share >= 0.5:
            colour = "white" if share > 0.55 * darkest else style.INK
            panel.text(column, row, f"{share:.0f}", ha="center", va="center", color=colour, fontsize=8)
    bar = style.place_panel(figure, left + width / 2 - 1.5, top + height + 0.15, 3, 0.1)
    figure.colorbar(mesh, bar, orientation="horizontal", label="share of the row's change, %")
    return figure
