"""A field of a mesh result file, read by pyvista or, for CalculiX, by `frd`."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from problems.arrays import Array
from problems.errors import ProblemError, shorten
from problems.external.readers.base import Reader
from problems.external.readers.frd import read_frd
from problems.external.readers.reading import EXTREMES, Reading, Take, goes_beyond, reduce_numbers

_ARRAYS = {"points": "point_data", "cells": "cell_data", "": "field_data"}
_one_at_a_time = threading.Lock()  # VTK reports errors through one global object


class _Frame(NamedTuple):
    """The field at one time, with an array for each block. Only a .frd file has more than one `step`."""

    step: int
    place: str
    arrays: list[Array]


class MeshReader(Reader):
    """A point, cell or field array, over all blocks or in one `block`.

    An extreme covers the last time of every step, as each may be a load case, or else every `time`.
    Of an array with several components it takes `component`, counted from 0, or else the Euclidean norm.
    """

    field: str
    component: Annotated[int, Field(ge=0)] | None = None
    take: Take = "max"
    on: Literal["points", "cells"] | None = None
    block: str | None = None
    step: Annotated[int, Field(ge=1)] | None = None
    time: Literal["last", "all"] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if "file" not in self.model_fields_set:
            raise ProblemError("A field is read from a mesh. Name its file, as in file = 'result.vtu'.")
        if self._is_frd and (self.block or self.on == "cells"):
            raise ProblemError("A .frd file holds values at points only, and has no blocks.")
        if self.step and not self._is_frd:
            raise ProblemError("step is for .frd files. Other meshes have only times.")
        if self.time == "all" and self.take not in EXTREMES:
            raise ProblemError(f"time = 'all' goes with a take of {', '.join(EXTREMES)}. Choose one of them.")
        if not self._is_frd and find_spec("pyvista") is None:
            raise ProblemError("Reading a mesh needs pyvista. Install it with: pip install 'voropt[viz]'")
        return self

    @property
    def _is_frd(self) -> bool:
        return self.file.lower().endswith(".frd")

    def sought(self, response: str) -> str:
        return f"field {self.field!r}"

    def extract(self, path: Path, response: str, encoding: str | None) -> Reading:
        ends: dict[int, _Frame] = {}  # of the steps
        every: list[Reading] = []
        for frame in self._frames(path):
            ends[frame.step] = frame
            with self._unless_counted():
                every += [self._reduced(frame)] if self.take in EXTREMES else []
        if self.take not in EXTREMES:
            if len(ends) > 1:
                warnings.warn(
                    f"Response {response!r} is read from the last of several steps in {self.file}. "
                    "Say which one you mean with step, counted from 1.",
                    stacklevel=1,
                )
            return self._reduced(ends[max(ends)])
        counted = every if self.time == "all" else list(map(self._reduced, ends.values()))
        found = (min if self.take == "min" else max)(counted, key=lambda reading: reading.value)
        if self.time is None and any(goes_beyond(other.value, found.value, self.take) for other in every):
            warnings.warn(
                f"Response {response!r} is read at the last time or mode in {self.file}, but an earlier one "
                "goes beyond it. Give it time = 'all' to cover them all, or time = 'last' if that is meant.",
                stacklevel=1,
            )
        return found

    def _unless_counted(self) -> suppress:
        """A time that does not count may lack the field, or hold NaN."""
        return suppress(*(() if self.time == "all" else (ValueError,)))

    def _reduced(self, frame: _Frame) -> Reading:
        return Reading(reduce_numbers(frame.arrays, self.take), place=frame.place)

    def _frames(self, path: Path) -> Iterator[_Frame]:
        if path.suffix.lower() == ".frd":
            for step, place, array in read_frd(path, self.field, self.step, whole=self.component is None):
                yield _Frame(step, place, [self.scalars(array)])
            return
        with _reading() as pyvista:
            reader = pyvista.get_reader(path)  # not pyvista.read, which would unpickle a .pkl file
            *earlier, last = list(getattr(reader, "time_values", ())) or [None]
        # OpenFOAM's earlier times are mostly a steady solver's iterations, and are dear to read.
        watched = self.time is None and self.take in EXTREMES and path.suffix.lower() != ".foam"
        for time in earlier if watched or self.time == "all" else ():
            with self._unless_counted():
                yield self._frame(reader, time)
        yield self._frame(reader, last)

    def _frame(self, reader: Any, time: float | None) -> _Frame:
        with _reading():
            if time is not None:
                reader.set_active_time_value(time)
            blocks = list(_leaves(reader.read(), ()))
        chosen = [(names, mesh) for names, mesh in blocks if self.block in (None, *names)]
        if blocks and not chosen:
            known = ", ".join(dict.fromkeys(name for names, _ in blocks for name in names)) or "none"
            raise ValueError(f"there is no block {self.block!r}. The blocks are: {shorten(known, 300)}")
        groups = [
            (names, kind, getattr(mesh, attribute))
            for names, mesh in chosen
            for kind, attribute in _ARRAYS.items()
            if self.on in (None, kind)
        ]
        found = [(names, kind, data[self.field]) for names, kind, data in groups if self.field in data]
        if not found:
            fields = ", ".join(dict.fromkeys(name for _, _, data in groups for name in data)) or "none"
            raise ValueError(f"there is no such field. The fields are: {shorten(fields, 300)}")
        kinds = sorted({kind or "the mesh" for _, kind, _ in found})
        if self.take not in EXTREMES:  # only they are the same if a value counts twice
            if len(kinds) > 1:
                raise ValueError(f"both {' and '.join(kinds)} hold it. Give on = 'points' or on = 'cells'")
            if {"internalMesh", "boundary"} <= {name for names, _, _ in found for name in names}:
                raise ValueError(
                    "the inside and the boundary hold it. Give block = 'internalMesh', or a patch"
                )
        place = f"on {' and '.join(kinds)}" + ("" if time is None else f" at time {time:g}")
        return _Frame(1, place, [self.scalars(np.array(array, float)) for _, _, array in found])

    def scalars(self, array: Array) -> Array:
        """One number for each point or cell."""
        table = array if array.ndim == 2 else array.reshape(-1, 1)
        if self.component is None:
            return table[:, 0] if table.shape[1] == 1 else np.linalg.norm(table, axis=1)
        if self.component >= table.shape[1]:
            raise ValueError(f"it has {table.shape[1]} components, counted from 0")
        return table[:, self.component]


def read_blocks(path: Path) -> list[tuple[tuple[str, ...], Any]]:
    """A file's meshes at its last time, each after the names of the blocks that hold it."""
    with _reading() as pyvista:
        reader = pyvista.get_reader(path)
        for time in list(getattr(reader, "time_values", ()))[-1:]:
            reader.set_active_time_value(time)
        return list(_leaves(reader.read(), ()))


def _leaves(mesh: Any, names: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any]]:
    if hasattr(mesh, "n_blocks"):
        for index, block in enumerate(mesh):
            yield from _leaves(block, (*names, mesh.get_block_name(index) or ""))
    elif mesh is not None:
        yield names, mesh


@contextmanager
def _reading() -> Iterator[Any]:
    """pyvista, with any trouble as a ValueError. Left to itself, it only logs that a file is cut."""
    import pyvista

    try:
        with (
            _one_at_a_time,
            pyvista.VtkErrorCatcher(raise_errors=True, send_to_logging=False),
            pyvista.vtk_verbosity("off"),
        ):
            yield pyvista
    except Exception as error:
        raise ValueError(f"pyvista cannot read it: {shorten(' '.join(str(error).split()), 300)}") from None
