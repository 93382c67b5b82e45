"""A response over three variables: its isosurfaces within the feasible region, and that region's walls."""

from collections.abc import Sequence

import numpy as np
import pyvista as pv

from voropt.report.figures import style
from voropt.report.numbers.axes import Axis
from voropt.report.numbers.landscape import Landscape
from voropt.report.numbers.quantities import Quantity, boundaries
from voropt.report.numbers.sites import find_sites
from voropt.report.text import fitted
from voropt.views import frame
from voropt.views.scene import Scene

POINTS = 26  # along each side; the predictions grow as its cube
SHARES = (0.03, 0.2, 0.5, 0.85)  # of the region's volume, on the better side of each isosurface


def volume_scene(landscape: Landscape, axes: Sequence[Axis], quantity: Quantity) -> Scene:
    grid = pv.ImageData(dimensions=(POINTS,) * 3, spacing=(1 / (POINTS - 1),) * 3)
    values = landscape.predict(landscape.section(axes, np.clip(grid.points, 0, 1)))
    response, excess = quantity(values), landscape.worst_excess(values)
    defined = np.isfinite(response)
    inside = defined & (excess <= 0)
    # A region thinner than the grid cannot be drawn, so the isosurfaces then fill the box.
    has_region = inside.sum() >= 20
    counted = inside if has_region else defined
    scale = frame.Scale(response[counted], quantity.caption)
    level = np.nan_to_num(scale(response), nan=-1.0, posinf=2.0, neginf=-1.0)
    frame.attach(grid, values, landscape, axes)
    grid.point_data.update({"(shown)": response, "(level)": level, "(excess)": excess})

    scene = frame.new_scene(landscape, axes, scale)
    offsets = grid.points[counted] - grid.points[counted].mean(axis=0)
    slope = np.linalg.lstsq(offsets, level[counted], rcond=None)[0]
    scene.eye = frame.facing(-landscape.problem.sign * slope, 1.0)
    frame.add_axes(scene, [axis.caption for axis in axes], [frame.axis_ticks(axis) for axis in axes])
    scene.data["grid"] = grid
    shares = np.array(SHARES) if landscape.problem.sign > 0 else 1 - np.array(SHARES)
    shells = grid.contour(np.unique(np.quantile(level[counted], shares)), scalars="(level)")
    if has_region and shells.n_points:
        beyond = shells.clip_scalar(scalars="(excess)", value=0.0, invert=False)
        scene.add("infeasible isosurfaces", beyond, scalars="(level)", opacity=0.1, lighting=False)
        shells = shells.clip_scalar(scalars="(excess)", value=0.0)
    scene.add("isosurfaces", shells, scalars="(level)", opacity=0.85, smooth_shading=True, ambient=0.4)
    if has_region and (excess > 0).any():
        region = grid.clip_scalar(scalars="(excess)", value=0.0).extract_surface(algorithm=None)
        scene.add("feasible region", region, "■", color=style.SKY, opacity=0.2, ambient=0.4)
        creases = region.clean().extract_feature_edges(60, non_manifold_edges=False, manifold_edges=False)
        scene.add("edges of the feasible region", creases, color=style.BLUE, line_width=1.5, lighting=False)
    elif (excess > 0).any():
        scene.caption += " The feasible region is empty, or too small to draw."
    equalities = [constraint for constraint in landscape.constraints if constraint.equality]
    walls = boundaries(equalities, values)
    for (constraint, signed), colour in zip(walls, frame.LIMIT_COLOURS, strict=False):
        wall = grid.copy().contour([0.0], signed)
        scene.add(fitted(constraint.text, 30), wall, "■", color=colour, opacity=0.35)

    sites, places = find_sites(landscape.run, landscape.space), [axis.place for axis in axes]
    frame.add_samples(scene, landscape, sites, sites.u[:, places], sites.beside(places, landscape.u))
    return scene
