"""What the surface and the volume share: the axes of the unit cube, a response's scale, and the samples."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyvista as pv
from matplotlib.ticker import LogLocator, MaxNLocator

from optimizers.modelling.fitted import Values
from optimizers.record.spending import short_label
from problems.arrays import Array
from voropt.report.errors import ReportError
from voropt.report.figures import style
from voropt.report.numbers.axes import Axis
from voropt.report.numbers.landscape import Landscape
from voropt.report.numbers.sites import Sites
from voropt.report.text import count, fitted, ticks
from voropt.views.scene import Scene, segments

LIMIT_COLOURS = (style.VERMILION, style.INK, style.PURPLE, style.ORANGE, style.SKY)
Ticks = tuple[Array, list[str]]  # places from 0 to 1, and their labels


class Scale:
    """Maps a response to 0..1. It is logarithmic if the response is positive and spans over thirtyfold."""

    def __init__(self, values: Array, name: str) -> None:
        finite = values[np.isfinite(values)]
        if not len(finite):
            raise ReportError(f"{name} is undefined everywhere in this view. Choose another response.")
        self.name = name
        self.logarithmic = bool(finite.min() > 0 and finite.max() > 30 * finite.min())
        self.low, self.high = style.padded(np.log(finite) if self.logarithmic else finite, 0.0)

    def __call__(self, values: Array) -> Array:
        with np.errstate(all="ignore"):
            return ((np.log(values) if self.logarithmic else values) - self.low) / (self.high - self.low)

    def ticks(self) -> Ticks:
        if self.logarithmic:
            locator = LogLocator(subs=(1,) if self.high - self.low > 7 else (1, 3), numticks=9)
            values = np.asarray(locator.tick_values(np.exp(self.low), np.exp(self.high)))
        else:
            values = np.asarray(MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(self.low, self.high))
        values = values[np.abs(self(values) - 0.5) <= 0.5 + 1e-9]
        return self(values), ticks(values)

    def colour_bar(self) -> dict[str, Any]:
        places, texts = self.ticks()
        marks = list(zip(places.tolist(), texts, strict=True))
        return {"title": fitted(self.name, 30), "colours": "viridis", "limits": [0.0, 1.0], "ticks": marks}


def new_scene(landscape: Landscape, axes: Sequence[Axis], scale: Scale) -> Scene:
    """A scene with its heading, and its axes. Over two variables, the third axis is the response."""
    held = len(landscape.axes) - len(axes)
    caption = f"Predicted from {count(len(landscape.approximate.samples), 'analysis', 'analyses')}."
    if landscape.problem.is_costed:
        caption = f"Predicted. No {short_label(landscape.problem)} analysis is drawn."
    if held:
        caption += " The other variable stays" if held == 1 else f" The other {held} variables stay"
        caption += f" at the {landscape.run.best_name}, and only samples near this section are drawn."
    title = f"{fitted(landscape.run.title, 40)}: {fitted(scale.name, 50)}"
    scene = Scene(title, caption, scale=scale.colour_bar())
    scene.legend.append(("●", landscape.run.best_caption, style.VERMILION))
    return scene


def facing(downhill: Array, elevation: float) -> tuple[float, float, float]:
    """An eye that looks up a slope, obliquely enough to show both level axes."""
    across = (1.9, 1.25) if abs(downhill[0]) > abs(downhill[1]) else (1.25, 1.9)
    return float(np.copysign(across[0], downhill[0])), float(np.copysign(across[1], downhill[1])), elevation


def add_axes(scene: Scene, names: list[str], ticks: list[Ticks], height: float = 1.0) -> None:
    """A floor and two back walls, ruled at the ticks, as seen from the scene's `eye`."""
    size = np.array([1.0, 1.0, height])
    far = np.array([scene.eye[0] < 0, scene.eye[1] < 0, False], float)
    near = 1 - far
    outward = near - far
    # The upright axis stands at the corner that is leftmost in the picture.
    left = (far[0], near[1]) if scene.eye[0] * scene.eye[1] < 0 else (near[0], far[1])
    anchors = np.array([(0, near[1], 0), (near[0], 0, 0), (*left, 0)])
    aside = np.array([(0, outward[1], 0), (outward[0], 0, 0), np.cross(scene.eye, (0, 0, 1))])
    aside /= np.linalg.norm(aside, axis=1, keepdims=True)
    rules = []
    for k, (name, (places, texts)) in enumerate(zip(names, ticks, strict=True)):
        along, others = np.eye(3)[k], [j for j in range(3) if j != k]
        for place in (0.0, *places, 1.0):
            corner = far * (1 - along) + place * along
            rules += [(corner, np.where(np.arange(3) == j, near, corner)) for j in others]
        upright = k == 2
        if upright and len(places) and places[0] < 0.04:  # it would run into the floor's last label
            places, texts = places[1:], texts[1:]
        points = (anchors[k] + places[:, None] * along) * size + (0.02 if upright else 0.07) * aside[k]
        scene.label(points, [fitted(text, 12) for text in texts], 15, "right" if upright else "center")
        middle = (anchors[k] + (1.08 if upright else 0.5) * along) * size + (0 if upright else 0.2) * aside[k]
        side = "center" if upright else "right" if aside[k] @ aside[2] > 0 else "left"
        scene.label(middle[None], [fitted(name, 24)], 19, side)
    scene.add("axes", segments(np.array(rules) * size), color="#c4cad1", line_width=1, lighting=False)


def axis_ticks(axis: Axis) -> Ticks:
    codes, texts = axis.ticks(5)
    return axis.unit(codes), texts


def attach(mesh: Any, values: Values, landscape: Landscape, axes: Sequence[Axis]) -> None:
    """Give the points their variables and single-valued responses in real units, for ParaView."""
    for name in [*(axis.name for axis in axes), *landscape.responses]:
        if values[name].shape[1] == 1:
            mesh.point_data[fitted(name, 200)] = values[name][:, 0]


def add_samples(scene: Scene, landscape: Landscape, sites: Sites, points: Array, shown: np.ndarray) -> None:
    """`points` (N, 3) are the sites' places in the scene."""
    best = sites.number == landscape.run.best.number
    shown = shown & (np.abs(points - 0.5) <= 0.55).all(axis=1) & ~best
    marks = style.rule_marks(sites.rule[shown & ~sites.failed])
    radius = 0.011 if shown.sum() < 200 else 0.006
    ball = pv.Sphere(radius=radius, theta_resolution=14, phi_resolution=14)
    cube = pv.Cube().scale(1.6 * radius)

    def marked(rows: np.ndarray, shape: Any) -> Any:
        if not rows.any():
            return pv.PolyData()
        cloud = pv.PolyData(points[rows])
        cloud["analysis"], cloud["feasible"] = sites.number[rows], sites.feasible[rows].astype(int)
        return cloud.glyph(geom=shape, scale=False, orient=False)

    for rule, (colour, *_) in marks.items():
        rows = shown & ~sites.failed & (sites.rule == rule)
        scene.add(f"samples: {fitted(rule, 20)}", marked(rows, ball), "●", color=colour, ambient=0.35)
    scene.add("failed", marked(shown & sites.failed, cube), "■", color=style.INK)
    scene.add("best design", marked(best, pv.Sphere(radius=0.019)), color=style.VERMILION, ambient=0.35)
