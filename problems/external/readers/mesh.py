"""A field of a mesh result file, read by pyvista or, for CalculiX, by `frd`."""

import threading
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from problems.arrays import Array
from problems.errors import ProblemError, shorten
from problems.external.readers.base import Reader
from problems.external.readers.frd import read_frd
from problems.external.readers.reading import Reading, Take, reduce_numbers

_ARRAYS = {"points": "point_data", "cells": "cell_data", "": "field_data"}
_one_at_a_time = threading.Lock()  # VTK reports errors through one global object


class MeshReader(Reader):
    """A point, cell or field array at the last time step, over all blocks or in one `block`.

    Of an array with several components it takes `component`, counted from 0, or else the Euclidean norm.
    """

    field: str
    component: Annotated[int, Field(ge=0)] | None = None
    take: Take = "max"
    on: Literal["points", "cells"] | None = None
    block: str | None = None
    step: Annotated[int, Field(ge=1)] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if "file" not in self.model_fields_set:
            raise ProblemError("A field is read from a mesh. Name its file, as in file = 'result.vtu'.")
        if self._is_frd and (self.block or self.on == "cells"):
            raise ProblemError("A .frd file holds values at points only, and has no blocks.")
        if self.step and not self._is_frd:
            raise ProblemError("step is for .frd files. Other meshes are read at their last time.")
        if not self._is_frd and find_spec("pyvista") is None:
            raise ProblemError("Reading a mesh needs pyvista. Install it with: pip install 'voropt[viz]'")
        return self

    @property
    def _is_frd(self) -> bool:
        return self.file.lower().endswith(".frd")

    def sought(self, response: str) -> str:
        return f"field {self.field!r}"

    def extract(self, path: Path, response: str, encoding: str | None) -> Reading:
        if path.suffix.lower() == ".frd":
            array, place = read_frd(path, self.field, self.step, whole=self.component is None)
            return Reading(reduce_numbers([self._scalars(array)], self.take), place=place)
        with _one_at_a_time:
            groups = [
                (names, kind, getattr(mesh, attribute))
                for names, mesh in self._blocks(path)
                for kind, attribute in _ARRAYS.items()
                if self.on in (None, kind)
            ]
        found = [(names, kind, data[self.field]) for names, kind, data in groups if self.field in data]
        if not found:
            fields = ", ".join(dict.fromkeys(name for _, _, data in groups for name in data)) or "none"
            raise ValueError(f"there is no such field. The fields are: {shorten(fields, 300)}")
        kinds = sorted({kind or "the mesh" for _, kind, _ in found})
        if self.take not in ("max", "min", "max-abs"):  # only extremes are the same if a value counts twice
            if len(kinds) > 1:
                raise ValueError(f"both {' and '.join(kinds)} hold it. Give on = 'points' or on = 'cells'")
            if {"internalMesh", "boundary"} <= {name for names, _, _ in found for name in names}:
                raise ValueError(
                    "the inside and the boundary hold it. Give block = 'internalMesh', or a patch"
                )
        arrays = (self._scalars(np.asarray(array, float)) for _, _, array in found)
        return Reading(reduce_numbers(arrays, self.take), place=f"on {' and '.join(kinds)}")

    def _blocks(self, path: Path) -> list[tuple[tuple[str, ...], Any]]:
        blocks = list(_leaves(_read(path), ()))
        chosen = [(names, mesh) for names, mesh in blocks if self.block in (None, *names)]
        if blocks and not chosen:
            known = ", ".join(dict.fromkeys(name for names, _ in blocks for name in names)) or "none"
            raise ValueError(f"there is no block {self.block!r}. The blocks are: {shorten(known, 300)}")
        return chosen

    def _scalars(self, array: Array) -> Array:
        table = array if array.ndim == 2 else array.reshape(-1, 1)
        if self.component is None:
            return table[:, 0] if table.shape[1] == 1 else np.linalg.norm(table, axis=1)
        if self.component >= table.shape[1]:
            raise ValueError(f"it has {table.shape[1]} components, counted from 0")
        return table[:, self.component]


def _leaves(mesh: Any, names: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any]]:
    if hasattr(mesh, "n_blocks"):
        for index, block in enumerate(mesh):
            yield from _leaves(block, (*names, mesh.get_block_name(index) or ""))
    elif mesh is not None:
        yield names, mesh


def _read(path: Path) -> Any:
    import pyvista

    try:
        # Not pyvista.read, which would unpickle a .pkl file. A cut file only logs errors.
        with pyvista.VtkErrorCatcher(raise_errors=True, send_to_logging=False), pyvista.vtk_verbosity("off"):
            reader = pyvista.get_reader(path)
            if times := list(getattr(reader, "time_values", ())):
                reader.set_active_time_value(times[-1])
            return reader.read()
    except Exception as error:
        raise ValueError(f"pyvista cannot read it: {shorten(' '.join(str(error).split()), 300)}") from None
