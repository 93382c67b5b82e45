"""``voropt ask``"""

import shlex
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from voropt.cli.by_hand import load, opened, peek
from voropt.cli.console import JsonFlag, note, print_csv, print_json, print_table
from voropt.cli.exits import fail
from voropt.cli.studies import OnChange, StudyArgument
from voropt.cli.summary import MAX_ROWS
from voropt.cli.table_options import WRITTEN, TableOutput, check_destination

if TYPE_CHECKING:
    from voropt.studyfile.loading import StudyFile

MOST_DESIGNS = 10_000  # far more than anyone analyses by hand, so a larger count is a slip


def ask(
    study: StudyArgument,
    count: Annotated[
        int | None,
        typer.Option(
            "-n",
            "--count",
            min=1,
            max=MOST_DESIGNS,
            help="How many. By default those that wait, or else one.",
        ),
    ] = None,
    output: TableOutput = None,
    on_change: OnChange = None,
    as_json: JsonFlag = False,
) -> None:
    """Write a sheet of the next designs, to analyse by hand. `voropt tell` takes it back."""
    from optimizers.results.display import show_value
    from voropt.sheets.layout import empty_sheet, response_columns
    from voropt.tables import write_table

    loaded = load(study, on_change)
    if output is not None:
        _check_output(output, loaded)
    with opened(loaded) as going:
        record, waiting = going.record, len(going.record.pending)
        designs = [dict(going.problem.flattened(x)) for x in going.ask(count or waiting or 1)]
        message, findings = going.message, going.findings
    sheet, units = empty_sheet(record, designs), record.problem.units
    if output is not None and designs:
        write_table(sheet, output)
    if as_json:
        listed = [{"number": record.pending_number(x), "x": x} for x in designs]
        print_json(
            {"designs": listed, "file": output if designs else None, "message": message, "findings": findings}
        )
    elif output is None and designs:
        print_csv(sheet)
    elif designs:
        rows = [(record.pending_number(x), *map(show_value, x.values())) for x in designs[:MAX_ROWS]]
        print_table(("number", *map(units.label, record.problem.variables)), rows, range(len(rows[0])))
    name = shlex.quote(str(study))
    if not designs:
        note(f"There is no design to analyse. {message} See the result with: voropt status {name}", "yellow")
        return
    if message:
        note(f"Only {len(designs)} could be given. {message}", "yellow")
    if waiting:
        note(
            f"Of these, {min(waiting, len(designs))} were asked for before and have no result yet. "
            f"New designs follow those that wait, so -n {waiting + 1} gives one.",
            "yellow",
        )
    wanted = ", ".join(map(units.label, response_columns(record)[:8])) or "a new column for each response"
    wrote = f"Wrote {output}. " if output else ""
    note(f"{wrote}Fill in {wanted}, and change any value that you round. Then run:")
    note(f"  voropt tell {name} {shlex.quote(str(output or 'SHEET'))}")


def _check_output(path: Path, loaded: "StudyFile") -> None:
    """Only a sheet that holds nothing unrecorded may be replaced."""
    from voropt.sheets.matching import plan
    from voropt.sheets.reading import LEFT_BLANK, read_sheet

    if path.suffix.lower() not in WRITTEN:
        fail(f"--output takes a {', '.join(WRITTEN)} file.")
    earlier = loaded.settings.warm_start
    check_destination(path, "-o", *([loaded.path.parent / earlier.file] if earlier else []))
    if not path.exists() or not path.stat().st_size:
        return
    record = peek(loaded)
    with suppress(ValueError):
        sheet = read_sheet(path, record)
        found = plan(record, sheet.rows)
        unused = all(answer.number and answer.row.outcome.failure == LEFT_BLANK for answer in found.answers)
        if unused and not sheet.ignored and not found.warnings:
            return
    fail(f"{path} holds entries that the study has not recorded. Tell it first, or give -o another name.")
