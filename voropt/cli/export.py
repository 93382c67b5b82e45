"""``voropt export``"""

from typing import Annotated

import typer

from voropt.cli.console import JsonFlag, note, print_csv, print_json
from voropt.cli.exits import fail
from voropt.cli.studies import StudyArgument, open_study
from voropt.cli.table_options import WRITTEN, TableOutput, save_table


def export(
    study: StudyArgument,
    output: TableOutput = None,
    units: Annotated[bool, typer.Option("--units", help="Put the study's units in the headings.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Write every analysis as a row of CSV. Safe while a run is going."""
    from voropt.tables.units import with_unit

    if output is not None and (as_json or output.suffix.lower() not in WRITTEN):
        fail(f"--output takes a {', '.join(WRITTEN)} file. For JSON, redirect the output of --json.")
    snapshot = open_study(study)
    table = snapshot.history()
    if units:
        theirs = table.columns.difference(list(table.attrs["status"].values()))
        table = table.rename(columns={n: with_unit(n, snapshot.problem.units.of(n)) for n in theirs})
    table = table.reset_index()
    if "predicted" in snapshot.settings:
        table["predicted" + "_" * ("predicted" in table)] = True
    if as_json:
        print_json(table.to_dict("records"))
    elif output is None:
        print_csv(table)
    else:
        save_table(table, output)
        note(f"Wrote {len(table)} rows to {output}")
