"""``voropt export``"""

from pathlib import Path
from typing import Annotated
from warnings import catch_warnings

import typer

from voropt.cli.console import JsonFlag, as_typed, note, print_csv, print_json, say, show_notes
from voropt.cli.exits import fail
from voropt.cli.studies import open_study
from voropt.cli.table_options import WRITTEN, check_destination, save_table

StudyOrModel = Annotated[
    Path,
    typer.Argument(metavar="STUDY|MODEL", help="A study, or a file from `voropt fit`.", show_default=False),
]


def export(
    study: StudyOrModel,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            help="For a study, a .csv, .tsv or .xlsx file, or else standard output. "
            "For a model, a .c, .fmu, .onnx or .xlsx file.",
        ),
    ] = None,
    units: Annotated[bool, typer.Option("--units", help="Put the study's units in the headings.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Write a study's analyses as a table, or a model as C, an FMU, ONNX or a workbook.

    A study's table has the column `number`, and then those of its history. A model's export replaces only a
    file that is still as an export left it. Safe while a run is going.
    """
    if is_model(study):
        _export_model(study, output, as_json)
    else:
        _export_analyses(study, output, units, as_json)


def is_model(path: Path) -> bool:
    """Whether `path` is meant as a saved model, which may have any name, rather than as a study."""
    if path.suffix.lower() == ".json" or not path.is_file():
        return path.suffix.lower() == ".json" and not path.is_dir()
    with path.open("rb") as file:
        return b'"voropt-model"' in file.read(200)


def _export_model(source: Path, output: Path | None, as_json: bool) -> None:
    from surrogate import export_model, load_model
    from surrogate.export.exporting import WRITERS, check_format, check_replaceable
    from voropt.tables.accuracy import accuracy_warnings, saved_errors
    from voropt.tables.replacing import require_closed

    model = load_model(source)
    if output is None:
        fail(f"Give -o a file to export the model to, with one of the endings {', '.join(WRITERS)}.")
    check_format(output)
    check_destination(output, "-o", source)
    require_closed(output)
    check_replaceable(output)
    with catch_warnings(record=True, action="always", category=UserWarning) as omissions:
        export_model(model, output)
    warnings = [*(str(one.message) for one in omissions), *accuracy_warnings(saved_errors(model))]
    print_json({"file": str(output), "warnings": warnings}) if as_json else say(f"Wrote {output}")
    show_notes(warnings, "Warning", "yellow")


def _export_analyses(study: Path, output: Path | None, units: bool, as_json: bool) -> None:
    from voropt.tables.units import with_unit

    if output is not None and output.suffix.lower() in (".c", ".fmu", ".onnx"):
        fail(
            f"Only a model can be written as {output.suffix}. Fit one with "
            f"`voropt fit {as_typed(study)} -o model.json`, and export that."
        )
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
