"""Responses that are read again from the folders that were kept. No solver runs."""

import warnings
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from optimizers.errors import JournalError
from optimizers.record.analysis import Analysis
from optimizers.record.outcome import read_outcome
from optimizers.record.revising import revision
from optimizers.record.stage_runs import failure_of, last_folder
from problems.errors import AnalysisError
from problems.problem import Problem

Runs = Mapping[tuple[str, int], Analysis]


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
                new = self._read(old, changed)
            except AnalysisError as error:
                troubles.append((old, str(error)))
                kept = {name: value for name, value in old.responses.items() if name not in changed}
                gradients = {name: value for name, value in old.gradients.items() if name in kept}
                revisions += self._revised(analysis, replace(old, responses=kept, gradients=gradients))
                continue
            count += 1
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
            if lacking and old.failure is None and (new := self._attempt(old)):
                found = {name: new.responses[name] for name in lacking if name in new.responses}
                revisions += self._revised(analysis, replace(old, responses={**old.responses, **found}))
        return revisions

    def mends_any(self, analyses: Iterable[Analysis]) -> bool:
        return any((found := self._attempt(old)) and not found.failure for _, old in _run_here(analyses))

    def loose_runs(self, runs: Runs, changed: Collection[str], everything: bool) -> Runs:
        """The new form of those runs of stages that no row holds yet."""
        return {}

    def _attempt(self, analysis: Analysis, changed: Collection[str] = ()) -> Analysis | None:
        try:
            return self._read(analysis, changed)
        except AnalysisError:
            return None

    def _read(self, analysis: Analysis, changed: Collection[str]) -> Analysis:
        return self._from_folder(self._problem, analysis)

    def _from_folder(self, problem: Problem, old: Analysis) -> Analysis:
        if old.folder is None or not (folder := self._directory / old.folder).is_dir():
            raise AnalysisError("Its folder was not kept.")
        program: Any = problem.analysis
        outcome = read_outcome(problem, program.reread(old.x, folder, old.number, old.failure is not None))
        return replace(old, **vars(replace(outcome, seconds=old.seconds, folder=old.folder)))

    def _revised(self, analysis: Analysis, new: Analysis) -> list[Analysis]:
        """Nothing, if nothing differs. One that is withdrawn stays so, with its new values for an undo."""
        old = replace(analysis.withdrawn or analysis, x=analysis.x)
        names = old.responses.keys() | new.responses.keys()
        alike = (np.array_equal(old.responses.get(name, ()), new.responses.get(name, ())) for name in names)
        if old.failure == new.failure and all(alike):
            return []
        new = revision(old, new, self._problem, self._numbered)
        return [new.as_withdrawn(analysis.revised) if analysis.withdrawn else new]


class StageRereader(Rereader):
    """Reads each stage of a row from its own folder. A value that has fed another stage stays as it was."""

    def loose_runs(self, runs: Runs, changed: Collection[str], everything: bool) -> Runs:
        found = {}
        for (stage, number), run in runs.items() if changed or everything else ():
            if run.failure is None:
                new = self._attempt(
                    replace(run, stages={stage: {"number": number, "folder": run.folder}}), changed
                )
                read = new.responses if new and new.failure is None else {}
                kept = {name: v for name, v in run.responses.items() if not (everything and name in changed)}
                found[stage, number] = replace(run, responses=kept | read if everything else read | kept)
        return found

    def _read(self, analysis: Analysis, changed: Collection[str]) -> Analysis:
        links, row = self._problem.stages, analysis
        for stage in (stage for stage in analysis.stages if stage in links):
            details, is_wanted = (
                analysis.stages[stage],
                any(name in changed for name in links[stage].responses),
            )
            if can_reread(self._problem.of_stage(stage)) and (is_wanted or self._has_folder(details)):
                try:
                    row = self._with_stage(row, stage)
                except AnalysisError as error:
                    if "failure" not in details:
                        raise AnalysisError(f"Stage {stage}: {error}") from None
        if not analysis.stages and changed:
            raise AnalysisError("It was not run in stages.")
        if row.stages == analysis.stages:
            return row
        return replace(row, failure=failure_of(row.stages), traceback=None, folder=last_folder(row.stages))

    def _has_folder(self, details: Mapping[str, Any]) -> bool:
        return bool(details.get("folder")) and (self._directory / details["folder"]).is_dir()

    def _with_stage(self, row: Analysis, stage: str) -> Analysis:
        link, details = self._problem.stages[stage], row.stages[stage]
        values = {**row.x, **row.responses}
        x = {name: values[name] for name in (*link.variables, *link.fed) if name in values}
        old = Analysis(details["number"], x, failure=details.get("failure"), folder=details.get("folder"))
        new = self._from_folder(own := self._problem.of_stage(stage), old)
        if new.failure or (lacking := [name for name in own.responses if name not in new.responses]):
            raise AnalysisError(new.failure or f"It did not return {lacking[0]!r}.")
        fed = {name for other in self._problem.stages.values() for name in other.fed if name in row.responses}
        read = {name: new.responses[key] for key, name in link.outputs.items() if key in new.responses}
        read = {name: value for name, value in read.items() if name not in fed}
        same = {name for name in read if np.array_equal(read[name], row.responses.get(name, ()))}
        return replace(
            row,
            responses=row.responses | read,
            gradients={name: g for name, g in row.gradients.items() if name not in read.keys() - same},
            stages={**row.stages, stage: {key: v for key, v in details.items() if key != "failure"}},
        )


def rereader_for(problem: Problem, directory: Path, numbered: int) -> Rereader:
    return (StageRereader if problem.stages else Rereader)(problem, directory, numbered)


def can_reread(problem: Problem) -> bool:
    analyses = [link.given.analysis for link in problem.stages.values()] or [problem.analysis]
    return any(hasattr(analysis, "reread") for analysis in analyses)


def _run_here(analyses: Iterable[Analysis]) -> list[tuple[Analysis, Analysis]]:
    """Each with what it was before any withdrawal. Values that were told or imported came from no reader."""
    pairs = ((a, replace(a.withdrawn or a, x=a.x)) for a in analyses if not a.imported)
    return [(analysis, old) for analysis, old in pairs if old.seconds is not None or old.folder]
