"""What a study's folder holds beside the journal."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from problems.external.attempts.attempt import Attempt

ANALYSES = "analyses"
UNRECORDED = "unrecorded"
WAITING = "waiting.txt"  # what a live run is held up by, if that is not an analysis


def analysis_folder(root: Path, number: int) -> Path:
    return root / f"{number:04d}"


def find_attempts(
    directory: Path, numbers: Iterable[int], passive: bool = True
) -> Iterator[tuple[int, "Attempt"]]:
    """The attempts at those of the analyses that have a folder."""
    for number in numbers:
        if (folder := analysis_folder(directory / ANALYSES, number)).is_dir():
            from problems.external.attempts.attempt import Attempt  # which a Python analysis never needs

            yield number, Attempt(folder, passive)


def numbers_with_folders(directory: Path) -> list[int]:
    names = (entry.name for entry in (directory / ANALYSES).glob("*"))
    return sorted(int(name) for name in names if name.isascii() and name.isdigit())
