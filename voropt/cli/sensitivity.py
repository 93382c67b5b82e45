"""``voropt sensitivity``"""

import io
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from voropt.cli import table_options as options
from voropt.cli.console import JsonFlag, err, note, print_json, print_table, say, say_sentence, show_notes
from voropt.cli.exits import fail
from voropt.cli.studies import is_study, open_study
from voropt.cli.summary import MAX_ROWS

if TYPE_CHECKING:
    from optimizers.modelling.whole_box.sensitivities import Sensitivities

_SUFFIXES = (".png", ".svg", ".pdf", *options.WRITTEN)


def sensitivity(
    source: Annotated[
        Path, typer.Argument(metavar="SOURCE", help="A table, a study or a saved model.", show_default=False)
    ],
    results: options.Results = None,
    *,
    columns: options.Given,
    fidelity: options.Fidelity = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="Also write the plots (png, svg, pdf) or a table."
        ),
    ] = None,
    as_json: JsonFlag = False,
    reading: options.Given,
) -> None:
    """Show which inputs matter, as Sobol indices with their uncertainty. It costs no analysis.

    For example: `voropt sensitivity runs.csv --outputs stress -o effects.png`
    """
    from voropt.report.indices import find_sensitivities, is_model, tabulate
    from voropt.report.numbers.sensitivities import of_dataset
    from voropt.tables.selection import Roles

    if output is not None:
        if output.suffix.lower() not in _SUFFIXES:
            fail(f"--output takes a {', '.join(_SUFFIXES)} file.")
        options.check_destination(output, "-o", source, results or source)
    with err.status("Modelling the responses"):
        if results is None and (is_study(source) or is_model(source)):
            if columns.keys() - {"outputs"} or fidelity:
                fail("--inputs, --exclude, --categories and --fidelity are only for a table. Leave them out.")
            names = Roles(**columns).names()
            found = find_sensitivities(open_study(source) if is_study(source) else source, names, [])
        else:
            found = of_dataset(
                options.load_dataset(source, results, columns | {"fidelity": fidelity}, reading)
            )
        table = tabulate(found)
    show_notes(found.notes)
    if as_json:
        said = {"warnings": found.warnings, "notes": found.notes, "findings": found.findings}
        print_json({"indices": table.to_dict("records"), **said})
    else:
        _show(found)
    show_notes(found.warnings, "Warning", "yellow")
    if output is not None:
        _write(found, table, output)


def _show(found: "Sensitivities") -> None:
    from problems.errors import percent
    from voropt.report.page.sensitivities import HEADERS, LEGEND, cells

    for row, (response, error) in enumerate(zip(found.responses, found.errors, strict=True)):
        size = f"{percent(error)} of its standard deviation" if error >= 0 else "not known"
        say(f"{found.units.label(response)}: the model's error is {size}", "bold")
        print_table(HEADERS, cells(found, row)[:MAX_ROWS], (1, 3))
        if len(found.free) > MAX_ROWS:
            say(f"These matter most of {len(found.free)} variables; --json lists all.", "dim")
        say()
    say_sentence(LEGEND, "dim")


def _write(found: "Sensitivities", table: Any, path: Path) -> None:
    from voropt.report.destination import replace_file
    from voropt.report.figures.sensitivities import MOST_ROWS, draw_sensitivities

    if path.suffix.lower() in options.WRITTEN:
        options.save_table(table, path)
    else:
        draw_sensitivities(found).savefig(data := io.BytesIO(), format=path.suffix[1:].lower(), dpi=150)
        replace_file(path, data.getvalue())
        if len(found.responses) > MOST_ROWS:
            note(f"Only the first {MOST_ROWS} responses are drawn. Name others with --outputs.")
    note(f"Wrote {path}")
