"""Which design each row of a sheet answers. All rows are checked before any is recorded."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from optimizers.record.analysis import SCATTER, Analysis, Proposal
from optimizers.record.record import Record
from optimizers.record.rounding import ASKED, answered_proposal
from problems.errors import ProblemError, shorten
from problems.variables import Design
from voropt.sheets.reading import Row

UNRECORDED = 0  # the number of a sheet's row, until it has one
SAME = 1e-6  # relative: a spreadsheet that saves a sheet again keeps about ten digits


@dataclass(frozen=True)
class Answer:
    """A row to record under the `number` of `proposal`, or with neither as a design of the user's own."""

    row: Row
    number: int | None = None
    proposal: Proposal | None = None


@dataclass
class Plan:
    """`repeated` counts the rows that the record already holds."""

    answers: list[Answer] = field(default_factory=list)
    repeated: int = 0
    warnings: list[str] = field(default_factory=list)


def plan(record: Record, rows: Sequence[Row]) -> Plan:
    """Raises ProblemError if a row contradicts the record, or another row."""
    problem, found = record.problem, Plan()
    trial = Record(problem, record.analyses)  # the record as it would become
    trial.pending = dict(record.pending)
    unclaimed = list(record.analyses)  # with noise, a recorded analysis stands for one row only
    # A numbered row has the first claim on its design.
    for row in sorted(rows, key=lambda row: row.number not in record.pending):
        answer = _match(trial, row, found.warnings, unclaimed)
        if answer is None:
            found.repeated += 1
            continue
        outside = [name for name, v in problem.variables.items() if not v.contains(row.x[name])]
        if answer.proposal is not None and answer.proposal.rule == SCATTER and trial.can_encode(row.x):
            outside = [name for name in outside if name not in problem.scatters]
        if outside and not trial.can_encode(row.x):
            raise ProblemError(f"{row.place}: {outside[0]} is logarithmic, and must be above 0. Correct it.")
        if row.outcome.failure is None:
            if reason := trial.mismatch(row.outcome.responses):
                raise ProblemError(f"{row.place}: {reason}")
            problem.assess(row.x, row.outcome.responses)
            if outside:
                found.warnings.append(
                    f"{row.place} has {outside[0]} = {row.x[outside[0]]}, which the study file does not "
                    "allow. The row informs the model, but cannot be the best design."
                )
        trial.pending.pop(answer.number or 0, None)
        trial.add(Analysis(UNRECORDED, row.x, **vars(row.outcome)))
        found.answers.append(answer)
    return found


def _match(record: Record, row: Row, warnings: list[str], unclaimed: list[Analysis]) -> Answer | None:
    """None if the record already holds the row."""
    pending, number = record.pending, row.number
    if number in pending and _is_copy(record, row.x, pending[number].x):
        return Answer(row, number, pending[number])
    twins = [
        old
        for old in reversed(unclaimed if record.problem.noisy else record.analyses)
        if _is_same(record, row.x, old.x) or (old.number == number and _is_copy(record, row.x, old.x))
    ]
    if record.problem.noisy:
        # Only its number makes a row an old analysis with other results. Else it is a new repeat.
        succeeded = [old for old in twins if old.failure is None and row.outcome.failure is None]
        same = [old for old in succeeded if not _difference(row, old)]
        twins = [old for old in twins if old.number == number] or same[:1]
        unclaimed[:] = [old for old in unclaimed if old not in twins]
    if twins and row.outcome.failure is not None:
        return None
    for old in (old for old in twins if old.failure is None and _difference(row, old) is None):
        if late := row.outcome.responses.keys() - old.responses.keys():
            warnings.append(f"{row.place} is already recorded without {min(late)!r}, which cannot be added.")
        return None
    if rival := next((old for old in twins if not record.failure(old)), None):
        raise ProblemError(_contradiction(row, rival))
    if gap := next((old for old in twins if not old.imported and old.number != UNRECORDED), None):
        notes = {key: value for key, value in gap.notes.items() if key != ASKED}
        return Answer(row, gap.number, Proposal(gap.notes.get(ASKED, gap.x), gap.rule, notes))
    nearest = answered_proposal(record.problem, pending, row.x)
    if number in pending and nearest is not None:
        raise ProblemError(
            f"{row.place} has the number {number}, but the values of design {nearest}. "
            "Were the columns sorted apart? Correct the sheet, so that each row has its own results."
        )
    if number in pending:
        warnings.append(
            f"{row.place} is far from design {number} as it was asked. Its own values are recorded."
        )
        return Answer(row, number, pending[number])
    return Answer(row) if nearest is None else Answer(row, nearest, pending[nearest])


def _is_copy(record: Record, x: Design, original: Design) -> bool:
    """Whether x may be `original`, rounded."""
    near = record.can_encode(original) and answered_proposal(record.problem, {1: Proposal(original, "")}, x)
    return bool(near)


def _is_same(record: Record, x: Design, other: Design) -> bool:
    encode = record.problem.encode
    return record.can_encode(other) and bool(np.allclose(encode(x), encode(other), rtol=1e-8, atol=0))


def _difference(row: Row, old: Analysis) -> str | None:
    """The first response in which they differ."""
    for name, value in row.outcome.responses.items():
        known = old.responses.get(name, value)
        if np.size(known) != np.size(value) or not np.allclose(value, known, rtol=SAME, atol=0):
            return f"{name} = {shorten(str(known))}, not {shorten(str(value))}"
    return None


def _contradiction(row: Row, old: Analysis) -> str:
    if old.number == UNRECORDED:
        return f"{row.place} repeats another row's design with other results. Keep one, or set noisy = true."
    return (
        f"{row.place} repeats the design of analysis {old.number}, which has {_difference(row, old)}. "
        "Nothing was recorded. Remove the row; or, if the recorded value is a mistake, delete that "
        "analysis's line from journal.jsonl in the study's folder, and tell the sheet again."
    )
