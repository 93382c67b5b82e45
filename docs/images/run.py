"""Redraws the picture of one run of the default method: ``python docs/images/run.py``."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from scipy.spatial import Voronoi

import voropt

BOX, BUDGET = (1.0, 4.0), 50  # bounds that differ less than fivefold are spaced evenly, so the cells are true
TINTS = {"Bending governs": "#fbe3c9", "Buckling governs": "#d9e8f7"}
STYLES = {
    "initial": ("First designs", "o", "#777777"),
    "optimum": ("Rule 1: the model's optimum", "o", "#0b3c8c"),
    "sparse": ("Rule 2: the emptiest place", "s", "#009e73"),
    "between": ("Rule 3: the most expected gain", "^", "#d55e00"),
    "probe": ("Probes", "+", "#000000"),
}


def modes(width, depth):
    """How near a strut is to failing by bending, and by buckling sideways."""
    return np.array([14 / (width * depth**2), 18 / (width**3 * depth) + 0.1])


def strut(x):
    return {"area": x["width"] * x["depth"], "use": modes(x["width"], x["depth"]).max()}


def draw(axes, result, widths, depths):
    grid = np.meshgrid(np.linspace(*widths, 300), np.linspace(*depths, 300))
    bending, buckling = modes(*grid)
    use = np.maximum(bending, buckling)
    axes.contourf(*grid, buckling - bending, [-1e9, 0, 1e9], colors=list(TINTS.values()))
    axes.contourf(*grid, use, [1, 1e9], colors="black", alpha=0.12)
    axes.contour(*grid, use, [1], colors="#a00000", linewidths=1.5)
    designs = result.history[["width", "depth"]].to_numpy()
    cells = Voronoi(np.vstack([designs, [[-99, -99], [-99, 99], [99, -99], [99, 99]]]))
    for ridge in cells.ridge_vertices:
        if -1 not in ridge:
            axes.plot(*cells.vertices[ridge].T, color="#888888", linewidth=0.5)
    for rule, (_, marker, colour) in STYLES.items():
        axes.plot(*designs[result.history["rule"] == rule].T, marker, color=colour, markersize=5.5)
    axes.plot(*result.x.values(), "*", color="gold", markeredgecolor="black", markersize=13)
    axes.set(xlim=widths, ylim=depths, xlabel="width", ylabel="depth", aspect="equal")


problem = voropt.Problem(strut, {"width": BOX, "depth": BOX}, minimize="area", constraints="use <= 1")
result = voropt.minimize(problem, budget=BUDGET)
assert result.converged and "regimes" in [finding.kind for finding in result.findings]

figure = Figure(figsize=(9, 5.3), layout="constrained")
whole, close = figure.subplots(1, 2)
draw(whole, result, BOX, BOX)
draw(close, result, *[(best - 0.15, best + 0.15) for best in result.x.values()])
whole.set_title(f"The whole box, after {result.nfev} analyses")
close.set_title("About the answer")
keys = [
    Line2D([], [], ls="", label=text, marker=mark, color=colour) for text, mark, colour in STYLES.values()
]
keys += [Line2D([], [], ls="", label="The answer", marker="*", color="gold", mec="black", markersize=11)]
keys += [Patch(color=tint, label=text) for text, tint in TINTS.items()]
keys += [Line2D([], [], color="#a00000", label="The limit (shaded: broken)")]
figure.legend(handles=keys, loc="outside lower center", ncols=3, frameon=False)
figure.savefig(Path(__file__).with_name("run.png"), dpi=100)
