"""What a study's folder holds beside the journal."""

from collections.abc import Iterable, Iterator
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from problems.external.attempts.attempt import Attempt

ANALYSES = "analyses"
STAGE_FOLDERS = "stages"  # holds a folder for each stage, which is laid out as a study's is
UNRECORDED = "unrecorded"
WAITING = "waiting.txt"  # what a live run is held up by, if that is not an analysis


def analysis_folder(root: Path, number: int) -> Path:
    return root / f"{number:04d}"


def find_attempts(
    directory: Path, numbers: Iterable[int], passive: bool = True
) -> Iterator[tuple[int, "Attempt"]]:
    """The attempts at those of the analyses that have a folder, or one for a stage."""
    for number, root in product(numbers, _roots(directory)):
        if (folder := analysis_folder(root, number)).is_dir():
            from problems.external.attempts.attempt import Attempt  # which a Python analysis never needs

            yield number, Attempt(folder, passive)


def stage_of(folder: Path) -> str:
    """The stage whose run has this folder."""
    return folder.parents[1].name


def numbers_with_folders(directory: Path) -> list[int]:
    names = (entry.name for root in _roots(directory) for entry in root.glob("*"))
    return sorted({int(name) for name in names if name.isascii() and name.isdigit()})


def _roots(directory: Path) -> list[Path]:
    return [directory / ANALYSES, *sorted((directory / STAGE_FOLDERS).glob(f"*/{ANALYSES}"))]
