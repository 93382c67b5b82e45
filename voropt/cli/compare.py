"""`voropt compare`: rank the models on a table or a study."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from voropt.cli import table_options as options
from voropt.cli.console import (
    JsonFlag,
    as_typed,
    note,
    print_json,
    print_table,
    safe_text,
    say,
    say_sentence,
    show_notes,
)
from voropt.cli.exits import fail
from voropt.cli.fit_progress import fit_progress

if TYPE_CHECKING:
    from surrogate.comparison import Comparison

FULL_TABLES = 6  # with more outputs, only each one's winner is shown


def compare(
    table: options.TableOrStudy,
    results: options.Results = None,
    *,
    columns: options.Given,
    groups: options.Groups = None,
    fidelity: options.Fidelity = None,
    models: Annotated[
        list[str] | None,
        typer.Option(
            metavar="A,B",
            help="Such as kriging,rbf. Default: all but auto; `all` adds it.",
            show_default=False,
        ),
    ] = None,
    folds: Annotated[int, typer.Option(metavar="N", help="How many parts are held out in turn.")] = 5,
    seed: options.Seed = 0,
    workers: Annotated[int, typer.Option(metavar="N", help="Cores to use; -1 for all.")] = 1,
    report: Annotated[
        Path | None,
        typer.Option(metavar="[FILE]", help="Also write an HTML report, by default beside the table."),
    ] = None,
    as_json: JsonFlag = False,
    reading: options.Given,
) -> None:
    """Rank surrogate models on a table or a study, by cross-validation.

    For example: `voropt compare runs.csv --outputs mass,stress`
    """
    from surrogate.comparison import compare as compare_models

    names = [name.strip() for typed in models or () for name in typed.split(",") if name.strip()]
    if report is not None:
        report = _report_path(report, table)
    columns = columns | {"fidelity": fidelity}
    data = options.load_dataset(table, results, columns | {"groups": groups or ()}, reading)
    show_notes(data.notes)  # now, so that a misread table does not cost the wait
    with fit_progress("Comparing") as progress:
        result = compare_models(
            data, models=names or None, folds=folds, seed=seed, workers=workers, progress=progress
        )
    show_notes(result.notes[len(data.notes) :])
    if as_json:
        print_json(result)
    else:
        _show(result)
        _suggest_fit(result, table, results, columns | reading)
    if report is not None:
        _write_report(result, report, table, workers)


def _report_path(report: Path, table: Path) -> Path:
    if str(report) == options.BESIDE_THE_TABLE:
        stem = "table" if str(table) == "-" else table.resolve().stem
        report = (table if table.name else table.resolve()).with_name(f"{stem}-comparison.html")
    options.check_destination(report, "--report", table)
    if report.exists() and report.suffix.lower() not in (".html", ".htm"):
        fail(f"{report} exists and is not an HTML file. Give --report a name such as comparison.html.")
    return report


def _write_report(result: "Comparison", path: Path, table: Path, workers: int) -> None:
    from voropt.report import write_comparison_report

    with fit_progress("Learning curves") as progress:
        curves = result.learning_curves(workers=workers, progress=progress)
    write_comparison_report(result, path, curves=curves, title=table.name)
    note(f"Wrote {path}")


def _show(result: "Comparison") -> None:
    from surrogate.comparison import display

    say_sentence(display.summary(result))
    if len(result.outputs) > FULL_TABLES:
        _show_winners(result)
        return
    for output in result.outputs:
        say()
        say(output, "bold underline")
        best, *others = display.cells(result, output) or [()]
        print_table(
            display.headers(result, output),
            [[safe_text(cell, "bold") for cell in best], *others],
            (0, 2, 3, 4, 5, 6),
        )
        for failure in display.failures(result, output):
            say_sentence(failure, "yellow")
        say_sentence(result.verdicts[output], "" if result.usable[output] else "yellow")
    say()
    say(display.legend(result), "dim")


def _show_winners(result: "Comparison") -> None:
    from surrogate.comparison import display

    say()
    print_table(display.WINNER_HEADERS, display.winner_cells(result), (2, 3))
    failed = result.table.dropna(subset="failure").drop_duplicates(["model", "failure"])["output"].unique()
    for failure in dict.fromkeys(text for name in failed for text in display.failures(result, name)):
        say_sentence(failure, "yellow")
    say(f"\nName up to {FULL_TABLES} --outputs, or use --json or --report, to see every model.", "dim")
    say("`voropt fit` chooses the models for each output by itself.", "dim")


def _suggest_fit(result: "Comparison", table: Path, results: Path | None, typed: options.Given) -> None:
    """The commands that save the winners, on the same inputs as were compared."""
    from surrogate.comparison.arguments import CLASSIFIER

    by_model: dict[str, list[str]] = {}
    for output, winner in result.winners.items():
        if winner and result.usable[output]:
            by_model.setdefault(winner, []).append(output)
    if by_model and len(result.outputs) <= FULL_TABLES:
        say(f"Save the winner{'s' * (len(by_model) > 1)} with:")
        for model, outputs in by_model.items():
            given: options.Given = typed | {"outputs": outputs, "seed": result.seed or None}
            others = [name for name in (*result.outputs, *result.group_columns) if name not in outputs]
            if "inputs" not in given and not options.is_study(table):
                given["exclude"] = [*given.get("exclude", ()), *(n for n in others if n not in result.inputs)]
            files = [str(path) for path in (table, results) if path]
            words = ["voropt", "fit", *files, *_option_words({"outputs": outputs} | given)]
            stem = re.sub(r"\W+", "-", "-".join(outputs)).strip("-")[:30].rstrip("-") or model
            say(
                "  "
                + as_typed(*words, *["--model", model] * (model != CLASSIFIER), "-o", f"{stem}.model.json")
            )


def _option_words(settings: dict[str, object]) -> list[str]:
    words = []
    for name, value in settings.items():
        values = list(value) if isinstance(value, list | tuple) else [] if value is None else [str(value)]
        if values and name != "missing" and not any("," in text for text in values):
            values = [",".join(values)]
        words += [word for text in values for word in (f"--{name}", text)]
    return words
