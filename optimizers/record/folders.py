"""What a study's folder holds beside the journal."""

from collections.abc import Iterable, Iterator
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING

from problems.external.keeper import records

if TYPE_CHECKING:
    from problems.external.attempts.attempt import Attempt

ANALYSES = "analyses"
STAGE_FOLDERS = "stages"  # holds a folder for each stage, which is laid out as a study's is
UNRECORDED = "unrecorded"
WAITING = "waiting.txt"  # what a live run is held up by, if that is not an analysis


def analysis_folder(root: Path, number: int) -> Path:
    return root / f"{number:04d}"


def stage_folder(directory: Path, stage: str) -> Path:
    return directory / STAGE_FOLDERS / stage


def receipt_path(directory: Path, number: int) -> Path:
    return directory / UNRECORDED / f"{number:04d}.json"


def forget_attempt(folder: Path) -> None:
    """Make sure that the attempt in `folder` is not taken up. Its files stay."""
    records.remove(folder / records.PLAN)


def paid_for(directory: Path, numbers: Iterable[int]) -> list[int]:
    """Those that have finished or are under way, in a study's folder or in a stage's."""
    attempts = dict(find_attempts(directory, numbers := list(numbers), stages=False))
    return [
        number
        for number in numbers
        if receipt_path(directory, number).exists()
        or number in attempts
        and attempts[number].is_worth_taking_up()
    ]


def give_up(directory: Path, numbers: Iterable[int]) -> None:
    """End what runs for these analyses, and see that none of their results is taken up."""
    for number in numbers:
        receipt_path(directory, number).unlink(missing_ok=True)
        for _, attempt in find_attempts(directory, [number], passive=False):
            attempt.abandon()
            forget_attempt(attempt.folder)


def find_attempts(
    directory: Path, numbers: Iterable[int], passive: bool = True, stages: bool = True
) -> Iterator[tuple[int, "Attempt"]]:
    """The attempts at those of the analyses that have a folder, or one for any of the `stages`."""
    for number, root in product(numbers, _roots(directory) if stages else [directory / ANALYSES]):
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
