"""``voropt tell``"""

import shlex
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from voropt.cli import table_options as options
from voropt.cli.by_hand import load, opened, peek
from voropt.cli.console import JsonFlag, note, print_json, say, say_findings, show_notes
from voropt.cli.exits import fail
from voropt.cli.studies import OnChange, StudyArgument
from voropt.cli.summary import counted, print_result

if TYPE_CHECKING:
    from optimizers import Result, Study
    from optimizers.record.analysis import Analysis
    from voropt.sheets.matching import Answer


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
    """Record analyses that were made by hand. A blank result is a failure, and a missing row waits."""
    from optimizers.results.result import summarize
    from problems import AnalysisError
    from voropt.sheets.matching import plan
    from voropt.sheets.reading import LEFT_BLANK, read_sheet

    loaded = load(study, on_change)
    record = peek(loaded)
    filled = read_sheet(table, record, **reading)
    found = plan(record, filled.rows)
    if len(found.answers) > 1 and all(row.outcome.failure == LEFT_BLANK for row in filled.rows):
        fail(
            f"{table} holds no result. Was it saved? If every analysis did fail, "
            "give each a reason in the column 'failure'."
        )
    told: list[Analysis] = []
    if found.answers:
        with opened(loaded) as going:
            found = plan(going.record, filled.rows)
            told = [_record(going, answer) for answer in found.answers]
        record = peek(loaded)
    result = None
    with suppress(AnalysisError):
        result = summarize(record, (), {"method": loaded.settings.method})
    show_notes(filled.notes + [f"Ignored the column {name!r}." for name in filled.ignored])
    show_notes(found.warnings, "Warning", "yellow")
    if as_json:
        print_json(
            {
                "recorded": [analysis.number for analysis in told],
                "failed": [analysis.number for analysis in told if record.failure(analysis)],
                "repeated": found.repeated,
                "pending": list(record.pending),
                "warnings": found.warnings,
                "result": result,
            }
        )
        return
    _show(told, found.repeated, list(record.pending), result)
    note(f"For the next designs: voropt ask {shlex.quote(str(study))} -o next.csv", "dim")


def _record(study: "Study", answer: "Answer") -> "Analysis":
    if answer.number is None or answer.proposal is None:
        return study.tell(answer.row.x, answer.row.outcome)
    # A failure waits again for a moment, so that its late result takes its number and its place.
    study.record.pending[answer.number] = answer.proposal
    return study.tell(answer.row.x, answer.row.outcome, asked=answer.proposal.x)


def _show(told: "list[Analysis]", repeated: int, pending: list[int], result: "Result | None") -> None:
    known = f" {repeated} of the rows {'were' if repeated > 1 else 'was'} already recorded." * bool(repeated)
    say(f"Recorded {counted(len(told)) if told else 'nothing new'}.{known}", "bold")
    if failures := [analysis for analysis in told if analysis.failure is not None]:
        for analysis in failures:
            say(f"  Analysis {analysis.number} failed: {analysis.failure}", "yellow")
        say("  If a result is only late, fill it in and tell the sheet again.")
    if pending:
        say(f"Still waiting: design{'s' * (len(pending) > 1)} {', '.join(map(str, pending))}.")
    if result is not None:
        say()
        print_result(result)
        say_findings(result.findings)
