"""A response over two variables, with the Voronoi cells, the samples and the constraints' boundaries."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyvista as pv
from scipy.interpolate import RegularGridInterpolator

from problems.arrays import Array
from voropt.report.figures import style
from voropt.report.numbers.axes import Axis
from voropt.report.numbers.cells import cell_edges
from voropt.report.numbers.landscape import Landscape
from voropt.report.numbers.quantities import Quantity, boundaries
from voropt.report.numbers.sites import find_sites
from voropt.report.text import fitted
from voropt.views import frame
from voropt.views.scene import Scene, segments

POINTS = 70  # along each side: 4,900 predictions, about as many as a picture can show
HEIGHT = 0.65  # of the box, whose sides are 1
LIFT = 0.003  # keeps lines clear of the surface that they lie on


def surface_scene(landscape: Landscape, axes: Sequence[Axis], quantity: Quantity) -> Scene:
    steps = np.linspace(0, 1, POINTS)
    plane = np.dstack(np.meshgrid(steps, steps)).reshape(-1, 2)
    values = landscape.predict(landscape.section(axes, plane))
    response = quantity(values)
    scale = frame.Scale(response, quantity.caption)
    defined = np.isfinite(response)
    level = np.where(defined, scale(response), 0.0)
    grid = pv.StructuredGrid()
    grid.points, grid.dimensions = np.c_[plane, HEIGHT * level], (POINTS, POINTS, 1)
    frame.attach(grid, values, landscape, axes)
    limits = boundaries(landscape.constraints, values)
    excess = landscape.worst_excess(values)
    grid.point_data.update({"(shown)": response, "(level)": level, "(excess)": excess})
    grid.point_data.update({f"(limit {k})": excess for k, (_, excess) in enumerate(limits)})
    surface = grid.extract_points(defined, adjacent_cells=False).extract_surface(algorithm=None).triangulate()

    scene = frame.new_scene(landscape, axes, scale)
    scene.eye = frame.facing(level @ (0.5 - plane), 1.35)
    names = [*(axis.caption for axis in axes), quantity.caption]
    frame.add_axes(scene, names, [*map(frame.axis_ticks, axes), scale.ticks()], HEIGHT)
    look: dict[str, Any] = {"smooth_shading": True, "ambient": 0.45, "diffuse": 0.6}
    scene.add("feasible", surface.clip_scalar(scalars="(excess)", value=0.0), scalars="(level)", **look)
    broken = surface.clip_scalar(scalars="(excess)", value=0.0, invert=False)
    scene.add("infeasible", broken, "■", color="#cfd3d8", **look)
    for k, (constraint, _) in enumerate(limits):
        line = surface.contour([0.0], scalars=f"(limit {k})")
        listed = k < len(frame.LIMIT_COLOURS)
        if line.n_points:
            colour = frame.LIMIT_COLOURS[k] if listed else style.GREY
            tube = line.strip(join=True).tube(radius=0.0035)
            scene.add(fitted(constraint.text, 30), tube, "━" if listed else "", color=colour, lighting=False)

    height_at = RegularGridInterpolator((steps, steps), HEIGHT * level.reshape(POINTS, POINTS).T)

    def draped(points: Array) -> Array:
        return np.concatenate([points, height_at(np.clip(points, 0, 1))[..., None] + LIFT], axis=-1)

    sites, places = find_sites(landscape.run, landscape.space), [axis.place for axis in axes]
    edges = cell_edges(sites.u, places, landscape.u)
    shares = np.linspace(0, 1, 30 if len(edges) < 500 else 6)[:, None]
    paths = draped(edges[:, :1] + shares * (edges[:, 1:] - edges[:, :1]))
    cells = segments(np.stack([paths[:, :-1], paths[:, 1:]], axis=2))
    scene.add("Voronoi cells", cells, "─", color="#3d444d", line_width=1.2, lighting=False)
    frame.add_samples(scene, landscape, sites, draped(sites.u[:, places]), sites.beside(places, landscape.u))
    return scene
