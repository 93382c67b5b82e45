"""Files that one stage leaves in its folder for another.

A folder is sealed once its run has been read as a success. Files are taken only from one that is, and only at
the sizes that they then had. So a file that is half written, left by a failure or edited is never used.
"""

import glob
from collections.abc import Iterable
from pathlib import Path

from problems.errors import AnalysisError
from problems.external.keeper import records


def seal(folder: Path, names: Iterable[str]) -> None:
    """Raises AnalysisError if one of the `names`, which may be wildcards or folders, matches no file."""
    sizes: dict[str, int] = {}
    for name in names:
        if not (found := _matches(folder, name)):
            raise AnalysisError(f"It did not write {name}, which another stage takes.")
        sizes |= {file: (folder / file).stat().st_size for file in found}
    records.write(folder / records.SEAL, sizes)


def is_sealed(folder: Path) -> bool:
    return records.read(folder / records.SEAL) is not None


def sealed_files(folder: Path, names: Iterable[str]) -> dict[str, Path] | None:
    """Each file by its name within the folder, or None unless they are all as the run left them."""
    if (sizes := records.read(folder / records.SEAL)) is None:
        return None
    if any(not (folder / file).is_file() or (folder / file).stat().st_size != n for file, n in sizes.items()):
        return None
    found = [_matches(folder, name) for name in names]
    return {file: folder / file for files in found for file in files} if all(found) else None


def _matches(folder: Path, name: str) -> list[str]:
    named = [name] if (folder / name).exists() else glob.glob(name, root_dir=folder)  # noqa: PTH207
    paths = (path for each in named for path in (folder / each, *(folder / each).rglob("*")))
    return sorted(path.relative_to(folder).as_posix() for path in paths if path.is_file())
