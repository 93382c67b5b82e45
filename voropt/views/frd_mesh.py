"""The nodes and elements of a CalculiX .frd file, as a pyvista mesh."""

from pathlib import Path
from typing import Any

import numpy as np
import pyvista as pv

from problems.external.readers.frd import read_at_nodes
from problems.external.text import read_lines

_CELL = pv.CellType
# By the format's number: the cell, and its corners. They come first, so mid-side nodes are left out.
_ELEMENTS = {
    number: shape
    for shape, numbers in {
        (_CELL.HEXAHEDRON, 8): (1, 4),
        (_CELL.WEDGE, 6): (2, 5),
        (_CELL.TETRA, 4): (3, 6),
        (_CELL.TRIANGLE, 3): (7, 8),
        (_CELL.QUAD, 4): (9, 10),
        (_CELL.LINE, 2): (11, 12),
    }.items()
    for number in numbers
}


def read_frd_mesh(path: Path, field: str, step: int | None, whole: bool) -> tuple[Any, int]:
    """The mesh with the field at its points, which is NaN where none was written, and the field's step."""
    step, numbers, values = read_at_nodes(path, field, step, whole)
    points: dict[int, list[float]] = {}
    elements: list[tuple[int, list[int]]] = []
    section = ""
    for line in read_lines(path, "latin-1"):
        if line.startswith(("    2C", "    3C", " -3")):
            section = line[:6].strip()
        elif section == "2C" and line.startswith(" -1"):
            points[int(line[3:13])] = [float(line[k : k + 12]) for k in (13, 25, 37)]
        elif section == "3C" and line.startswith(" -1"):
            elements.append((int(line[13:18]), []))
        elif section == "3C" and line.startswith(" -2") and elements:
            elements[-1][1].extend(int(line[k : k + 10]) for k in range(3, len(line.rstrip()), 10))
    places = {number: place for place, number in enumerate(points)}
    try:
        shapes = [(*_ELEMENTS[kind], nodes) for kind, nodes in elements]
        cells = [k for _, corners, nodes in shapes for k in (corners, *(places[n] for n in nodes[:corners]))]
        written = [places[number] for number in numbers]
    except KeyError:
        raise ValueError("it names a node or a kind of element that it does not define") from None
    if not cells or any(len(nodes) < corners for _, corners, nodes in shapes):
        raise ValueError("its elements are missing, or cut short")
    mesh = pv.UnstructuredGrid(cells, [cell for cell, _, _ in shapes], np.array(list(points.values())))
    table = np.full((len(points), *values.shape[1:]), np.nan)
    table[written] = values
    mesh.point_data[field] = table
    return mesh, step
