"""What earlier runs left unrecorded in a study's folder: results, attempts under way, and unwanted ones."""

from contextlib import suppress
from pathlib import Path

from optimizers.record.folders import UNRECORDED, WAITING, find_attempts, numbers_with_folders
from optimizers.record.outcome import Outcome
from optimizers.record.record import Record
from optimizers.running.receipts import read_receipt
from problems.external.keeper import records


class Leftovers:
    def __init__(self, directory: Path) -> None:
        self._directory = directory

    def receipt(self, number: int) -> Path:
        return self._directory / UNRECORDED / f"{number:04d}.json"

    def sort_out(self, record: Record, numbered: int, resumable: bool) -> dict[int, Outcome | None]:
        """The pending analyses that are paid for: each one's outcome, or None for an attempt to take up.

        Other attempts are ended. Those beyond the number `numbered` belong to a journal that is gone, and
        are forgotten too, since their numbers will be given again.
        """
        found: dict[int, Outcome | None] = {}
        for number, proposal in record.pending.items():
            if outcome := read_receipt(self.receipt(number), proposal.x):
                found[number] = outcome
        stale = set((self._directory / UNRECORDED).glob("*.json")) - set(map(self.receipt, found))
        for path in [*stale, self._directory / WAITING]:
            with suppress(OSError):
                path.unlink()
        recorded = {analysis.number for analysis in record.analyses}
        numbers = [number for number in numbers_with_folders(self._directory) if number not in recorded]
        for number, attempt in find_attempts(self._directory, numbers, passive=False):
            if not (resumable and number in record.pending and attempt.is_of(record.pending[number].x)):
                attempt.abandon()
                if number > numbered:
                    forget_attempt(attempt.folder)
            elif attempt.is_worth_taking_up():
                found[number] = None
        return found


def forget_attempt(folder: Path) -> None:
    """Make sure that the attempt in `folder` is not taken up. Its files stay."""
    (folder / records.PLAN).unlink(missing_ok=True)


def describe_attempt(folder: Path) -> tuple[float | None, bool]:
    """How long the attempt ran, if it came to an end, and whether its folder is not to be kept."""
    return (records.read(folder / records.END) or {}).get("seconds"), (folder / records.DISPOSABLE).exists()
