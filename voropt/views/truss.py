"""The best truss: members sized by area and coloured by stress, with its supports and loads."""

from typing import Any

import numpy as np
import pyvista as pv
from matplotlib.ticker import MaxNLocator

from problems.arrays import Array
from problems.structures import TrussAnalysis
from voropt.report.errors import ReportError
from voropt.report.figures import style
from voropt.report.numbers.run import Run
from voropt.report.text import fitted, number
from voropt.report.text import ticks as tick_labels
from voropt.views.scene import Scene, segments

THICKEST = 0.04  # the largest radius, in typical member lengths
THINNEST = 0.06  # the smallest radius that is drawn, as a share of the largest


def truss_scene(run: Run, analysis: TrussAnalysis, case: int | None) -> Scene:
    solved = analysis.solve(run.best.x)
    cases = len(solved.stresses)
    if case is not None and case not in range(1, cases + 1):
        raise ReportError(f"There is no load case {case}. The truss has {cases}, counted from 1.")
    worst = np.abs(solved.stresses).argmax(axis=0) if case is None else case - 1
    stresses = solved.stresses[worst, np.arange(len(solved.areas))]
    flat = solved.nodes.shape[1] == 2
    nodes = _in_space(solved.nodes)
    ends = nodes[solved.members]
    length = float(np.median(np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)))
    radius = THICKEST * length

    title = f"{fitted(run.title, 40)}: {run.best_caption}"
    caption = f"Areas run from {number(solved.areas.min(), 4)} to {number(solved.areas.max(), 4)}."
    if cases > 1:
        caption += f" Load case {case} of {cases}." if case else f" Largest stresses of {cases} load cases."
    most = float(np.abs(stresses).max()) or 1.0
    marks = np.asarray(MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]).tick_values(-most, most))
    values = [float(value) for value in marks if abs(value) <= 1.005 * most]
    ticks = list(zip(values, tick_labels(values), strict=True))
    scale = {"title": "stress (tension is +)", "colours": "coolwarm", "limits": [-most, most], "ticks": ticks}
    scene = Scene(title, caption, (0.0, 0.0, 1.0) if flat else (1.0, -2.1, 0.7), flat, scale=scale)

    members = segments(ends)
    members.point_data["area"], members.point_data["stress"] = solved.areas.repeat(2), stresses.repeat(2)
    members.point_data["radius"] = radius * np.sqrt(members["area"] / solved.areas.max()).clip(THINNEST)
    tubes = members.tube(radius=radius, scalars="radius", absolute=True, n_sides=20)
    scene.add("members", tubes, scalars="stress", smooth_shading=True, ambient=0.25)
    scene.data["centre lines"] = members
    joints, widest = pv.PolyData(nodes), np.zeros(len(nodes))
    np.maximum.at(widest, solved.members.ravel(), members["radius"])
    joints.point_data["radius"] = 1.15 * widest
    balls = joints.glyph(scale="radius", orient=False, geom=pv.Sphere(radius=1.0))
    scene.add("joints", balls, color="#9aa1a9", smooth_shading=True)
    supports = pv.PolyData(nodes[solved.truss.held.any(axis=1)])
    blocks = supports.glyph(scale=False, orient=False, geom=pv.Cube().scale(2.6 * radius))
    scene.add("supports", blocks, "■", color=style.GREY)
    loads = _in_space(solved.truss.loads if case is None else solved.truss.loads[case - 1 : case])
    if loads.any():
        scene.add("loads", _arrows(nodes, loads, 0.4 * length), "→", color=style.INK)
    return scene


def _arrows(nodes: Array, loads: Array, longest: float) -> Any:
    """An arrow for each load (cases, N, 3). One that would point into the truss ends at its node instead."""
    loaded = loads.any(axis=2)
    places, vectors = np.broadcast_to(nodes, loads.shape)[loaded], loads[loaded]
    vectors = vectors * longest / np.linalg.norm(vectors, axis=1).max()
    inward = ((places - nodes.mean(axis=0)) * vectors).sum(axis=1, keepdims=True) < 0
    tails = pv.PolyData(places - inward * vectors)
    tails.point_data["load"] = vectors
    return tails.glyph(orient="load", scale="load", geom=pv.Arrow(shaft_radius=0.03, tip_radius=0.08))


def _in_space(vectors: Array) -> Array:
    return np.concatenate([vectors, np.zeros((*vectors.shape[:-1], 3 - vectors.shape[-1]))], axis=-1)
