"""`voropt fit`: fit one model to a table or a study, and save it."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any
from warnings import catch_warnings

import typer

import voropt
from voropt.cli import table_options as options
from voropt.cli.console import JsonFlag, note, print_json, show_notes
from voropt.cli.exits import fail
from voropt.cli.fit_progress import one_fit_progress
from voropt.cli.fit_summary import show_fit
from voropt.cli.studies import is_study, open_study

if TYPE_CHECKING:
    from surrogate.comparison.dataset import Dataset


def fit(
    table: options.TableOrStudy,
    destination: Annotated[
        Path,
        typer.Option(
            "-o",
            "--out",
            metavar="MODEL",
            help="The file to save the model in. One that ends in .c, .fmu, .onnx or .xlsx is exported.",
            show_default=False,
        ),
    ],
    results: options.Results = None,
    *,
    columns: options.Given,
    fidelity: options.Fidelity = None,
    model: Annotated[
        str,
        typer.Option(
            metavar="NAME", help="A model that `compare` lists; auto weighs several for each output."
        ),
    ] = "auto",
    seed: options.Seed = 0,
    as_json: JsonFlag = False,
    reading: options.Given,
) -> None:
    """Fit a surrogate model to a table or a study, state its held-out error, and save it for `predict`.

    For example: `voropt fit runs.csv --outputs stress -o stress.json`
    """
    from threadpoolctl import threadpool_limits

    from surrogate.comparison.caveats import table_caveats
    from surrogate.comparison.held_out import held_out_errors
    from surrogate.core import failed_parts
    from surrogate.core.catalogue import model_name
    from surrogate.export.exporting import WRITERS
    from voropt.report.numbers.ranges import describe_kinds
    from voropt.tables import accuracy
    from voropt.tables.predictions import describe_columns

    name = model_name(model)
    options.check_destination(destination, "-o", table)
    exported = destination.suffix.lower() in WRITERS
    _check_exportable(destination) if exported else _check_replaceable(destination)
    data = options.load_dataset(table, results, columns | {"fidelity": fidelity}, reading)
    show_notes(data.notes)
    fitted = _fitted(name, data, seed)
    show_notes(fitted.notes_)
    with one_fit_progress("Predicting held-out rows"), threadpool_limits(1):
        errors = held_out_errors(fitted, data, seed)
        caveats = table_caveats(fitted._surveyed(), data, accuracy.rmse_of(errors, data.Y.columns))
    show_notes(caveats.notes)
    origin: dict[str, Any] = {
        "model": name,
        "table": table.name,
        "rows": len(data.designs),
        "seed": seed,
        "voropt": voropt.__version__,
    }
    declared = {}
    if is_study(table):
        problem = open_study(table).problem
        declared = problem.variables
        origin["units"] = {name: unit for name in [*data.inputs, *data.Y] if (unit := problem.units.of(name))}
    origin |= describe_kinds(data, declared) | describe_columns(data)
    failed = origin.get(failed_parts.KEY, [])
    warnings = accuracy.accuracy_warnings(errors) + caveats.warnings + failed_parts.failure_warnings(failed)
    fitted.metadata_ = origin | {accuracy.KEY: errors}
    warnings += _write(fitted, destination, exported)
    summary = {
        "file": str(destination),
        "rows": len(data.designs),
        "rows_by_output": data.Y.count().to_dict(),
        "inputs": {column: _extent(data, column) for column in data.inputs},
        "outputs": dict(zip(data.Y.columns, _choices(fitted, name), strict=True)),
        "pass_fail": data.pass_fail,
        "weights": _weights(fitted),
        "held_out": errors,
        "notes": data.notes + fitted.notes_ + caveats.notes,
        "warnings": warnings,
    }
    print_json(summary) if as_json else show_fit(summary, data.Y.columns[caveats.misled].tolist(), exported)
    show_notes(warnings, "Warning", "yellow")


def _write(model: Any, path: Path, exported: bool) -> list[str]:
    """Returns what an exported file had to leave out."""
    from surrogate import export_model, save_model

    with catch_warnings(record=True, action="always", category=UserWarning) as omissions:
        export_model(model, path) if exported else save_model(model, path)
    return [str(one.message) for one in omissions]


def _check_exportable(path: Path) -> None:
    from surrogate.export.exporting import check_format, check_replaceable
    from voropt.tables.replacing import require_closed

    for check in (check_format, require_closed, check_replaceable):
        check(path)


def _check_replaceable(path: Path) -> None:
    """A slip such as ``-o runs.csv`` must not cost the user a file."""
    from surrogate.core.saving import FORMAT

    if path.is_file():
        with path.open("rb") as file:
            start = file.read(200)
        if start and FORMAT.encode() not in start:
            fail(f"{path} exists and is not a saved model. Give -o another name, or delete the file.")


def _fitted(name: str, data: "Dataset", seed: int) -> Any:
    from threadpoolctl import threadpool_limits

    from surrogate.comparison.fitting import fit_dataset
    from surrogate.core.catalogue import make_model

    fewest = data.Y.count()
    if len(data.X.drop_duplicates()) < 2:
        fail("A model needs at least two rows with different inputs. Add samples, or check --inputs.")
    if fewest.min() < 2:
        fail(f"Only one row has {fewest.idxmin()!r}, and a model needs two. Leave it out of --outputs.")
    if (rows := fewest.min()) <= data.X.shape[1] + 1:
        note(f"Warning: {rows} rows are too few to trust a model of {data.X.shape[1]} inputs.", "yellow")
    model = make_model(name, seed)
    try:
        # One thread, as in `compare`, so that the file does not depend on the number of cores.
        with one_fit_progress(f"Fitting {name} to {len(data.designs):,} rows"), threadpool_limits(1):
            return fit_dataset(model, data, list(range(data.Y.shape[1])))
    except (ValueError, ArithmeticError, MemoryError) as error:
        fail(f"{name} cannot be fitted to these data: {error}\n`voropt compare` shows which models can.")


def _choices(model: Any, name: str) -> list[str]:
    """The kind of each output's model, where the one asked for has this `name`."""
    each = model._parts.by_output() if model._parts else [(model, 0)] * model.n_outputs_
    return getattr(model, "choices_", None) or [getattr(part, "label", name) for part, _ in each]


def _weights(model: Any) -> dict[str, dict[str, float]]:
    """Each output's mixture, if the model is auto and has one for each output."""
    weights = getattr(model, "weights_", [])
    return dict(zip(model.output_names_, weights, strict=True)) if len(weights) == model.n_outputs_ else {}


def _extent(data: "Dataset", column: str) -> dict[str, Any]:
    if column in data.categories:
        return {"categories": data.categories[column]}
    return {"low": data.designs[column].min(), "high": data.designs[column].max()}
