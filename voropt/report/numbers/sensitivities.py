"""Sensitivities of whatever a user may have: a study, a table, a fitted model or a comparison."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from optimizers.findings import Finding
from optimizers.modelling.whole_box.correlation import correlation_doubts
from optimizers.modelling.whole_box.fitting import PROBES, of_samples
from optimizers.modelling.whole_box.sensitivities import THOROUGH, Effort, Sensitivities, leading
from optimizers.modelling.whole_box.spread import Spread, encoded, input_box
from optimizers.modelling.whole_box.studies import expand, of_record
from optimizers.modelling.whole_box.support import THIN, error_bound, unvisited
from optimizers.modelling.whole_box.tables import table_spread, uneven_doubts
from optimizers.results.loops import guess_entries
from optimizers.results.predicted import STD_SUFFIX
from problems.arrays import Array
from problems.variables import Choice
from surrogate.comparison.caveats import empty_parts
from surrogate.comparison.dataset import Dataset
from surrogate.core import failed_parts
from surrogate.core.moments import InputMoments
from voropt.named_model import NamedModel, column_sources
from voropt.report.errors import ReportError
from voropt.report.numbers.ranges import of_kind, table_variables
from voropt.report.numbers.run import Run

if TYPE_CHECKING:
    from surrogate.comparison.result import Comparison


def of_run(run: Run, names: Sequence[str] = (), effort: Effort = THOROUGH) -> Sensitivities:
    hidden = [name + STD_SUFFIX for name in run.predicted["outputs"]] if run.predicted else []
    found = of_record(run.record, names, effort, hidden)
    if guessed := guess_entries(run.problem):
        found.remarks.append(Finding("guesses-free", inputs=guessed))
    if run.predicted:
        found.remarks.append(Finding("indices-of-predictions", file=run.predicted["files"][0]))
    return found


def of_dataset(data: Dataset, effort: Effort = THOROUGH) -> Sensitivities:
    columns = {name: data.Y[name].to_numpy() for name in data.Y}
    spread, layout = table_spread(table_variables(data), data.X.to_numpy())
    found = of_samples(spread, data.X.to_numpy(), columns, effort)
    notes = [Finding("table-note", text=text) for text in data.notes]
    found.remarks = [
        *notes,
        *found.remarks,
        *layout,
        *_correlation(data),
        *_guesses(empty_parts(data), found.responses),
    ]
    return found


def of_comparison(
    comparison: "Comparison", names: Sequence[str] = (), effort: Effort = THOROUGH
) -> Sensitivities:
    """Of each output's winner."""
    data, variables = comparison._data, table_variables(comparison._data)
    asked = [output for name in names for output in expand(name, comparison.outputs)]
    best = comparison.table.drop_duplicates("output").set_index("output")["nrmse"].astype(float)
    errors = {name: best[name] for name in asked or comparison.outputs}
    outputs = [name for name, error in errors.items() if np.isfinite(error)]
    outputs, notes = (outputs, []) if names else leading(outputs, effort)
    if not outputs:
        raise ReportError("No output both varies and has a model.")
    winners = [comparison.fit_winner(name) for name in outputs]

    def predict(codes: Array) -> Array:
        X = encoded(list(variables.values()), codes)
        queries = pd.DataFrame(X, columns=data.X.columns) if data.named else X
        return np.column_stack([winner.predict(queries) for winner in winners])

    shares = np.array([errors[name] for name in outputs])
    spread, layout = table_spread(variables, X := data.designs.to_numpy())
    codes, box = spread.sample(PROBES), input_box(list(variables.values()))
    columns = zip(
        shares, (data.Y[name].dropna().to_numpy() for name in outputs), predict(codes).T, strict=True
    )
    bounds = np.array([error_bound(*column) for column in columns])
    unseen = unvisited(box.unit(X), box.unit(encoded(list(variables.values()), codes)))
    remarks = layout + _correlation(data) + notes + _guesses(empty_parts(data), outputs)
    return Sensitivities(spread, outputs, predict, shares, bounds, len(X), unseen, effort, remarks)


def of_model(model: Any, names: Sequence[str] = ()) -> Sensitivities:
    """Over the ranges of its samples."""
    named, moments = NamedModel(model), model.input_moments_
    kinds = getattr(model, "metadata_", {}).get("kinds")
    kinds = kinds if isinstance(kinds, dict) else {}
    variables = {
        name: Choice(named.categories[name])
        if name in named.categories
        else of_kind(kinds.get(name), *named.ranges[name])
        for name in named.inputs
    }
    asked = [output for name in names for output in expand(name, named.outputs)]
    varying = [name for name in asked or named.outputs if model.output_stds_[named.outputs.index(name)] > 0]
    outputs, notes = (varying, []) if names else leading(varying, THOROUGH)
    if not outputs:
        raise ReportError("The model's outputs do not vary, so there is nothing to apportion.")
    places = [named.outputs.index(name) for name in outputs]

    def predict(codes: Array) -> Array:
        X = encoded(list(variables.values()), codes)
        queries = (
            pd.DataFrame(X, columns=model.feature_names_in_) if hasattr(model, "feature_names_in_") else X
        )
        return np.reshape(model.predict(queries), (len(X), -1))[:, places]

    errors = named.errors[places] / model.output_stds_[places]
    doubts = correlation_doubts(moments, named.sources) + uneven_doubts(variables, moments, named.sources)
    doubts += _guesses(named.empty_parts, outputs)
    # A model need not keep its samples. As many of its own values stand in for them.
    spread, rows = Spread(variables), moments.rows if moments else 1
    values = predict(spread.sample(PROBES)).T
    pairs = zip(errors, values, strict=True)
    bounds = np.array([error_bound(error, y[: rows if moments else None], y) for error, y in pairs])
    unseen = (1 - THIN) ** rows if moments else 0.0
    return Sensitivities(spread, outputs, predict, errors, bounds, rows, unseen, THOROUGH, doubts + notes)


def _guesses(parts: list[failed_parts.Part], outputs: Sequence[str]) -> list[Finding]:
    return [
        Finding("indices-past-gaps", lack=failed_parts.lack(part), runs=failed_parts.describe(part))
        for part in failed_parts.concerning(parts, outputs)[: failed_parts.MOST_WARNINGS]
    ]


def _correlation(data: Dataset) -> list[Finding]:
    return correlation_doubts(
        InputMoments.of(data.designs.to_numpy()), column_sources(data.inputs, data.categories)
    )
