"""Which design each row of a sheet answers. All rows are checked before any is recorded."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

import numpy as np

from optimizers.record.analysis import SCATTER, Analysis, Proposal
from optimizers.record.outcome import OfStage, Outcome
from optimizers.record.pending import Pending, Points
from optimizers.record.record import Record
from optimizers.record.rounding import ASKED, rounding_slack
from problems.array_variables import flattened
from problems.constraints import Check
from problems.errors import ProblemError, shorten
from problems.responses import Responses
from problems.variables import Design
from voropt.sheets.reading import Row

UNRECORDED = 0  # the number of a sheet's row, until it has one
SAME = 1e-6  # relative: a spreadsheet that saves a sheet again keeps about ten digits
SAME_DESIGN = 1e-8  # likewise, but a finite difference must not pass for its base


@dataclass(frozen=True)
class Answer:
    """A row to record: for a `proposal` with its `number`, in the place of an `old` analysis, or as new.

    With stages, the row has only the responses that are new, and may have the `failure` of a stage.
    """

    row: Row
    number: int | None = None
    proposal: Proposal | None = None
    old: Analysis | None = None
    failure: OfStage | None = None


@dataclass
class Plan:
    """`repeated` counts the rows that the record already holds.

    `unkept` are those of the `warnings` that are about entries which will not be recorded.
    """

    answers: list[Answer] = field(default_factory=list)
    repeated: int = 0
    warnings: list[str] = field(default_factory=list)
    unkept: list[str] = field(default_factory=list)


def plan(record: Record, rows: Sequence[Row], drop: str) -> Plan:
    """Raises ProblemError if a row contradicts the record, or another row.

    `drop` is the command that withdraws an analysis of this study, without the number.
    """
    matcher, problem = _Matcher(record, drop), record.problem
    found = matcher.found
    broken: dict[str, list[tuple[Row, Check]]] = {}
    # A numbered row has the first claim on its design.
    for row in sorted(rows, key=lambda row: row.number not in record.pending):
        if (answer := matcher.match(row)) is None:
            found.repeated += 1
            continue
        row, is_part = answer.row, answer.proposal is not None and answer.proposal.rule == SCATTER
        outside = [
            name for name, v in problem.variables.items() if not v.contains(problem.at_truth(row.x)[name])
        ]
        if outside and not record.can_encode(row.x):
            raise ProblemError(f"{row.place}: {outside[0]} is logarithmic, and must be above 0. Correct it.")
        if row.outcome.failure is None:
            if reason := record.mismatch(row.outcome.responses):
                raise ProblemError(f"{row.place}: {reason}")
            for check in problem.assess(row.x, row.outcome.responses).checks:
                if check.constraint.known and not (
                    check.satisfied or is_part or check.constraint.has_statistics
                ):
                    broken.setdefault(check.constraint.text, []).append((row, check))
            if outside := [name for name in outside if not (is_part and name in problem.scatters)]:
                found.warnings.append(
                    f"{row.place} has {outside[0]} = {row.x[outside[0]]}, which the study file does not "
                    "allow. The row informs the model, but cannot be the best design."
                )
        matcher.take(answer)
    found.warnings += [*map(_breaking, broken.values()), *found.unkept]
    return found


def _breaking(cases: list[tuple[Row, Check]]) -> str:
    row, check = max(cases, key=lambda case: case[1].violation)
    text, others = check.constraint.text, f", as do {len(cases) - 1} more rows" * (len(cases) > 1)
    return (
        f"{row.place} breaks {shorten(text)} with {check.value:.6g}{others}. Such a row informs the model, "
        "but cannot be the best design. If it is close enough, write the constraint as "
        f'{{ text = "{shorten(text, 400)}", tolerance = {check.enough_tolerance:g} }}.'
    )


class _Matcher:
    """The record as it would become, row by row."""

    def __init__(self, record: Record, drop: str) -> None:
        self.record, self.problem, self.drop, self.found = record, record.problem, drop, Plan()
        self._pending = Pending(self.problem, record.pending)
        self._known = Points[Analysis](len(self.problem.variables))
        self._numbered: dict[int | None, Analysis] = {}
        self._claimed: set[Analysis] = set()  # replaced by a row; or, with noise, standing for one
        for analysis in record.analyses:
            if record.can_encode(analysis.x):
                self._known.add(analysis, self.problem.encode(analysis.x))
                self._numbered[analysis.number] = analysis

    def take(self, answer: Answer) -> None:
        self.found.answers.append(answer)
        self._pending.pop(answer.number or UNRECORDED, None)
        if not self.problem.noisy:
            row = answer.row
            self._known.add(Analysis(UNRECORDED, row.x, **vars(row.outcome)), self.problem.encode(row.x))

    def match(self, row: Row) -> Answer | None:
        """None if there is nothing to record."""
        pending, number = self._pending, row.number or UNRECORDED
        if number in pending and self._is_copy(row.x, pending[number].x):
            return Answer(row, number, pending[number])
        own = self._numbered.get(row.number)
        own = None if own in self._claimed else own
        twins = self._twins(row, own)
        if holder := next((old for old in twins if not self._news(row, old.withdrawn or old)), None):
            self._claimed.update([holder] * bool(self.problem.noisy))
            return None
        for old in sorted(twins, key=lambda old: (not self._stands(old), old is not own)):
            if self._stands(old):
                return self._add_to(row, old)
            if old.withdrawn or old.number != UNRECORDED and not old.imported:
                return self._replace(row, old)
        if own and own.withdrawn:  # the slip was in the design
            return self._replace(row, own)
        if own and row.outcome.responses and not self._news(replace(row, x=own.x), own):
            self.found.warnings.append(
                f"{row.place} has the number and the results of analysis {number}, but is recorded as "
                f"another design. If it corrects that one, run: {self.drop} {number}"
            )
        nearest = pending.number_of(row.x) or pending.answered_by(row.x)
        if number not in pending:
            return Answer(row) if nearest is None else Answer(row, nearest, pending[nearest])
        if nearest is not None:
            raise ProblemError(
                f"{row.place} has the number {number}, but the values of design {nearest}. "
                "Were the columns sorted apart? Correct the sheet, so that each row has its own results."
            )
        asked, slack = pending[number].x, rounding_slack(self.problem, row.x)[0]
        name = list(asked)[np.argmax(np.abs(self.problem.encode(asked) - self.problem.encode(row.x)) > slack)]
        self.found.warnings.append(
            f"{row.place} is far from design {number} as it was asked, with {name} = {row.x[name]} for "
            f"{asked[name]}. Its own values are recorded."
        )
        return Answer(row, number, pending[number])

    def _twins(self, row: Row, own: Analysis | None) -> list[Analysis]:
        """The analyses of the row's design. With noise, only its number or its results make it one."""
        numbered = [own] if own and self._is_copy(row.x, own.x) else []
        codes = self.problem.encode(row.x)
        same = (self._known.items[place] for place in self._known.within(codes, SAME_DESIGN * np.abs(codes)))
        free = (old for old in same if old not in self._claimed and old not in numbered)
        if not self.problem.noisy:
            return [*numbered, *free]
        held = (old for old in free if _is_failure(old) == bool(row.outcome.failure))
        return numbered or list(islice((old for old in held if not self._news(row, old.withdrawn or old)), 1))

    def _stands(self, old: Analysis) -> bool:
        """Whether it has results that count, which a row may only add to."""
        return not (old.withdrawn or self.record.failure(old))

    def _add_to(self, row: Row, old: Analysis) -> Answer | None:
        if old.number == UNRECORDED:
            raise ProblemError(
                f"{row.place} repeats another row's design with other results. Keep one, or set noisy = true."
            )
        mend = f"run: {self.drop} {old.number}"
        if difference := _difference(row, old):
            raise ProblemError(
                f"{row.place} repeats the design of analysis {old.number}, which has {difference}. Nothing "
                "was recorded. Remove the row. Or, if the recorded value is a mistake, tell the sheet again "
                f"after you {mend}"
            )
        if name := moved(row.x, old.x):
            self.found.unkept.append(
                f"{row.place} has {name} = {row.x[name]}, but analysis {old.number} keeps {old.x[name]}. "
                f"To correct that, tell the sheet again after you {mend}"
            )
        if row.reason is not None:
            self.found.unkept.append(
                f"{row.place} has a failure, but analysis {old.number} keeps its results. "
                f"To withdraw them, {mend}"
            )
        if row.outcome.responses.keys() <= _entries(old).keys():
            return None
        self._claimed.add(old)
        late = Outcome(
            row.outcome.responses | old.responses, old.gradients, seconds=old.seconds, units=old.units
        )
        if self.record.mismatch(late.responses):  # it still lacks a response that the problem has gained
            self.found.unkept.append(
                f"{row.place} is recorded already, and can be added to once it is complete."
            )
            return None
        return Answer(replace(row, x=old.x, outcome=replace(late, folder=old.folder)), old=old)

    def _replace(self, row: Row, old: Analysis) -> Answer:
        """A late or a corrected result. One that is partial completes what a failure has kept."""
        self._claimed.add(old)
        if old.failure is None:
            return Answer(row, old=old)
        if row.outcome.failure is not None:
            merged = old.responses | row.outcome.responses
            is_whole = row.reason is None and self.problem.responses and not self.record.mismatch(merged)
            row = replace(row, outcome=Outcome(merged, failure=None if is_whole else row.outcome.failure))
        notes = {key: value for key, value in old.notes.items() if key != ASKED}
        return Answer(row, old.number, Proposal(old.notes.get(ASKED, old.x), old.rule, notes))

    def _news(self, row: Row, old: Analysis) -> bool:
        """Whether the row says anything that `old` does not."""
        if row.outcome.failure is None and old.failure is not None:
            return True
        if row.reason is not None and row.outcome.failure != old.failure:
            return row.reason != self.record.failure(old) or bool(_difference(row, old))
        adds = not row.outcome.responses.keys() <= _entries(old).keys()
        return adds or bool(_difference(row, old) or (not row.is_blank and moved(row.x, old.x)))

    def _is_copy(self, x: Design, original: Design) -> bool:
        """Whether x may be `original`, rounded."""
        gaps = np.abs(self.problem.encode(x) - self.problem.encode(original))
        return not gaps.any() or bool((gaps <= rounding_slack(self.problem, x)[0]).all())


def moved(x: Design, original: Design) -> str | None:
    """The first variable that differs by more than a spreadsheet changes it."""
    for name, value in x.items():
        old: Any = original.get(name, value)
        if value != old and (isinstance(value, str) or not math.isclose(value, old, rel_tol=10 * SAME)):
            return name
    return None


def _is_failure(old: Analysis) -> bool:
    return (old.withdrawn or old).failure is not None


def _entries(old: Analysis) -> Responses:
    """Its responses, and each entry of an array too, since a row with gaps holds them singly."""
    return old.responses | flattened(old.responses)


def _difference(row: Row, old: Analysis) -> str | None:
    return difference_of(row.outcome.responses, _entries(old) if row.outcome.failure else old.responses)


def difference_of(responses: Responses, known: Responses) -> str | None:
    """The first response in which they differ."""
    for name, value in responses.items():
        was = known.get(name, value)
        if np.size(was) != np.size(value) or not np.all(np.abs(value - was) <= SAME * np.abs(was)):
            return f"{name} = {shorten(str(was))}, not {shorten(str(value))}"
    return None
