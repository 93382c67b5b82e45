"""Where a report or a view is written."""

import os
from pathlib import Path

from voropt.files import write_whole
from voropt.report.errors import ReportError


def beside(directory: Path, ending: str) -> Path:
    """``beam-<ending>``, next to the study's folder ``beam.study``."""
    folder = directory.resolve()
    return folder.with_name(f"{folder.name.removesuffix('.study')}-{ending}")


def check_destination(path: str | os.PathLike[str]) -> Path:
    """Refuse a path that cannot be written, before the work is done."""
    target = Path(path).expanduser()
    if target.is_dir():
        raise ReportError(f"{target} is a folder. Give the name of a file.")
    if not target.absolute().parent.is_dir():
        raise ReportError(f"The folder {target.parent} does not exist. Create it, or give another path.")
    return target


def replace_file(target: Path, data: bytes) -> None:
    try:
        write_whole(target, data)
    except OSError as error:
        raise ReportError(f"Cannot write {target}: {error.strerror}. Give another path.") from None
