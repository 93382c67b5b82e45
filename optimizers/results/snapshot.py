"""A study's folder, read without its study file and without disturbing a run."""

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from optimizers.errors import JournalError
from optimizers.estimation.records import judged_record
from optimizers.findings import Finding, as_finding, in_words
from optimizers.record.folders import WAITING
from optimizers.record.journal.lines import FILE_NAME
from optimizers.record.journal.lock import is_alive
from optimizers.record.journal.replay import replay
from optimizers.record.record import Record
from optimizers.results.failing import tempered
from optimizers.results.result import Result, summarize
from problems.problem import Problem

SETTINGS = ("method", "options", "surrogate", "seed", "budget", "versions", "fingerprint", "time", "process")


@dataclass(frozen=True)
class Snapshot:
    """A study as its journal had it at one moment.

    Attributes
    ----------
    directory : the study's folder, to which each analysis's `folder` is relative.
    problem : the last run's, without an analysis.
    record : `analyses`, `usable`, `pending` (in flight, or lost if no run is live), `spent`, `failures`.
    settings : the last run's method, options, surrogate (its repr), seed, budget, versions, fingerprint,
        time (of its start, ISO 8601) and process (host and pid).
    live : whether a run is going.
    message, findings : why the last run stopped, or that it is going; in words, and as data.
    converged : whether it had checked its best design.
    """

    directory: Path
    problem: Problem
    record: Record
    settings: dict[str, Any]
    live: bool
    findings: tuple[Finding, ...]
    converged: bool = False

    @property
    def message(self) -> str:
        return in_words(self.findings)

    def result(self) -> Result:
        """The best design so far. Raises AnalysisError while there is none."""
        return summarize(self.record, self.findings, self.settings, self.converged)

    def history(self) -> Any:
        """A DataFrame as `Result.history`, which exists even if every analysis failed."""
        from optimizers.record.history import tabulate

        return tabulate(self.record)


def snapshot(directory: str | os.PathLike[str]) -> Snapshot:
    """Read the study in `directory`. Raises JournalError if there is none, or it is damaged or too new."""
    folder = Path(directory).expanduser().absolute()
    past = replay(folder / FILE_NAME)
    if past.run is None or past.problem is None:
        raise JournalError(f"No study has been run in {folder}. Check the path, or run the study first.")
    problem = _with_readers(past.problem, past.run.get("fingerprint") or {})
    record = judged_record(problem)
    past.fill(record)
    live = past.end is None and is_alive(folder, past.run.get("process", {}))
    findings = _ending(past.end) if past.end is not None else [Finding("running" if live else "killed")]
    with suppress(OSError):
        if live:
            findings = [Finding("run-waits", reason=(folder / WAITING).read_text(encoding="utf-8"))]
    settings = {key: past.run.get(key) for key in SETTINGS}
    settings |= {key: past.run[key] for key in ("predicted", "x0") if key in past.run}
    converged = (past.end or {}).get("converged") is True
    if past.end is not None and record.revised != past.revised_at_end:
        findings, converged = [Finding("analyses-revised")], False
    return Snapshot(folder, problem, record, settings, live, tempered(findings, record), converged)


def _ending(end: Mapping[str, Any]) -> list[Finding]:
    """The findings of a journal's last line. An older release wrote only a message, which is kept whole."""
    with suppress(LookupError, TypeError):
        if end["findings"]:
            return [Finding.from_dict(each) for each in end["findings"]]
    message = str(end.get("message") or "")
    # Before the key "converged", this word was the format's only mark of a claim, which was not checked.
    if "converged" not in end and message.startswith("Converged"):
        return [Finding("unchecked-by-release")]
    return [as_finding(message) if message else Finding("closed")]


def _with_readers(problem: Problem, fingerprint: dict[str, Any]) -> Problem:
    """An older journal tells only by its fingerprint which responses a program was set up to give."""
    if problem.named_responses is not None or "command" not in fingerprint or "dakota" in fingerprint:
        return problem
    return problem.naming(key.removeprefix("response ") for key in fingerprint if key.startswith("response "))
