"""What each row of a sheet adds to a study in stages. All rows are checked before any is recorded.

A row holds the outputs of any stages. A stage that is left blank waits, and one fails only by a reason.
"""

import math
import re
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from optimizers.record.analysis import Analysis, Proposal
from optimizers.record.outcome import OfStage, Outcome, failed
from optimizers.record.record import Record
from optimizers.record.rounding import rounding_slack
from optimizers.record.stage_outcomes import as_run, by_stage, check_told, with_silent_stages
from optimizers.record.stage_runs import Standing, failed_stage
from problems.errors import ProblemError, about, shorten
from problems.variables import Design
from voropt.sheets import matching
from voropt.sheets.matching import SAME_DESIGN, Answer, Plan, difference_of
from voropt.sheets.reading import Row


def plan(record: Record, rows: Sequence[Row], drop: str) -> Plan:
    """As `matching.plan`, for a study with or without stages."""
    if not record.problem.stages:
        return matching.plan(record, rows, drop)
    matcher = _Matcher(record, drop)
    for row in rows:
        with about(row.place):
            matcher.take(row)
    return matcher.found


class _Matcher:
    """The runs as they would become, row by row."""

    def __init__(self, record: Record, drop: str) -> None:
        self.problem, self.drop, self.found = record.problem, drop, Plan()
        self._before, self._record = record.runs, copy(record)
        self._record.runs = record.runs.copy()
        self._rows = {analysis.number: analysis for analysis in record.analyses}
        self._claimed: set[int] = set()

    def take(self, row: Row) -> None:
        if not self._record.can_encode(row.x):
            raise ProblemError("A logarithmic variable must be above 0. Correct it.")
        number, x = self._design(row)
        own = self._record.pending.get(number) or self._rows.get(number)
        if (gone := getattr(own, "withdrawn", None)) and not difference_of(
            row.outcome.responses, gone.responses
        ):
            self.found.repeated += not row.is_blank  # an old sheet must not bring it back
            return
        runs, told = self._record.runs, by_stage(self.problem, Outcome(row.outcome.responses))
        known = runs.known(x, number)
        new = [each for each in told if not self._is_recorded(each, x, known.get(each.stage), own, number)]
        if new:
            check_told(self._record, new, Standing(known), number)
        for outcome in with_silent_stages(self.problem, new, known):
            if (run := as_run(self._record, number, x, outcome)).failure:
                raise ProblemError(run.failure)
            runs.add(outcome.stage, run)
        failure = None if row.reason is None else self._failure(row, x, number)
        if not (new or failure):
            self.found.repeated += not row.is_blank
            return
        names = {name for outcome in new for name in self.problem.stages[outcome.stage].responses}
        fresh = Outcome({name: value for name, value in row.outcome.responses.items() if name in names})
        proposal = own if isinstance(own, Proposal) and number not in self._claimed else None
        self._claimed.add(number)
        row = replace(row, x=x, outcome=fresh)
        self.found.answers.append(Answer(row, number if proposal else None, proposal, failure=failure))
        if not self.problem.admits(self.problem.at_truth(x)):
            self.found.warnings.append(
                f"{row.place} has a value that the study file does not allow. The row informs the model, but "
                "cannot be the best design."
            )

    def _design(self, row: Row) -> tuple[int, Design]:
        """The number that the row goes by, below 0 if it is new; and its design, with all its digits."""
        pending, number = self._record.pending, row.number or 0
        own = pending.get(number) or self._rows.get(number)
        if own is None or not self._is_copy(row.x, own.x):
            nearest = pending.number_of(row.x) or pending.answered_by(row.x)
            if number in pending and nearest is not None:
                raise ProblemError(
                    f"It has the number {number}, but the values of design {nearest}. Were the columns "
                    "sorted apart? Correct the sheet, so that each row has its own results."
                )
            if number in pending:
                self.found.warnings.append(
                    f"{row.place} is far from design {number} as it was asked. Its own values are recorded."
                )
            else:
                same = (n for n, old in self._rows.items() if self._repeats(row, old))
                number = next(same, 0) or nearest or -1 - len(self._claimed)
        own = pending.get(number) or self._rows.get(number)
        return number, _restored(row.x, own.x) if own else row.x

    def _repeats(self, row: Row, old: Analysis) -> bool:
        """With noise, other results make it another analysis of the same design."""
        is_other = self.problem.noisy and difference_of(row.outcome.responses, old.responses)
        return _restored(row.x, old.x) == old.x and not is_other

    def _is_copy(self, x: Design, original: Design) -> bool:
        gaps = np.abs(self.problem.encode(x) - self.problem.encode(original))
        return bool((gaps <= rounding_slack(self.problem, x)[0]).all())

    def _is_recorded(
        self, told: OfStage, x: Design, run: Analysis | None, own: Proposal | Analysis | None, number: int
    ) -> bool:
        """Raises ProblemError if the outputs contradict that run, or were given for other inputs."""
        link = self.problem.stages[told.stage]
        responses = {link.outputs[name]: value for name, value in told.responses.items()}
        if run is not None and run.failure is None:
            if not (difference := difference_of(responses, run.responses)):
                return True
            if self._before.known(x, number).get(told.stage) is not run:
                raise ProblemError(
                    f"Another row gives stage {told.stage} the same inputs, and has {difference}. If the "
                    "stage depends on more, add that to its inputs."
                )
            raise ProblemError(
                f"Stage {told.stage} has been run on the same inputs in analysis {run.number}, which has "
                f"{difference}. Nothing was recorded. Clear the value. Or, if the recorded one is a mistake, "
                f"tell the sheet again after you run: {self.drop} {run.number}"
            )
        old = self._before.known(own.x, number).get(told.stage) if own and own.x != x else None
        if old and old.failure is None and not difference_of(responses, old.responses):
            raise ProblemError(
                f"The outputs of stage {told.stage} are those of design {number} before its values were "
                "changed. Restore the values, or run that stage again and give its new outputs."
            )
        return False

    def _failure(self, row: Row, x: Design, number: int) -> OfStage | None:
        """Of the stage that the reason begins with, or else of the first that was still to be run."""
        record, (stage, reason) = self._record, failed_stage(row.reason or "")
        if (named := re.fullmatch(r"([\w-]+):\s*(.+)", reason, re.DOTALL)) and named[
            1
        ] in self.problem.stages:
            stage, reason = named[1], named[2]
        standing = record.runs.standing(x, number)
        if standing.failed:
            return None
        wanted = record.stages_to_run(record.pending[number], number) if number in record.pending else []
        stage = stage or next(iter(wanted or standing.missing), None)
        if stage not in standing.due:
            why = (
                "has results"
                if stage is None or stage in standing.runs
                else f"does not lead up to stage {stage}"
            )
            raise ProblemError(
                f"It has the failure {shorten(row.reason or '')!r}, but {why}. Correct one of them."
            )
        outcome = OfStage(**vars(failed(reason)), stage=stage)
        record.runs.add(stage, as_run(record, number, x, outcome))
        return outcome


def _restored(x: Design, original: Design) -> Design:
    def is_same(value: Any, old: Any) -> bool:
        return not isinstance(value, str) and math.isclose(value, old, rel_tol=SAME_DESIGN)

    return {name: original[name] if is_same(value, original[name]) else value for name, value in x.items()}
