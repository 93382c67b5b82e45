"""Writing the journal."""

import os
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from optimizers.errors import JournalError
from optimizers.findings import Finding, in_words
from optimizers.record.analysis import Analysis, Proposal
from optimizers.record.folders import give_up, stage_folder
from optimizers.record.journal.changes import Changes
from optimizers.record.journal.events import (
    analysis_event,
    needs_format_3,
    needs_format_5,
    now,
    proposal_event,
    revision_event,
    run_event,
    stage_event,
)
from optimizers.record.journal.file import JournalFile, size_of
from optimizers.record.journal.lines import FILE_NAME, HEADERS, Event, encode, raise_format
from optimizers.record.journal.lock import refuse_live_run, take_lock
from optimizers.record.journal.replay import Replay, replay
from optimizers.record.record import Record
from optimizers.record.rereading import rereader_for
from optimizers.record.revising import withdrawals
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
        self._file: JournalFile | None = None
        self._started = False
        self._size = self._length = 0
        self._reread: list[Event] = []
        self._reopened: list[Event] = []
        self._changes: Event = {}
        self._unwanted: dict[Path, list[int]] = {}  # attempts of what is no longer run as it was
        self._batch: list[bytes] | None = None

    def restore(
        self,
        record: Record,
        on_change: str | Mapping[str, Any] | None,
        rerun_failed: bool,
        reread: bool = False,
    ) -> int:
        """Fill an empty record from earlier runs, and return the highest number that they gave."""
        problem, past, directory = record.problem, self._replay(), self.path.parent
        changes, rereader = Changes(past, problem), rereader_for(problem, directory, past.numbered)
        if changes.only_readers and on_change is None and all(a.failure for a in past.analyses):
            reread = reread or rereader.mends_any(past.analyses)  # they would be discarded unasked
        self._changes = changes.settle("keep" if reread and changes.only_readers else on_change, directory)
        before = past.problem.stages if past.problem else problem.stages
        gone = {*self._changes.get("set_aside", ()), *(before.keys() - problem.stages.keys())}
        places = [stage_folder(directory, stage) for stage in gone] + [directory] * bool(
            problem.stages and not before
        )
        self._unwanted = {place: list(past.pending) for place in places}
        past.set_aside(self._changes.get("set_aside", ()))
        past.carry_over(problem, self._changes.get("earlier", "keep"), self._changes.get("added", {}))
        revised = (rereader.everything if reread else rereader.additions)(past.analyses, changes.readers)
        self._reread = [revision_event(analysis) for analysis in revised]
        past.revise(revised)
        loose = rereader.loose_runs(past.runs, changes.readers, reread)
        self._reread += [stage_event(stage, run) for (stage, _), run in loose.items()]
        past.runs |= loose
        self._reopened = past.reopen_failures(problem) if rerun_failed else []
        if shown := {name: v for a in past.analyses if not a.failure for name, v in a.responses.items()}:
            record.restate(problem.as_shown_by(shown))
        past.fill(record)
        for number, proposal in list(record.pending.items()):
            if past.problem and _breaks_new_formula(proposal, past.problem, problem):
                del record.pending[number]
        if idle := sum(not (a.failure or a.withdrawn or record.is_partial(a)) for a in record.analyses) - len(
            record.usable
        ):
            warnings.warn(
                f"{idle} earlier analyses cannot be used: they lack a response that the problem now uses, or "
                "have a value that a variable no longer takes. They still count against the budget.",
                stacklevel=3,
            )
        return past.numbered

    def start(self, problem: Problem, x0: Design | None, settings: Mapping[str, Any]) -> None:
        """Repair a torn last line, and record the run's problem and settings."""
        # First, so that no kill leaves the attempt of a stage as it was under the new fingerprint.
        for place, numbers in self._unwanted.items():
            give_up(place, numbers)
        self._file = JournalFile(self.path, self._size, self._length)
        version = 3 if needs_format_3(problem) else 2 if "predicted" in settings else 1
        version = 4 if problem.scatters or problem.noisy else version
        version = 5 if needs_format_5(problem) or self._reread else version
        if version > 2 and self._length:  # the study has gained an objective, say
            raise_format(self.path, version)
        header = HEADERS[version]
        lead = header if not self._length else b"" if self._file.ends_a_line else b"\n"
        # The revisions come first, so that a power cut cannot leave old values under a new fingerprint.
        events = [*self._reread, run_event(problem, x0, settings) | self._changes, *self._reopened]
        self._append(lead + b"".join(map(encode, events)))
        self._started = True
        # A new file survives a power cut only if its folder is synced too, which Windows cannot do.
        for folder in (self.path.parent, self.path.parent.parent) if lead == header else ():
            with suppress(OSError):
                descriptor = os.open(folder, os.O_RDONLY)
                try:
                    os.fsync(descriptor)
                finally:
                    os.close(descriptor)

    def restate(self, problem: Problem, x0: Design | None, settings: Mapping[str, Any]) -> None:
        """Record that the run's problem has turned out to have no objective, or one after all."""
        raise_format(self.path, 3)
        self._append(encode(run_event(problem, x0, settings) | {"fingerprint": self._changes["fingerprint"]}))

    def add_proposal(self, number: int, proposal: Proposal) -> None:
        self._append(encode(proposal_event(number, proposal)))

    def add_analyses(self, analyses: Iterable[Analysis]) -> None:
        analyses = list(analyses)
        try:
            self._append(b"".join(encode(analysis_event(analysis)) for analysis in analyses))
        except JournalError as error:
            if len(analyses) != 1 or not analyses[0].responses:
                raise
            lost = f"{shorten(str(analyses[0].x), 1000)} gave {shorten(str(analyses[0].responses), 1000)}"
            raise JournalError(f"{error} Not recorded: {lost}.") from None

    def add_stage_run(self, stage: str, run: Analysis) -> None:
        self._append(encode(stage_event(stage, run)))

    def add_revisions(self, revisions: Sequence[Analysis]) -> None:
        raise_format(self.path, 5)
        self._append(b"".join(encode(revision_event(analysis)) for analysis in revisions))

    def withdraw(self, numbers: Iterable[int], undo: bool) -> list[Analysis]:
        """In place of `restore` and `start`: write and return the `withdrawals`, without beginning a run."""
        past = self._replay()
        if past.problem is None:
            raise JournalError(f"No study has been run in {self.path.parent}. Check the path.")
        past.fill(record := Record(past.problem))
        if revisions := withdrawals(record, numbers, undo, past.numbered):
            self._file = JournalFile(self.path, self._size, self._length)
            self._append(b"" if self._file.ends_a_line else b"\n")
            self.add_revisions(revisions)
        return revisions

    @contextmanager
    def batch(self) -> Iterator[None]:
        """Write what is added meanwhile with one sync, at the end. Nothing may be acted on before that."""
        lines: list[bytes] = []
        self._batch = lines
        try:
            yield
        finally:
            self._batch = None
            self._append(b"".join(lines))

    def close(self, findings: Sequence[Finding], converged: bool = False) -> None:
        try:
            if self._started:
                with suppress(JournalError):  # the last line only informs
                    end = {
                        "event": "end",
                        "time": now(),
                        "message": in_words(findings),
                        "converged": converged,
                    }
                    self._append(encode(end | {"findings": [finding.to_dict() for finding in findings]}))
        finally:
            if self._file is not None:
                self._file.close()
            self._lock.release()

    def _replay(self) -> Replay:
        self._size, past = size_of(self.path), replay(self.path)
        self._length = past.length
        if past.run is not None and past.end is None:
            refuse_live_run(self.path.parent, past.run.get("process", {}))
        return past

    def _append(self, data: bytes) -> None:
        assert self._file is not None
        (self._file.append if self._batch is None else self._batch.append)(data)


def _breaks_new_formula(proposal: Proposal, before: Problem, problem: Problem) -> bool:
    alike = repr(before.derived) == repr(problem.derived)  # else the same text may mean another thing
    old = {constraint.text for constraint in before.constraints if alike}
    return any(
        c.known and c.text not in old and not c.check(proposal.x).satisfied for c in problem.constraints
    )
