"""``voropt ask``"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from voropt.cli.by_hand import command, load, opened, why_keep
from voropt.cli.console import JsonFlag, note, print_csv, print_json, print_table
from voropt.cli.exits import fail
from voropt.cli.studies import OnChange, StudyArgument
from voropt.cli.summary import MAX_ROWS
from voropt.cli.table_options import WRITTEN, TableOutput, check_destination

if TYPE_CHECKING:
    from optimizers import Study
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
    from voropt.sheets.layout import empty_sheet, response_columns, to_run
    from voropt.tables import write_table
    from voropt.tables.errors import listing

    loaded = load(study, on_change)
    if output is not None:
        _check_output(output, loaded)
    with opened(loaded) as going:
        record, paid = going.record, _leave_to_run(going)
        waiting = len(record.pending) - len(paid)
        designs = [dict(going.problem.flattened(x)) for x in going.ask(count or waiting or 1)]
        message, findings = going.message, going.findings
    sheet, units = empty_sheet(record, designs), record.problem.units
    stages = [to_run(record, x) for x in designs if record.problem.stages]
    if output is not None and designs:
        _check_output(output, loaded)  # again, as choosing may have taken minutes
        write_table(sheet, output)
    if as_json:
        listed: list[dict[str, object]] = [{"number": record.pending_number(x), "x": x} for x in designs]
        listed = (
            [own | {"stages": wanted} for own, wanted in zip(listed, stages, strict=True)]
            if stages
            else listed
        )
        print_json(
            {"designs": listed, "file": output if designs else None, "message": message, "findings": findings}
        )
    elif output is None and designs:
        print_csv(sheet)
    elif designs:
        rows = [(record.pending_number(x), *map(show_value, x.values())) for x in designs[:MAX_ROWS]]
        headings = ["number", *map(units.label, record.problem.variables)]
        rows = [(*row, ", ".join(own)) for row, own in zip(rows, stages, strict=False)] or rows
        print_table(headings + ["stages to run"] * bool(stages), rows, range(len(headings)))
    if paid:
        numbers = listing(paid)
        note(
            f"Left out {numbers}, which a solver has finished or is at. To collect: {command('run', study)}",
            "yellow",
        )
    if not designs:
        note(
            f"There is no design to analyse. {message} See the result with: {command('status', study)}",
            "yellow",
        )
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
    wanted = "the outputs of each row's stages" if stages else wanted
    wrote = f"Wrote {output}. " if output else ""
    note(f"{wrote}Fill in {wanted}, and change any value that you round. Then run:")
    note(f"  {command('tell', study, output or 'SHEET')}")


def _check_output(path: Path, loaded: "StudyFile") -> None:
    """Only a sheet that holds nothing unrecorded may be replaced."""
    from voropt.tables.replacing import require_closed

    if path.suffix.lower() not in WRITTEN:
        fail(f"--output takes a {', '.join(WRITTEN)} file.")
    check_destination(path, "-o")
    require_closed(path)
    if reason := why_keep(path, loaded):
        fail(reason)


def _leave_to_run(going: "Study") -> list[int]:
    """The pending designs that a killed run has paid for, which are then not handed out."""
    from optimizers.record.folders import paid_for, stage_folder
    from optimizers.study import take_up_pending

    assert going.directory is not None
    record, paid = going.record, paid_for(going.directory, going.record.pending)
    for stage in going.problem.stages:
        unrecorded = (n for n in record.pending if (stage, n) not in record.runs.paid and n not in paid)
        paid += paid_for(stage_folder(going.directory, stage), unrecorded)
    take_up_pending(going, lambda *_: paid)
    return paid
