"""One analysis's mesh, coloured by a field."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyvista as pv
from matplotlib.ticker import MaxNLocator

from optimizers.record.analysis import Analysis
from problems.errors import shorten
from problems.external.readers.mesh import MeshReader, read_blocks
from voropt.report.errors import ReportError
from voropt.report.numbers.run import Run, find_among
from voropt.report.text import number
from voropt.report.text import ticks as tick_labels
from voropt.views.frd_mesh import read_frd_mesh
from voropt.views.scene import Scene

MESH_FILES = (".frd", ".foam", ".pvd", ".vtm", ".vtu", ".vtk", ".vtp", ".vts", ".vti", ".case", ".exo", ".e")
MOST_OUTLINED = 30_000  # faces: the edges of more would hide the colours
FLAT = 0.25  # of its width: a part that is no thicker along z is seen from above


@dataclass(frozen=True)
class Field:
    """The mesh's `surface`, with one number for each point or cell, and their range in the whole mesh."""

    name: str
    surface: Any
    low: float
    high: float
    source: str


def find_field(run: Run, analysis: Analysis, name: str | None, step: int | None) -> Field:
    """`name` is a field's own, or a response that is read from one. By default it is the first of those."""
    readers = run.showing.fields
    if name is None and not readers:
        raise ReportError("No response is read from a mesh, so name the field to draw, with --field NAME.")
    name = name or next((key for key in readers if key in analysis.responses), next(iter(readers)))
    response = name if name in readers else next((k for k, r in readers.items() if r.field == name), None)
    folders, own = run.folders_of(analysis, response), [readers[response]] if response else []
    if not own:
        found = [p.name for folder in folders for end in MESH_FILES for p in sorted(folder.glob(f"*{end}"))]
        files = dict.fromkeys([*(reader.file for reader in readers.values()), *found])
        own = [MeshReader.model_construct(file=file, field=name) for file in files]
    elif name not in readers:
        own = [own[0].model_copy(update={"component": None})]
    troubles = []
    for reader in own:
        try:
            return _read(find_among(folders, reader.file), reader, step or reader.step)
        except (ValueError, OSError) as error:
            troubles.append(f"In {reader.file}, {str(error).rstrip('.')}.")
    said = " ".join(troubles[:3]) or f"{folders[0]} holds no file that ends in {', '.join(MESH_FILES)}."
    raise ReportError(f"Cannot draw {shorten(name)!r} of analysis {analysis.number}. {said}")


def field_scene(found: Field, title: str, alike: Sequence[Field] = ()) -> Scene:
    """Its colours span the fields that are `alike` too, so that their pictures can be compared."""
    low, high = min(one.low for one in (found, *alike)), max(one.high for one in (found, *alike))
    if high <= low:
        low, high = low - 0.5 * (abs(low) or 1), high + 0.5 * (abs(high) or 1)
    marks = [float(v) for v in MaxNLocator(6).tick_values(low, high) if low <= v <= high]
    ticks = list(zip(marks, tick_labels(marks), strict=True))
    scale = {"title": shorten(found.name, 30), "colours": "viridis", "limits": [low, high], "ticks": ticks}
    sizes = np.ptp(np.reshape(found.surface.bounds, (3, 2)), axis=1)
    flat = bool(sizes[2] <= FLAT * sizes[:2].max())
    caption = f"{found.source}: {number(found.low, 4)} to {number(found.high, 4)}"
    scene = Scene(title, caption, (0.15, 0.2, 1.0) if flat else (1.0, -2.1, 0.9), flat, scale=scale)
    edges = {
        "show_edges": found.surface.n_cells <= MOST_OUTLINED,
        "edge_color": "#3b4252",
        "edge_opacity": 0.5,
    }
    lines = {"line_width": 5} if found.surface.n_lines == found.surface.n_cells else edges
    scene.add("part", found.surface, scalars="field", ambient=0.35, **lines)
    return scene


def _read(path: Path, reader: MeshReader, step: int | None) -> Field:
    source = path.name
    if path.suffix.lower() == ".frd":
        mesh, step = read_frd_mesh(path, reader.field, step, whole=reader.component is None)
        meshes, source = [mesh], f"{source}, step {step}"
    elif step:
        raise ValueError("there are no steps, which only a .frd file has")
    else:
        meshes = _holding(read_blocks(path), reader)
    surfaces, values = [], []
    for mesh in meshes:
        at_cells = reader.field in mesh.cell_data and (
            reader.on == "cells" or reader.field not in mesh.point_data
        )
        values.append(
            reader.scalars(np.array((mesh.cell_data if at_cells else mesh.point_data)[reader.field], float))
        )
        mesh.clear_data()
        (mesh.cell_data if at_cells else mesh.point_data)["field"] = values[-1]
        surfaces.append(
            mesh.extract_surface(algorithm="dataset_surface", pass_pointid=False, pass_cellid=False)
        )
    finite = (every := np.concatenate(values))[np.isfinite(every)]
    surface = surfaces[0] if len(surfaces) == 1 else pv.merge(surfaces, merge_points=False)
    if not len(finite) or not surface.n_cells or "field" not in surface.array_names:
        raise ValueError("the field has no values that can be drawn")
    name = reader.field if reader.component is None else f"{reader.field}[{reader.component}]"
    return Field(name, surface, float(finite.min()), float(finite.max()), source)


def _holding(blocks: Sequence[tuple[tuple[str, ...], Any]], reader: MeshReader) -> list[Any]:
    """OpenFOAM's patches lie on its inner mesh, so by default only that is drawn."""
    block = reader.block or ("internalMesh" if ("internalMesh",) in dict(blocks) else None)
    chosen = [mesh for names, mesh in blocks if block in (None, *names)]
    if found := [mesh for mesh in chosen if reader.field in (*mesh.point_data, *mesh.cell_data)]:
        return found
    fields = dict.fromkeys(name for mesh in chosen for name in (*mesh.point_data, *mesh.cell_data))
    raise ValueError(f"there is no such field. The fields are: {shorten(', '.join(fields), 300) or 'none'}")
