"""What a sheet holds that its study does not."""

from pathlib import Path

from optimizers.record.record import Record
from voropt.sheets.matching import Answer, moved
from voropt.sheets.reading import read_sheet
from voropt.sheets.stages import plan
from voropt.tables.errors import listing, quoted
from voropt.tables.replacing import beside_the_table, is_expendable


def why_keep(path: Path, record: Record, drop: str) -> str | None:
    """Why a new sheet may not replace this file, and what to do; or None. `drop` is as for `plan`."""
    if is_expendable(path):
        return None
    holds, remedy = f"{path} holds entries that the study has not recorded", "give -o another name"
    try:
        sheet = read_sheet(path, record)
        found = plan(record, sheet.rows, drop)
    except ValueError:
        return f"{holds}, and cannot record as they stand. To keep them, {remedy}."
    columns = [f"the column {quoted(name)}" for name in sheet.ignored]
    if lost := [*beside_the_table(path, sheet.table), *columns, *sheet.unread]:
        return f"{holds}, and has no place for: {listing(lost, 3)}. To keep them, {remedy}."
    if found.unkept:
        return f"{holds}, so {remedy}. {found.unkept[0]}"
    typed = [answer.row for answer in found.answers if not _is_as_asked(answer, record)]
    if blank := next((row for row in typed if row.is_blank), None):
        return f"{holds}: the design of {blank.place}, which has no result yet. To keep it, {remedy}."
    return f"{holds}. Tell it first, or {remedy}." if typed else None


def _is_as_asked(answer: Answer, record: Record) -> bool:
    asked = record.pending.get(answer.number or 0)
    return asked is not None and answer.row.is_blank and not moved(answer.row.x, asked.x)
