"""What a run leaves unrecorded in a study's folder: results, attempts under way, and unwanted ones.

A receipt keeps a Python analysis's result on disk from when it returns until the journal has it. The run may
be busy choosing a design for seconds, and a task on a cluster may outlive it.
"""

from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np

from optimizers.record.analysis import Analysis
from optimizers.record.folders import (
    UNRECORDED,
    find_attempts,
    forget_attempt,
    numbers_with_folders,
    receipt_path,
)
from optimizers.record.journal.events import analysis_event, read_analysis
from optimizers.record.journal.lines import decode, encode
from optimizers.record.outcome import Outcome
from optimizers.running.notice import forget_wait
from problems.errors import ProblemError
from problems.external.keeper import records
from problems.variables import Design


class Leftovers:
    def __init__(self, directory: Path) -> None:
        self._directory = directory

    def sort_out(
        self, pending: Mapping[int, Design], recorded: Collection[int], numbered: int, resumable: bool
    ) -> dict[int, Outcome | None]:
        """The pending analyses that are paid for: each one's outcome, or None for an attempt to take up.

        Other attempts are ended. Those beyond the number `numbered` belong to a journal that is gone, and
        are forgotten too, since their numbers will be given again.
        """
        found: dict[int, Outcome | None] = {}
        for number, x in pending.items():
            if outcome := read_receipt(receipt_path(self._directory, number), x):
                found[number] = outcome
        forget_wait(self._directory)
        wanted = {receipt_path(self._directory, number) for number in found}
        for path in set((self._directory / UNRECORDED).glob("*.json")) - wanted:
            with suppress(OSError):
                path.unlink()
        numbers = [number for number in numbers_with_folders(self._directory) if number not in recorded]
        for number, attempt in find_attempts(self._directory, numbers, passive=False):
            if not (resumable and number in pending and attempt.is_of(pending[number])):
                attempt.abandon()
                if number > numbered:
                    forget_attempt(attempt.folder)
            elif attempt.is_worth_taking_up():
                found[number] = None
        return found


def describe_attempt(folder: Path) -> tuple[float | None, bool]:
    """How long the attempt ran, if it came to an end, and whether its folder is not to be kept."""
    return (records.read(folder / records.END) or {}).get("seconds"), (folder / records.DISPOSABLE).exists()


def write_receipt(path: Path, number: int, x: Design, outcome: Outcome) -> None:
    """It holds one line of the journal. A worker that cannot see the study's folder does without."""
    with suppress(OSError, ProblemError):
        path.parent.mkdir(exist_ok=True)
        x = {name: value for name, value in x.items() if not np.ndim(value)}  # a stage may be fed arrays
        path.write_bytes(encode(analysis_event(Analysis(number, x, **vars(outcome)))))


def read_receipt(path: Path, x: Design) -> Outcome | None:
    with suppress(OSError):
        if (event := decode(path.read_bytes())) is not None:
            found = read_analysis(event)
            if all(x.get(name, value) == value for name, value in found.x.items()):
                return Outcome(found.responses, found.gradients, seconds=found.seconds, units=found.units)
    return None
