"""A study's folder, read without its study file and without disturbing a run."""

import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from optimizers.errors import JournalError
from optimizers.record.folders import WAITING
from optimizers.record.journal.lines import FILE_NAME
from optimizers.record.journal.lock import is_alive
from optimizers.record.journal.replay import replay
from optimizers.record.record import Record
from optimizers.results.failing import recent_failures, without_budget_advice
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
    message : why the last run stopped, or that it is going.
    converged : whether it had checked its best design.
    """

    directory: Path
    problem: Problem
    record: Record
    settings: dict[str, Any]
    live: bool
    message: str
    converged: bool = False

    def result(self) -> Result:
        """The best design so far. Raises AnalysisError while there is none."""
        return summarize(self.record, self.message, self.settings, self.converged)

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
    record = Record(problem)
    past.fill(record)
    live = past.end is None and is_alive(folder, past.run.get("process", {}))
    if past.end is not None:
        message = str(past.end.get("message") or "The study was closed.")
        if "converged" not in past.end and message.startswith("Converged"):
            message = "An earlier release stopped here without checking convergence. Run it again to check."
    else:
        message = "A run is going." if live else "The last run was killed. Run it again to resume."
    with suppress(OSError):
        if live:
            message = f"A run is going, but waits. {(folder / WAITING).read_text(encoding='utf-8')}"
    if recent_failures(record.analyses):
        message = without_budget_advice(message)
    settings = {key: past.run.get(key) for key in SETTINGS}
    settings |= {key: past.run[key] for key in ("predicted", "x0") if key in past.run}
    return Snapshot(
        folder, problem, record, settings, live, message, (past.end or {}).get("converged") is True
    )


def _with_readers(problem: Problem, fingerprint: dict[str, Any]) -> Problem:
    """An older journal tells only by its fingerprint which responses a program was set up to give."""
    if problem.named_responses is not None or "command" not in fingerprint or "dakota" in fingerprint:
        return problem
    return problem.naming(key.removeprefix("response ") for key in fingerprint if key.startswith("response "))
