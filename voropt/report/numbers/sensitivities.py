"""Sensitivities of whatever a user may have: a study, a table, a fitted model or a comparison."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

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
from surrogate.comparison.caveats import combined_errors, empty_parts
from surrogate.comparison.dataset import Dataset
from surrogate.comparison.fitting import fit_dataset
from surrogate.comparison.held_out import held_out_errors
from surrogate.core import failed_parts
from surrogate.core.arrays import rms
from surrogate.core.blind_spots import SWEEPS
from surrogate.core.catalogue import make_model
from surrogate.core.layout import find_layout
from surrogate.core.moments import InputMoments
from surrogate.core.parts import alike_in_gaps
from surrogate.models.fidelities.regressor import borrowed_jumps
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
    notes = [Finding("table-note", text=text) for text in data.notes]
    if data.cheap or data.pass_fail or _gaps_leave_a_pattern(data):
        found = _of_auto(data, effort)
        found.remarks[:0] = notes
        return found
    columns = {name: data.Y[name].to_numpy() for name in data.Y}
    spread, layout = table_spread(table_variables(data), data.X.to_numpy())
    found = of_samples(spread, data.X.to_numpy(), columns, effort)
    found.remarks = [
        *notes,
        *found.remarks,
        *layout,
        *_correlation(data),
        *_guesses(empty_parts(data), found.responses),
    ]
    return found


def _gaps_leave_a_pattern(data: Dataset) -> bool:
    """Whether the rows that have some output may have blind spots that the whole table does not show."""
    X, sources = data.X.to_numpy(), column_sources(data.inputs, data.categories)
    for own in (X[rows] for _, rows in alike_in_gaps(data.Y.to_numpy()) if 1 < rows.sum() < len(X)):
        layout = find_layout(own)
        is_laid_out = layout.sweeps or layout.levels or layout.clusters is not None
        if is_laid_out or correlation_doubts(InputMoments.of(own), sources):
            return True
    return False


def _of_auto(data: Dataset, effort: Effort) -> Sensitivities:
    """By the model that `voropt fit` gives, which knows cheap rows, probabilities and blind spots."""
    constant = [name for name in data.Y if data.Y[name].nunique() == 1]
    outputs, notes = leading([name for name in data.Y if name not in constant], effort)
    notes += [Finding("response-constant", response=name) for name in constant]
    if not outputs:
        raise ReportError("No output varies, so there is nothing to apportion.")
    data = data.of_outputs(outputs)
    with threadpool_limits(1):
        model = fit_dataset(make_model("auto"), data, list(range(len(outputs))))
        errors = held_out_errors(model, data, 0)
    shares = {name: own["nrmse"] if own["rows"] else np.nan for name, own in errors.items()}
    return _of_fits(data, [model], shares, effort, notes)


def of_comparison(
    comparison: "Comparison", names: Sequence[str] = (), effort: Effort = THOROUGH
) -> Sensitivities:
    """Of each output's winner."""
    asked = [output for name in names for output in expand(name, comparison.outputs)]
    best = comparison.table.drop_duplicates("output").set_index("output")["nrmse"].astype(float)
    errors = {name: best[name] for name in asked or comparison.outputs}
    outputs = [name for name, error in errors.items() if np.isfinite(error)]
    outputs, notes = (outputs, []) if names else leading(outputs, effort)
    if not outputs:
        raise ReportError("No output both varies and has a model.")
    winners = [comparison.fit_winner(name) for name in outputs]
    return _of_fits(comparison._data, winners, {name: errors[name] for name in outputs}, effort, notes)


def _of_fits(
    data: Dataset, models: list[Any], errors: dict[str, float], effort: Effort, notes: list[Finding]
) -> Sensitivities:
    """`errors` holds each output's held-out NRMSE. There is one model for them all, or one for each."""
    variables, outputs = table_variables(data), list(errors)

    def predict(codes: Array) -> Array:
        X = encoded(list(variables.values()), codes)
        queries = pd.DataFrame(X, columns=data.X.columns) if data.named else X
        return np.column_stack([_values(model, queries) for model in models])

    shares = np.array([errors[name] for name in outputs])
    spread, layout = table_spread(variables, X := data.designs.to_numpy())
    codes, box = spread.sample(PROBES), input_box(list(variables.values()))
    for model, places in zip(models, np.split(np.arange(len(outputs)), len(models)), strict=True):
        if getattr(model, "_parts", None):  # whose own rows are not laid out as the table's
            blind, swept = _blind_errors(model, encoded(list(variables.values()), codes))
            shares[places] = np.hypot(shares[places], blind)
            layout += [one for one in swept if one not in layout]
            layout += _jumps(model, [outputs[j] for j in places], outputs)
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

    spread, rows = Spread(variables), moments.rows if moments else 1
    blind, swept = _blind_errors(model, encoded(list(variables.values()), spread.sample(PROBES)))
    errors = np.hypot(named.errors[places] / model.output_stds_[places], blind[places])
    doubts = correlation_doubts(moments, named.sources) + uneven_doubts(variables, moments, named.sources)
    doubts += _guesses(named.empty_parts, outputs) + _jumps(model, named.outputs, outputs) + swept
    # A model need not keep its samples. As many of its own values stand in for them.
    values = predict(spread.sample(PROBES)).T
    pairs = zip(errors, values, strict=True)
    bounds = np.array([error_bound(error, y[: rows if moments else None], y) for error, y in pairs])
    unseen = (1 - THIN) ** rows if moments else 0.0
    return Sensitivities(spread, outputs, predict, errors, bounds, rows, unseen, THOROUGH, doubts + notes)


def _blind_errors(model: Any, X: Array) -> tuple[Array, list[Finding]]:
    """What blind spots add to each output's NRMSE over the designs X, and a warning of sweeps."""
    spots = model._surveyed().spots
    errors = rms(combined_errors(spots, X)) if spots else np.zeros(model.n_outputs_)
    swept = any(spot.kind == SWEEPS and spot.distances(X).any() for spot in spots)
    return errors / np.where(model.output_stds_ > 0, model.output_stds_, 1), [Finding("inputs-swept")] * swept


def _values(model: Any, queries: Any) -> Array:
    """Another library's classifier predicts a class, where its error is that of its probability."""
    if hasattr(model, "predict_proba"):
        return model.predict_proba(queries) @ np.asarray(model.classes_, dtype=float)
    return model.predict(queries)


def _jumps(model: Any, own: Sequence[str], asked: Sequence[str]) -> list[Finding]:
    """`own` names the model's outputs."""
    names = [own[j] for j in borrowed_jumps(model) if own[j] in asked]
    return [Finding("indices-past-jump", responses=names)] if names else []


def _guesses(parts: list[failed_parts.Part], outputs: Sequence[str]) -> list[Finding]:
    return [
        Finding("indices-past-gaps", lack=failed_parts.lack(part), runs=failed_parts.describe(part))
        for part in failed_parts.concerning(parts, outputs)[: failed_parts.MOST_WARNINGS]
    ]


def _correlation(data: Dataset) -> list[Finding]:
    return correlation_doubts(
        InputMoments.of(data.designs.to_numpy()), column_sources(data.inputs, data.categories)
    )
