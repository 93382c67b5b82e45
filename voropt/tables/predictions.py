"""Applying a saved model to the rows of a table."""

from dataclasses import dataclass
from inspect import signature
from typing import Any

import numpy as np
import pandas as pd

from problems.errors import suggestion
from problems.truths import read_truth
from surrogate.comparison.categories import encode, label_positions
from surrogate.comparison.caveats import describe_outputs
from surrogate.comparison.dataset import Dataset
from surrogate.comparison.scores import rms
from surrogate.core.saving import ModelFileError
from surrogate.export.description import meanings
from voropt.tables.accuracy import accuracy_warnings, saved_errors
from voropt.tables.doubts import doubt_rows
from voropt.tables.errors import TableError, counted, line_listing, listing, quoted
from voropt.tables.table import Table
from voropt.tables.units import split_unit

RANGE_TOLERANCE = 1e-9  # of a bound's size: a sample written with ten digits is still inside
FLAG = "extrapolated"
MOST_CHECKS = 12  # notes on predictions against known values: more would bury the warnings


def describe_columns(data: Dataset) -> dict[str, Any]:
    """The metadata with which a saved model finds its inputs in another table, and says what it predicts."""
    return {"inputs": data.inputs, "categories": data.categories} | describe_outputs(data)


def true_level(model: Any) -> tuple[str, str] | None:
    """The column and the level that a model of several fidelities predicts."""
    truth = getattr(model, "metadata_", {}).get("fidelity")
    return (truth.rpartition("=")[0], truth.rpartition("=")[2]) if isinstance(truth, str) else None


def model_inputs(model: Any) -> tuple[list[str], dict[str, list[str]]]:
    """The names of the columns that a model needs, and the labels of those that are categories."""
    positions = [f"column{j + 1}" for j in range(model.n_features_in_)]
    features = list(getattr(model, "feature_names_in_", positions))
    if not {"inputs", "categories"} <= getattr(model, "metadata_", {}).keys():
        return features, {}
    try:
        inputs, categories = list(model.metadata_["inputs"]), dict(model.metadata_["categories"])
        if list(encode(pd.DataFrame(columns=inputs), categories).columns) == features:
            return inputs, categories
    except (TypeError, ValueError, LookupError):
        pass
    raise ModelFileError("The model's metadata do not match its inputs. Fit the model again.")


def model_columns(model: Any) -> dict[str, Any]:
    """The keywords with which `read_table` finds a model's inputs, and keeps a label such as 10mm whole."""
    inputs, categories = model_inputs(model)
    labels = [name for name, known in categories.items() if any(split_unit(str(one))[1] for one in known)]
    return {"expect": inputs, "labels": labels}


@dataclass(frozen=True)
class Predictions:
    frame: pd.DataFrame  # the table's own columns, the outputs, and FLAG
    notes: list[str]
    warnings: list[str]


def predict_table(model: Any, table: Table, with_std: bool = False, by_position: bool = False) -> Predictions:
    """A row for each row of the table; its predictions are empty if one of its inputs is."""
    if with_std and "return_std" not in signature(model.predict).parameters:
        raise ModelFileError("This model gives no standard errors. Fit kriging, voronoi or auto for --std.")
    inputs, categories = model_inputs(model)
    notes, warnings = (
        table.notes + meanings(model, output_names(model)),
        accuracy_warnings(saved_errors(model)),
    )
    features = list(encode(pd.DataFrame(columns=inputs), categories).columns)
    ends = dict(zip(features, model.input_ranges_.T.tolist(), strict=True))
    # An input that never varied may be left out, where the columns go by name.
    constants = {name: low for name, (low, high) in ends.items() if low == high and name in inputs}
    fixed = {name: value for name, value in constants.items() if table.find(name) is None}
    fixed = fixed if table.has_header and not by_position and len(table.match(inputs)) else {}
    columns = _input_columns(table, [name for name in inputs if name not in fixed], by_position, notes)
    given = {
        name: _labels(table, column, categories[name]) if name in categories else _numbers(table, column)
        for name, column in columns.items()
    }
    X = encode(pd.DataFrame(given).assign(**fixed)[inputs], categories)
    complete = X.notna().all(axis=1).to_numpy()
    if not complete.all():
        rows, lines = counted((~complete).sum(), "row"), line_listing(X.index[~complete])
        warnings.append(f"No prediction for {rows} with a missing input: {lines}.")
    varied = np.flatnonzero(np.ptp(model.input_ranges_, axis=0) > 0)
    if ignored := [quoted(X.columns[j]) for j in varied if j not in model.columns_]:
        notes.append(
            f"The model ignores {listing(ignored)}, which followed from other inputs in its samples. "
            "Its predictions hold only where that is still so."
        )
    results = _outputs(model, X, complete, with_std)
    flag = FLAG + "_" * (FLAG in results)
    outside = _outside(X, model.input_ranges_, complete, warnings)
    outside[complete] |= doubt_rows(model, X[complete], output_names(model), warnings)
    results[flag] = pd.Series(outside, X.index, dtype="boolean").where(complete)
    checked = results[_at_true_level(model, table, warnings)]
    own = _own_columns(table, checked, set(columns.values()), output_names(model), notes)
    return Predictions(pd.concat([own, results], axis=1), notes, warnings)


def _input_columns(table: Table, inputs: list[str], by_position: bool, notes: list[str]) -> dict[str, str]:
    present = list(table.frame.columns)
    unnamed = all(name.startswith("column") and name[6:].isdigit() for name in inputs)
    if len(present) == len(inputs) and (unnamed or by_position):
        if not unnamed or table.has_header:
            notes.append(f"Took the columns in the model's order: {listing(inputs, 30)}.")
        return dict(zip(inputs, present, strict=True))
    found = table.match(inputs)
    if absent := [name for name in inputs if name not in found]:
        hint = suggestion(absent[0], [name for name in present if name not in found.values()])
        remedy = f"Add or rename {'it' if len(absent) == 1 else 'them'}."
        if not table.has_header:
            remedy = f"Add a row of names, or give just these {len(inputs)} in this order and use --header 0."
        raise TableError(
            f"{table.source} lacks {listing(map(quoted, absent), 30)}, which the model needs."
            f"{hint} {table.describe_columns()} {remedy}"
        )
    return found


def _numbers(table: Table, column: str) -> pd.Series:
    """A study's True and False are 1 and 0 to its model."""
    cells = table.frame[column]
    truths = None if table.is_numeric(column) else cells.map(read_truth, na_action="ignore")
    return table.numbers(column) if truths is None or truths.count() < cells.count() else truths.astype(float)


def _labels(table: Table, column: str, known: list[str]) -> pd.Series:
    values = table.frame[column]
    if set(spelt := {read_truth(label): label for label in known}) == {True, False} and len(known) == 2:
        values = values.map(lambda cell: spelt.get(read_truth(cell), cell), na_action="ignore")
    unknown = values[values.notna() & label_positions(values, known).isna()]
    if len(unknown):
        raise TableError(
            f"{table.source}: Line {unknown.index[0]}, column {quoted(column)}: the model was not fitted on "
            f"{quoted(unknown.iloc[0])}, only on {listing(known, 20)}. Correct it, or use "
            f"--missing {quoted(unknown.iloc[0])} to leave such rows without a prediction."
        )
    return values


def output_names(model: Any) -> list[str]:
    count = model.n_outputs_
    return model.output_names_ or [f"y{j + 1}" if count > 1 else "y" for j in range(count)]


def _outputs(model: Any, X: pd.DataFrame, complete: np.ndarray, with_std: bool) -> pd.DataFrame:
    names = output_names(model)
    names = names + [f"{name}_std" for name in names if with_std]
    values = np.full((len(X), len(names)), np.nan)
    if complete.any():
        queries = X[complete] if hasattr(model, "feature_names_in_") else X[complete].to_numpy()
        with np.errstate(all="ignore"):
            parts = model.predict(queries, return_std=True) if with_std else [model.predict(queries)]
        values[complete] = np.column_stack(parts)
    return pd.DataFrame(values, X.index, names)


def _outside(X: pd.DataFrame, ranges: np.ndarray, complete: np.ndarray, warnings: list[str]) -> np.ndarray:
    slack = RANGE_TOLERANCE * np.abs(ranges).max(axis=0)
    outside = ((ranges[0] - slack > X) | (ranges[1] + slack < X)).to_numpy() & complete[:, None]
    if count := outside.any(axis=1).sum():
        causes = [
            f"{X.columns[j]} is outside {ranges[0, j]:.6g} to {ranges[1, j]:.6g} on "
            + line_listing(X.index[outside[:, j]])
            for j in np.flatnonzero(outside.any(axis=0))
        ]
        more = f"; and {len(causes) - 5} more inputs" if len(causes) > 5 else ""
        warnings.append(
            f"Extrapolating on {count:,} of {counted(len(X), 'row')}: {'; '.join(causes[:5])}{more}."
        )
    return outside.any(axis=1)


def _at_true_level(model: Any, table: Table, warnings: list[str]) -> np.ndarray:
    """The rows that name no other fidelity than the model's."""
    level = true_level(model)
    if level is None or (column := table.match(level[:1]).get(level[0])) is None:
        return np.ones(len(table.frame), dtype=bool)
    cells = table.frame[column]
    others = (cells.notna() & label_positions(cells, [level[1]]).isna()).to_numpy()
    if others.any():
        warnings.append(
            f"The model predicts only {'='.join(level)}, also on {counted(others.sum(), 'row')} of another "
            f"level: {line_listing(cells.index[others])}."
        )
    return ~others


def _own_columns(
    table: Table, results: pd.DataFrame, inputs: set[str], outputs: list[str], notes: list[str]
) -> pd.DataFrame:
    """The table as it came. Predictions take the output's name, so known values become `name_actual`."""
    own = table.frame.copy()
    for name, values in own.items():
        if name in table.codes:
            own[name] = table.codes[name]
        elif table.is_numeric(name) and (values.dropna() % 1 == 0).all() and values.abs().max() < 2**53:
            own[name] = values.astype("Int64")
    renamed, checks = {}, []
    for output, column in table.match(outputs).items():
        if column in inputs:
            continue
        renamed[column] = f"{output}_actual"
        if table.is_numeric(column) and len(errors := (results[output] - table.frame[column]).dropna()):
            checks.append((rms(errors.to_numpy()), errors.abs().max(), len(errors), column))
    if len(checks) > MOST_CHECKS:
        notes.append(
            f"The table has its own values of {len(checks):,} outputs. These have the largest errors."
        )
        checks = sorted(checks, reverse=True)[:MOST_CHECKS]
    notes += [
        f"Against the table's own {quoted(column)}, on {counted(rows, 'row')}: "
        f"RMSE {rmse:.3g}, largest error {largest:.3g}."
        for rmse, largest, rows, column in checks
    ]
    names = list(results.columns)
    for column in own.columns:
        name = renamed.get(column, column)
        while name in names:
            name += "_"
        names.append(name)
    return own.set_axis(names[results.shape[1] :], axis=1)
