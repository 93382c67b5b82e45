"""Writing the journal."""

import os
import warnings
from collections.abc import Iterable, Mapping
from contextlib import suppress
from io import FileIO
from pathlib import Path
from typing import Any

from optimizers.errors import JournalError
from optimizers.record.analysis import Analysis, Proposal
from optimizers.record.journal.changes import settle_changes
from optimizers.record.journal.events import analysis_event, now, run_event
from optimizers.record.journal.lines import FILE_NAME, HEADER, Event, encode
from optimizers.record.journal.lock import take_lock
from optimizers.record.journal.replay import replay
from optimizers.record.record import Record
from problems.errors import shorten
from problems.problem import Problem
from problems.variables import Design


class Journal:
    """The one writer of a study's folder: `restore`, then `start`, add, and `close`.

    Nothing is written before `start`, so a run that is refused leaves the journal as it was.
    """

    def __init__(self, directory: Path) -> None:
        self.path = directory / FILE_NAME
        self._lock = take_lock(directory)
        self._file: FileIO | None = None
        self._started = False
        self._length = 0
        self._changes: Event = {}

    def restore(self, record: Record, on_change: str | Mapping[str, Any] | None) -> int:
        """Fill an empty record from earlier runs, and return the highest number that they gave."""
        problem, past = record.problem, replay(self.path)
        self._length = past.length
        self._changes = settle_changes(past, problem, on_change)
        past.carry_over(problem, self._changes.get("earlier", "keep"), self._changes.get("added", {}))
        past.fill(record)
        for number, proposal in list(record.pending.items()):
            if past.problem and _breaks_new_formula(proposal, past.problem, problem):
                del record.pending[number]
        if idle := sum(a.failure is None for a in record.analyses) - len(record.usable):
            warnings.warn(
                f"{idle} earlier analyses cannot be used: they lack a response that the problem now uses, or "
                "have a value that a variable no longer takes. They still count against the budget.",
                stacklevel=3,
            )
        return past.numbered

    def start(self, problem: Problem, x0: Design | None, settings: Mapping[str, Any]) -> None:
        """Repair a torn last line, and record the run's problem and settings."""
        try:
            self._file = file = FileIO(self.path, "a+")
            file.seek(max(0, self._length - 1))
            lead = HEADER if not self._length else b"" if file.read(1) == b"\n" else b"\n"
        except OSError as error:
            raise self._unwritable(error) from None
        self._append(lead + encode(run_event(problem, x0, settings) | self._changes))
        self._started = True
        # A new file survives a power cut only if its folder is synced too, which Windows cannot do.
        for folder in (self.path.parent, self.path.parent.parent) if lead == HEADER else ():
            with suppress(OSError):
                descriptor = os.open(folder, os.O_RDONLY)
                try:
                    os.fsync(descriptor)
                finally:
                    os.close(descriptor)

    def add_proposal(self, number: int, proposal: Proposal) -> None:
        event = {"event": "proposal", "number": number, "x": proposal.x, "rule": proposal.rule}
        self._append(encode(event | ({"notes": proposal.notes} if proposal.notes else {})))

    def add_analyses(self, analyses: Iterable[Analysis]) -> None:
        analyses = list(analyses)
        try:
            self._append(b"".join(encode(analysis_event(analysis)) for analysis in analyses))
        except JournalError as error:
            if len(analyses) != 1 or not analyses[0].responses:
                raise
            lost = f"{shorten(str(analyses[0].x), 1000)} gave {shorten(str(analyses[0].responses), 1000)}"
            raise JournalError(f"{error} Not recorded: {lost}.") from None

    def close(self, message: str) -> None:
        try:
            if self._started:
                with suppress(JournalError):  # the last line only informs
                    self._append(encode({"event": "end", "time": now(), "message": message}))
        finally:
            if self._file is not None:
                self._file.close()
            self._lock.release()

    def _append(self, data: bytes) -> None:
        """Write all of `data` and sync it, or leave the file as it was."""
        file = self._file
        assert file is not None
        try:
            if os.fstat(file.fileno()).st_size > self._length:
                file.truncate(self._length)
            rest = memoryview(data)
            while rest:
                rest = rest[file.write(rest) :]
            os.fsync(file.fileno())
        except OSError as error:
            with suppress(OSError):
                file.truncate(self._length)
            raise self._unwritable(error) from None
        self._length += len(data)

    def _unwritable(self, error: OSError) -> JournalError:
        return JournalError(
            f"Cannot write to {self.path}: {error.strerror}. The analyses recorded so far are safe. "
            "Free some disk space or check the permissions, then run again to resume."
        )


def _breaks_new_formula(proposal: Proposal, before: Problem, problem: Problem) -> bool:
    old = {constraint.text for constraint in before.constraints}
    return any(
        c.known and c.text not in old and not c.check(proposal.x).satisfied for c in problem.constraints
    )
