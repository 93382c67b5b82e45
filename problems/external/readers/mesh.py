"""A field of a mesh result file, read by pyvista."""

import threading
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from problems.arrays import Array
from problems.errors import ProblemError, shorten
from problems.external.readers.base import Reader, Take, reduce_numbers

_one_at_a_time = threading.Lock()  # VTK reports errors through one global object


class MeshReader(Reader):
    """A point, cell or field array at the last time step, over all blocks.

    Of an array with several components it takes `component`, counted from 0, or else the Euclidean norm.
    """

    field: str
    component: Annotated[int, Field(ge=0)] | None = None
    take: Take = "max"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if "file" not in self.model_fields_set:
            raise ProblemError("A field is read from a mesh. Name its file, as in file = 'result.vtu'.")
        if find_spec("pyvista") is None:
            raise ProblemError("Reading a mesh needs pyvista. Install it with: pip install 'voropt[viz]'")
        return self

    def sought(self, response: str) -> str:
        return f"field {self.field!r}"

    def extract(self, path: Path, response: str, encoding: str | None) -> Any:
        with _one_at_a_time:
            groups = [
                data
                for block in _read(path)
                for data in (block.point_data, block.cell_data, block.field_data)
            ]
        arrays = [np.asarray(data[self.field], float) for data in groups if self.field in data]
        if not arrays:
            names = dict.fromkeys(name for data in groups for name in data)
            raise ValueError(
                f"there is no such field. The fields are: {shorten(', '.join(names), 300) or 'none'}"
            )
        return reduce_numbers(map(self._scalars, arrays), self.take)

    def _scalars(self, array: Array) -> Array:
        table = array if array.ndim == 2 else array.reshape(-1, 1)
        if self.component is None:
            return table[:, 0] if table.shape[1] == 1 else np.linalg.norm(table, axis=1)
        if self.component >= table.shape[1]:
            raise ValueError(f"it has {table.shape[1]} components, counted from 0")
        return table[:, self.component]


def _read(path: Path) -> list[Any]:
    import pyvista

    try:
        # Not pyvista.read, which would unpickle a .pkl file. A cut file only logs errors.
        with pyvista.VtkErrorCatcher(raise_errors=True, send_to_logging=False), pyvista.vtk_verbosity("off"):
            reader = pyvista.get_reader(path)
            if times := list(getattr(reader, "time_values", ())):
                reader.set_active_time_value(times[-1])
            mesh = reader.read()
    except Exception as error:
        raise ValueError(f"pyvista cannot read it: {shorten(' '.join(str(error).split()), 300)}") from None
    return list(mesh.recursive_iterator(skip_none=True)) if isinstance(mesh, pyvista.MultiBlock) else [mesh]
