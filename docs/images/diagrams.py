"""Redraws the manual's explanatory diagrams: ``python docs/images/diagrams.py [NAME ...]``."""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image
from scipy.spatial import Voronoi
from scipy.spatial.distance import cdist

import voropt
from surrogate import LinearApproximation, ReciprocalApproximation, VoronoiRegressor

HERE = Path(__file__).parent
BLUE, ORANGE, GREEN, GREY = "#2166ac", "#d95f02", "#1b9e77", "#8c8c8c"


def canvas(width, height, **grid):
    figure = Figure((width, height), layout="constrained")
    axes = figure.subplots(**grid)
    for ax in figure.axes:
        ax.spines[["top", "right"]].set_visible(False)
    return figure, axes


def approximations():
    """A bar that shares its load with a fixed one, so that neither approximation is exact."""
    area, start = np.linspace(0.5, 5, 200)[:, None], 2.0
    stress, slope = 100 / (start + 0.4), -100 / (start + 0.4) ** 2
    figure, ax = canvas(5.6, 3.2)
    ax.plot(area, 100 / (area + 0.4), color="black", lw=2, label="true response")
    for kind, colour, label in (
        (LinearApproximation, ORANGE, "linear approximation"),
        (ReciprocalApproximation, BLUE, "reciprocal approximation"),
    ):
        model = kind().fit([[start]], [stress], gradients=[[slope]])
        ax.plot(area, model.predict(area), "--", color=colour, label=label)
    ax.plot(start, stress, "o", color="black", label="the analysed design")
    ax.set(xlabel="area of a bar", ylabel="stress in it", ylim=(0, 120))
    ax.legend(frameon=False)
    return figure


def blend():
    """The published fit in one input, where five samples are all each other's neighbours."""
    p, x = np.array([0.0, 0.2, 0.5, 0.72, 1.0]), np.linspace(0, 1, 400)
    y = np.sin(6 * p) + p
    figure, (top, bottom) = canvas(6.4, 4.4, nrows=2, sharex=True, height_ratios=(2.2, 1))
    weights, quadratics = [], []
    for k in range(len(p)):
        gaps, rises, away = np.delete(p - p[k], k), np.delete(y - y[k], k), x - p[k]
        curvature, slope = np.polyfit(gaps, rises / gaps, 1)
        t = np.maximum(away[:, None] / gaps, 0).max(axis=1)
        weights.append(np.where(t < 1, (1 + np.cos(np.pi * t)) / 2, 0))
        quadratics.append(y[k] + slope * away + curvature * away**2)
        top.plot(x[t < 1], quadratics[k][t < 1], "--", color=f"C{k}", lw=1.2)
        top.plot(p[k], y[k], "o", color=f"C{k}", zorder=3)
        bottom.plot(x[t < 1], weights[k][t < 1], color=f"C{k}")
    predicted = VoronoiRegressor("published").fit(p[:, None], y).predict(x[:, None])
    np.testing.assert_allclose(predicted, np.average(quadratics, axis=0, weights=weights), atol=1e-6)
    top.plot(x, predicted, color="black", lw=2, label="the blend")
    top.plot([], "o--", color=GREY, lw=1.2, label="a sample and its quadratic")
    top.plot([], ":", color=GREY, label="the boundary of a cell")
    for ax in (top, bottom):
        for boundary in (p[1:] + p[:-1]) / 2:
            ax.axvline(boundary, color=GREY, ls=":", lw=1)
    figure.legend(frameon=False, ncols=3, loc="outside upper center")
    top.set(ylabel="response", xlim=(-0.01, 1.01))
    bottom.set(xlabel="input", ylabel="weight ψ", yticks=(0, 0.5, 1))
    return figure


def rules():
    """Where the three published rules would sample, given the approximate optimum x*."""
    sites = np.random.default_rng(3).random((12, 2))
    star = np.array([0.36, 0.34])
    # Mirror images of the sites cut their cells off at the walls of the box.
    mirrored = [np.where(np.arange(2) == i, 2 * wall - sites, sites) for i in (0, 1) for wall in (0, 1)]
    cells = Voronoi(np.vstack([sites, *mirrored]))
    figure, ax = canvas(6.6, 3.8)
    owner = cdist([star], sites).argmin()
    for pair, ends in zip(cells.ridge_points, cells.ridge_vertices, strict=True):
        if pair.min() < len(sites):
            face = cells.vertices[ends]
            ax.plot(*face.T, color=GREY, lw=0.8)
            if owner in pair and (np.linalg.solve((face - sites[owner]).T, star - sites[owner]) > 0).all():
                pyramid = np.vstack([face, sites[owner]])
                ax.fill(*pyramid.T, color=GREEN, alpha=0.35, label="near: anywhere in this pyramid")
    vertices = cells.vertices[(np.abs(cells.vertices - 0.5) < 0.5 + 1e-9).all(axis=1)]
    room, away = cdist(vertices, sites).min(axis=1), np.linalg.norm(vertices - star, axis=1)
    between = vertices[(room * (1 - 0.75 * away / away.max())).argmax()]
    ax.plot(*vertices[room.argmax()], "s", color=ORANGE, ms=9, label="sparse: the emptiest vertex")
    ax.plot(*between, "D", color=BLUE, ms=8, label="between: empty, and near x*")
    ax.plot(*star, "*", color="black", ms=12, label="x*, the approximate optimum")
    ax.plot(*sites.T, "o", color="black", ms=4, label="analysed designs")
    ax.set(aspect="equal", xlim=(-0.03, 1.03), ylim=(-0.03, 1.03))
    ax.axis("off")
    ax.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def front():
    """A sketch of the terms. Its designs are made up."""
    best = np.array([[1, 8.5], [1.7, 5.8], [2.7, 4.2], [3.8, 3.1], [5.8, 2], [8.5, 1.3]])
    worse = np.array([[3.2, 7.4], [4.8, 5.2], [6.4, 6.9], [7.3, 3.6]])
    compromise = best[((best - best.min(axis=0)) / np.ptp(best, axis=0)).max(axis=1).argmin()]
    figure, ax = canvas(6.6, 3.2)
    ax.plot(*best.T, "o", color=BLUE, label="the front")
    ax.plot(*compromise, "o", mfc="none", color=ORANGE, ms=14, mew=2, label="the compromise")
    ax.plot(*worse.T, "o", color=GREY, label="dominated designs")
    ax.plot([1.2, 2.6, 4.6], [3.6, 2.0, 1.1], "x", color=GREY, label="infeasible designs")
    steps = np.vstack([best, [9.5, best[-1, 1]]])
    ax.fill_between(*steps.T, 9.5, step="post", color=BLUE, alpha=0.12, lw=0, label="the hypervolume")
    ax.set(xlabel="mass (less is better)", ylabel="sag (less is better)", xticks=[], yticks=[])
    ax.set(xlim=(0, 10), ylim=(0, 10))
    ax.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def explore():
    """Thirty designs by each method, on a response with one peak."""

    def peak(x):
        return {"y": 0.3 * x["a"] + np.exp(-((x["a"] - 0.65) ** 2 + (x["b"] - 0.35) ** 2) / 0.02)}

    problem = voropt.Problem(peak, {"a": (0, 1), "b": (0, 1)}, minimize="y")
    a, b = np.meshgrid(*[np.linspace(0, 1, 100)] * 2)
    figure, axes = canvas(6.4, 3.3, ncols=2)
    for ax, method in zip(axes, ("space-filling", "explore"), strict=True):
        history = voropt.minimize(problem, method=method, budget=30).history
        ax.contourf(a, b, peak({"a": a, "b": b})["y"], 12, cmap="Blues", vmax=1.8)
        ax.plot(history["a"], history["b"], "o", color=ORANGE, ms=5, clip_on=False)
        ax.set(title=method, aspect="equal")
        ax.axis("off")
    return figure


def three_bars():
    """The truss that structures.md sizes."""
    nodes = np.array([(-1, 1), (0, 1), (1, 1), (0, 0)])
    figure, ax = canvas(4.4, 3.0)
    for k, (name, at) in enumerate((("side", -0.75), ("middle", 0.2), ("side", 0.75))):
        ax.plot(*nodes[[k, 3]].T, color=BLUE, lw=3)
        ax.plot(*nodes[k] + (0, 0.04), "v", color=GREY, ms=14)
        ax.text(*nodes[k] + (0, 0.15), f"node {k}", ha="center")
        ax.text(at, 0.55, name, ha="center", color=BLUE)
    ax.plot(0, 0, "o", color="black")
    ax.text(0.12, -0.03, "node 3")
    for case, sign in ((1, 1), (2, -1)):
        ax.annotate("", (0.35 * sign, -0.35), (0, 0), arrowprops={"arrowstyle": "-|>", "color": ORANGE})
        ax.text(0.42 * sign, -0.48, f"load case {case}", ha="center", color=ORANGE)
    ax.set(aspect="equal", xlim=(-1.25, 1.25), ylim=(-0.55, 1.3))
    ax.axis("off")
    return figure


for draw in (approximations, blend, rules, front, explore, three_bars):
    if draw.__name__ in sys.argv[1:] or not sys.argv[1:]:
        path = HERE / f"{draw.__name__.replace('_', '-')}.png"
        draw().savefig(path, dpi=100, bbox_inches="tight")
        Image.open(path).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)
