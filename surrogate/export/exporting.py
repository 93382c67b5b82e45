"""`export_model`, which chooses the writer by the file's ending."""

import os
import warnings
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from surrogate.core.saving import write_whole
from surrogate.export.description import SIGNATURE, description_of
from surrogate.export.errors import ExportError

# Each module has `write(description, stem)`, which gives the file's bytes and what it had to leave out.
WRITERS = {".c": "c", ".fmu": "fmu", ".onnx": "onnx", ".xlsx": "workbook"}
_SIGNED_BYTES = 300  # at either end of a file, within which it has the signature


def export_model(model: Any, path: str | os.PathLike[str]) -> None:
    """Write a fitted model as C source, an FMU, an ONNX file or a workbook, by the ending of `path`.

    The file predicts without Python. An existing file is replaced only once the new one is complete. Raises
    ValueError if the model is too large for the format, and warns if the file lacks something.
    """
    check_format(path)
    writer = import_module(f"surrogate.export.writers.{WRITERS[Path(path).suffix.lower()]}")
    data, omissions = writer.write(description_of(model), Path(path).stem)
    write_whole(path, data, ExportError)
    for omission in omissions:
        warnings.warn(omission, stacklevel=2)


def check_format(path: str | os.PathLike[str]) -> None:
    """Refuse a file that no writer here can write, before a model is fitted for it."""
    ending = Path(path).suffix.lower()
    if ending not in WRITERS:
        raise ExportError(f"A model is exported as one of {', '.join(WRITERS)}. Give {path} such an ending.")
    if ending == ".onnx" and not find_spec("onnx"):
        raise ExportError("Writing ONNX needs the package onnx. Install it: pip install 'voropt[onnx]'")


def check_replaceable(path: Path) -> None:
    """For a command, where a slip must not cost the user a file.

    An archive is signed in its comment, which a spreadsheet program drops when it saves. So a workbook in
    which someone has worked is no longer ours to replace.
    """
    if not path.is_file() or not (size := path.stat().st_size):
        return
    with path.open("rb") as file:
        ends = file.read(_SIGNED_BYTES)
        file.seek(max(size - _SIGNED_BYTES, 0))
        ends += file.read()
    if SIGNATURE.encode() not in ends:
        raise ExportError(
            f"{path} exists, and is not as an export left it. Choose another name, or delete it."
        )
