"""A view as plain data: meshes, and how each is drawn. Building and saving one needs no OpenGL."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import numpy as np
import pyvista as pv

from problems.arrays import Array
from voropt.report.errors import ReportError
from voropt.report.text import printable


@dataclass
class Scene:
    """`looks` holds each mesh's keywords for `Plotter.add_mesh`. `eye` is the direction to the camera.

    `scale` describes the colour bar: its `title`, `colours`, `limits`, and `ticks` as (value, text) pairs.
    """

    title: str
    caption: str
    eye: tuple[float, float, float] = (-1.25, -1.9, 1.25)
    flat: bool = False
    size: tuple[int, int] = (1400, 950)  # pixels; the fonts' sizes are chosen for it
    meshes: dict[str, Any] = field(default_factory=dict)
    data: dict[str, Any] = field(default_factory=dict)  # exported, but not drawn
    looks: dict[str, dict[str, Any]] = field(default_factory=dict)
    labels: list[dict[str, Any]] = field(default_factory=list)
    legend: list[tuple[str, str, str]] = field(default_factory=list)
    scale: dict[str, Any] = field(default_factory=dict)

    def add(self, name: str, mesh: Any, symbol: str = "", **look: Any) -> None:
        """Add a mesh unless it is empty. With a `symbol`, the legend lists it."""
        if mesh.n_points:
            name = printable(name)
            self.meshes[name], self.looks[name] = mesh, look
            if symbol:
                self.legend.append((symbol, name, look["color"]))

    def label(self, points: Array, texts: list[str], size: int, align: str = "center") -> None:
        places = np.asarray(points).tolist()
        self.labels.append({"points": places, "texts": texts, "size": size, "align": align})

    def export(self, path: Path) -> None:
        """Write a VTK multiblock file. Its parts go in a folder of the same name beside it."""
        parts = path.with_suffix("")
        if parts.exists() and not (path.exists() and parts.is_dir()):
            raise ReportError(f"The parts of {path.name} go in {parts}, which is taken. Give another name.")
        try:
            blocks = {name: _escaped(mesh) for name, mesh in (self.meshes | self.data).items()}
            pv.MultiBlock(blocks).save(path)
        except OSError as error:
            raise ReportError(f"Cannot write {path}: {error}. Give another path.") from None
        if not path.is_file():
            raise ReportError(f"Cannot write {path}. Give another path.")

    def save(self, folder: Path) -> None:
        """Write what `renderer.py` reads."""
        for index, mesh in enumerate(self.meshes.values()):
            _escaped(mesh).save(folder / f"{index}.vtp")
        plan = {name: value for name, value in vars(self).items() if name not in ("meshes", "data")}
        (folder / "scene.json").write_text(json.dumps(plan), encoding="utf-8")


def _escaped(mesh: Any) -> Any:
    """A copy whose arrays' names are fit for XML. VTK writes them as they are, and reads them as XML."""
    copy = mesh.copy()
    for data in (copy.GetPointData(), copy.GetCellData()):
        for array in map(data.GetAbstractArray, range(data.GetNumberOfArrays())):
            array.SetName(escape(printable(array.GetName() or ""), {'"': "&quot;"}))
    return copy


def segments(ends: Array) -> Any:
    """A mesh of the lines (E, 2, 3)."""
    return pv.line_segments_from_points(ends.reshape(-1, 3)) if len(ends) else pv.PolyData()
