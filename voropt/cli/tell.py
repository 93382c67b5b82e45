"""``voropt tell``"""

from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from voropt.cli import table_options as options
from voropt.cli.by_hand import command, load, opened, peek, why_keep
from voropt.cli.console import JsonFlag, note, print_json, say, say_findings, show_notes
from voropt.cli.exits import fail
from voropt.cli.studies import OnChange, StudyArgument
from voropt.cli.summary import counted, print_result

if TYPE_CHECKING:
    from optimizers import Result, Study
    from optimizers.record.analysis import Analysis
    from problems.variables import Design
    from voropt.sheets.matching import Answer

MOST_LISTED = 10  # warnings and failures, which leaves the result on the screen


def tell(
    study: StudyArgument,
    table: Annotated[
        Path,
        typer.Argument(metavar="SHEET", help="The sheet from `voropt ask`, filled in.", show_default=False),
    ],
    on_change: OnChange = None,
    as_json: JsonFlag = False,
    *,
    reading: options.Given,
) -> None:
    """Record analyses that were made by hand. A blank result is a failure, and a missing row waits.

    With stages, a row takes the outputs of any of them. One that is left blank waits, unless the row has a
    reason for a failure, which may begin with the stage's name and a colon.
    """
    from optimizers.results.result import summarize
    from problems import AnalysisError
    from voropt.sheets.layout import own_columns
    from voropt.sheets.reading import read_sheet
    from voropt.sheets.stages import plan
    from voropt.tables.replacing import owner_file

    loaded, drop = load(study, on_change), command("drop", study)
    record = peek(loaded)
    filled = read_sheet(table, record, **reading)
    found = plan(record, filled.rows, drop)
    if len(found.answers) > 1 and all(row.is_blank for row in filled.rows):
        fail(
            f"{table} holds no result. Was it saved? If every analysis did fail, "
            f"give each a reason in the column {own_columns(record)[1]!r}."
        )
    told: list[Analysis] = []
    if found.answers:
        with opened(loaded) as going:
            found = plan(going.record, filled.rows, drop)
            told = _record(going, found.answers)
        record = peek(loaded)
    result = None
    with suppress(AnalysisError):
        result = summarize(record, (), {"method": loaded.settings.method})
    if owner_file(table):
        found.warnings.append(f"{table} is open in Excel or LibreOffice, and only what is saved was read.")
    show_notes(filled.table.notes + [f"Ignored the column {name!r}." for name in filled.ignored])
    show_notes(_first_few(found.warnings), "Warning", "yellow")
    if as_json:
        failed = {analysis.number for analysis in record.observations.failed}
        print_json(
            {
                "recorded": [analysis.number for analysis in told],
                "failed": [analysis.number for analysis in told if analysis.number in failed],
                "repeated": found.repeated,
                "pending": list(record.pending),
                "warnings": found.warnings,
                "result": result,
            }
        )
        return
    _show(told, found.repeated, list(record.pending), result)
    ending = table.suffix if table.suffix in options.WRITTEN else ".csv"
    names = (Path(f"next{k if k > 1 else ''}{ending}") for k in count(1))
    free = next(name for name in names if not why_keep(name, loaded, record))
    note(f"For the next designs: {command('ask', study, '-o', free)}", "dim")


def _record(study: "Study", answers: "list[Answer]") -> "list[Analysis]":
    from optimizers.study import revise

    if study.problem.stages:
        return [_record_stages(study, answer) for answer in answers]
    changes = [
        (a.old, replace(a.old.withdrawn or a.old, x=a.row.x, **vars(a.row.outcome))) for a in answers if a.old
    ]
    told = revise(study, changes)
    for answer in (answer for answer in answers if answer.old is None):
        if answer.number is not None and answer.proposal is not None:
            # A failure waits again for a moment, so that its late result takes its number and its place.
            study.record.pending[answer.number] = answer.proposal
        told.append(study.tell(answer.row.x, answer.row.outcome, asked=answer.proposal and answer.proposal.x))
    return told


def _record_stages(study: "Study", answer: "Answer") -> "Analysis":
    x, pending = answer.row.x, study.record.pending

    def asked() -> "Design | None":
        return waiting.x if (waiting := pending.get(answer.number or 0)) else None

    if answer.row.outcome.responses:
        analysis = study.tell(x, answer.row.outcome.responses, asked=asked())
    if answer.failure:
        analysis = study.fail(x, answer.failure.failure, asked=asked(), stage=answer.failure.stage)
    return analysis


def _first_few(lines: list[str]) -> list[str]:
    return lines[:MOST_LISTED] + [f"and {len(lines) - MOST_LISTED} more, as --json shows."] * bool(
        lines[MOST_LISTED:]
    )


def _show(told: "list[Analysis]", repeated: int, pending: list[int], result: "Result | None") -> None:
    from voropt.tables.errors import listing

    known = f" {repeated} of the rows {'were' if repeated > 1 else 'was'} already recorded." * bool(repeated)
    say(f"Recorded {counted(len(told)) if told else 'nothing new'}.{known}", "bold")
    if failures := [f"Analysis {a.number} failed: {a.failure}" for a in told if a.failure is not None]:
        for line in _first_few(failures):
            say(f"  {line}", "yellow")
        say("  If a result is only late, fill it in and tell the sheet again.")
    if pending:
        say(f"Still waiting: design{'s' * (len(pending) > 1)} {listing(pending, 3 * MOST_LISTED)}.")
    if result is not None:
        say()
        print_result(result)
        say_findings(result.findings)
