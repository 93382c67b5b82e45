"""Responses that are read again from the folders that were kept. No solver runs."""

import warnings
from collections.abc import Collection, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from optimizers.errors import JournalError
from optimizers.record.analysis import Analysis
from optimizers.record.outcome import Outcome, read_outcome
from optimizers.record.revising import revision
from problems.errors import AnalysisError
from problems.problem import Problem


class Rereader:
    """Makes the revisions for one study's folder. `numbered` is the highest number that it has given."""

    def __init__(self, problem: Problem, directory: Path, numbered: int) -> None:
        self._problem, self._directory, self._numbered = problem, directory, numbered

    def everything(self, analyses: Iterable[Analysis], changed: Collection[str]) -> list[Analysis]:
        """What today's readers find. If a folder cannot be read, the `changed` responses are taken away.

        Else the study would mix two meanings of one name. Raises JournalError if no folder can be read.
        """
        revisions, troubles, count = [], [], 0
        for analysis, old in _run_here(analyses):
            try:
                outcome = self._read(old)
            except AnalysisError as error:
                troubles.append((old, str(error)))
                kept = {name: value for name, value in old.responses.items() if name not in changed}
                gradients = {name: value for name, value in old.gradients.items() if name in kept}
                revisions += self._revised(analysis, replace(old, responses=kept, gradients=gradients))
                continue
            count += 1
            new = replace(old, **vars(replace(outcome, seconds=old.seconds, folder=old.folder)))
            revisions += self._revised(analysis, new)
        lost = [(old, reason) for old, reason in troubles if old.failure is None]
        if troubles and not count:
            old, reason = (lost or troubles)[0]
            raise JournalError(
                f"No analysis could be read again, so nothing was changed. Analysis {old.number}: {reason}"
            )
        if lost:
            warnings.warn(
                f"{len(lost)} of the analyses could not be read again"
                + f", and have no value for {', '.join(changed)}" * bool(changed)
                + f". Analysis {lost[0][0].number}: {lost[0][1]}",
                stacklevel=4,
            )
        return revisions

    def additions(self, analyses: Iterable[Analysis], added: Collection[str]) -> list[Analysis]:
        """The `added` responses, where they are lacking and can be read. No recorded value changes."""
        revisions = []
        for analysis, old in _run_here(analyses):
            lacking = [name for name in added if name not in old.responses]
            if lacking and old.failure is None and (outcome := self._attempt(old)):
                found = {name: outcome.responses[name] for name in lacking if name in outcome.responses}
                revisions += self._revised(analysis, replace(old, responses={**old.responses, **found}))
        return revisions

    def mends_any(self, analyses: Iterable[Analysis]) -> bool:
        return any((found := self._attempt(old)) and not found.failure for _, old in _run_here(analyses))

    def _attempt(self, analysis: Analysis) -> Outcome | None:
        try:
            return self._read(analysis)
        except AnalysisError:
            return None

    def _read(self, analysis: Analysis) -> Outcome:
        if analysis.folder is None or not (folder := self._directory / analysis.folder).is_dir():
            raise AnalysisError("Its folder was not kept.")
        program: Any = self._problem.analysis
        output = program.reread(analysis.x, folder, analysis.number, analysis.failure is not None)
        return read_outcome(self._problem, output)

    def _revised(self, analysis: Analysis, new: Analysis) -> list[Analysis]:
        """Nothing, if nothing differs. One that is withdrawn stays so, with its new values for an undo."""
        old = replace(analysis.withdrawn or analysis, x=analysis.x)
        names = old.responses.keys() | new.responses.keys()
        alike = (np.array_equal(old.responses.get(name, ()), new.responses.get(name, ())) for name in names)
        if old.failure == new.failure and all(alike):
            return []
        new = revision(old, new, self._problem, self._numbered)
        return [new.as_withdrawn(analysis.revised) if analysis.withdrawn else new]


def can_reread(problem: Problem) -> bool:
    return hasattr(problem.analysis, "reread")


def _run_here(analyses: Iterable[Analysis]) -> list[tuple[Analysis, Analysis]]:
    """Each with what it was before any withdrawal. Values that were told or imported came from no reader."""
    pairs = ((a, replace(a.withdrawn or a, x=a.x)) for a in analyses if not a.imported)
    return [(analysis, old) for analysis, old in pairs if old.seconds is not None or old.folder]
