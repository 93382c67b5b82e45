"""`voropt predict`: apply a saved model to a table."""

from pathlib import Path
from typing import Annotated

import typer

from voropt.cli import table_options as options
from voropt.cli.console import JsonFlag, note, print_csv, print_json, show_notes
from voropt.cli.exits import fail

_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".dat", ".txt")


def predict(
    model: Annotated[
        Path, typer.Argument(metavar="MODEL", help="A file from `voropt fit`.", show_default=False)
    ],
    table: Annotated[
        Path, typer.Argument(metavar="TABLE", help="The designs; - reads standard input.", show_default=False)
    ],
    destination: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "--out",
            "-o",
            metavar="FILE",
            help="Write a CSV, TSV or xlsx file, not standard output.",
        ),
    ] = None,
    std: Annotated[bool, typer.Option("--std", help="Add each prediction's standard error.")] = False,
    as_json: JsonFlag = False,
    *,
    reading: options.Given,
) -> None:
    """Predict the rows of a table with a saved model, and flag extrapolation.

    Columns are matched by name. The result is the table with the predictions added, as CSV.
    """
    from surrogate.core.saving import ModelFileError, load_model
    from voropt.tables import read_table
    from voropt.tables.predictions import model_columns, predict_table

    destination = None if str(destination) == "-" else destination
    if destination is not None:
        options.check_destination(destination, "-o", model, table)
    try:
        fitted = load_model(model)
    except ModelFileError as error:
        if model.suffix.lower() in _TABLE_SUFFIXES:
            fail(f"{error}\nThe model comes first: voropt predict MODEL TABLE")
        raise
    designs = read_table(table, **model_columns(fitted), **reading)
    result = predict_table(fitted, designs, std, by_position=reading.get("header") == 0)
    if destination is not None:
        options.save_table(result.frame, destination)
    if as_json:
        rows = result.frame.astype(object).where(result.frame.notna(), None).to_dict("records")
        print_json({"rows": rows, "notes": result.notes, "warnings": result.warnings})
    elif destination is None:
        print_csv(result.frame)
    show_notes(result.notes)
    show_notes(result.warnings, "Warning", "yellow")
    if destination is not None:
        note(f"Wrote {destination}")
