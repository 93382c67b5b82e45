"""`compare`: every model on the same folds."""

import warnings
from collections.abc import Mapping, Sequence
from functools import cache
from numbers import Integral
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from surrogate.comparison.arguments import BASELINE, as_dataset, as_models
from surrogate.comparison.caveats import Caveats, table_caveats
from surrogate.comparison.dataset import Dataset
from surrogate.comparison.errors import ComparisonError, listing
from surrogate.comparison.failed_parts import failed_parts, failure_warnings
from surrogate.comparison.folds import deal, find_blocks
from surrogate.comparison.result import Comparison
from surrogate.comparison.trials import Entry, Outcome, Progress, cross_validate, fit_to_all, other_rows
from surrogate.comparison.verdicts import Verdict, judge
from surrogate.core.arrays import Array, Indices
from surrogate.core.blind_spots import Predict
from surrogate.core.survey import survey
from surrogate.core.training_set import informative_columns

COLUMNS = (
    *("output", "rank", "model"),
    *(name + end for name in ("rmse", "nrmse", "max_error", "r2") for end in ("", "_spread")),
    *("seconds", "tied", "failure"),
)


def compare(
    X: Any,
    y: Any = None,
    *,
    outputs: str | Sequence[str] | None = None,
    inputs: str | Sequence[str] | None = None,
    categories: str | Sequence[str] = (),
    groups: Any = None,
    models: Sequence[Any] | Mapping[str, Any] | None = None,
    extra_models: Sequence[Any] | Mapping[str, Any] | None = None,
    folds: int = 5,
    seed: int = 0,
    workers: int = 1,
    progress: Progress | None = None,
) -> Comparison:
    """Rank models by cross-validation. Each is fitted afresh in each fold, its choice of settings included.

    Parameters
    ----------
    X, y : inputs (N, n) and outputs (N,) or (N, m), as arrays or DataFrames; or one DataFrame and `outputs`.
        Rows with a missing or masked value are left out, and the result's notes say so.
    inputs : the input columns. By default all others, but for row numbers and free text.
    categories : columns of numbers that are really labels. Columns of text need not be named.
    groups : names of columns, or a label for each row. Rows that agree stay in one fold, as repeats do.
    models : names, such as "kriging", and scikit-learn regressors, as a list or by name in
        a dict. By default all of ours but "auto", which "all" includes. The mean is always added.
    extra_models : the same, in addition to `models`.
    workers : how many processes fit models; -1 for one on each core.
    progress : called as ``progress(done, total, model)`` at the start and after each fit.
    """
    import pandas as pd

    counts = ("folds", folds, 2), ("seed", seed, 0), ("workers", 1 if workers == -1 else workers, 1)
    for name, value, least in counts:
        if not isinstance(value, Integral) or not least <= int(value) < 2**32:
            raise ComparisonError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    estimators = as_models(models, extra_models, seed)
    data = as_dataset(X, y, outputs, inputs, groups, categories)
    notes = list(data.notes)
    blocks = find_blocks(data.X.to_numpy(), data.groups, notes)
    notes += informative_columns(data.X.to_numpy(), list(data.X.columns))[1]
    fold_of_row = deal(blocks, folds, seed, notes)
    trainings = other_rows(fold_of_row)
    entries = [Entry(name, model, trainings) for name, model in estimators.items()]
    outcomes = dict(
        zip(estimators, cross_validate(entries, data, fold_of_row, workers, progress), strict=True)
    )
    verdicts = {output: _verdict(data, j, outcomes, fold_of_row) for j, output in enumerate(data.Y.columns)}
    caveats = _caveats(data, verdicts, estimators)
    for output in data.Y.columns[caveats.misled]:
        verdicts[output] = verdicts[output].only_at_the_rows()
    notes += caveats.notes + caveats.warnings + failure_warnings(failed_parts(data))
    rows = [
        {"output": output, "seconds": outcomes[row["model"]].seconds, **row}
        for output, verdict in verdicts.items()
        for row in verdict.rows
    ]
    return Comparison(
        table=pd.DataFrame(rows, columns=COLUMNS).astype({"rank": "Int64"}),
        winners={output: verdict.winner for output, verdict in verdicts.items()},
        usable={output: verdict.usable for output, verdict in verdicts.items()},
        verdicts={output: verdict.text for output, verdict in verdicts.items()},
        predictions={name: pd.DataFrame(own.predictions, *data.Y.axes) for name, own in outcomes.items()},
        folds=fold_of_row,
        models=estimators,
        notes=notes + _model_notes(outcomes),
        seed=seed,
        _data=data,
        _blocks=blocks,
    )


def _verdict(data: Dataset, j: int, outcomes: dict[str, Outcome], folds: Indices) -> Verdict:
    failures = {name: outcome.failures[j] for name, outcome in outcomes.items() if j in outcome.failures}
    predictions = {name: outcome.predictions[:, j] for name, outcome in outcomes.items()}
    return judge(data.Y.iloc[:, j].to_numpy(), predictions, failures, folds)


def _caveats(data: Dataset, verdicts: dict[str, Verdict], estimators: dict[str, Any]) -> Caveats:
    """What the table cannot show of the winners. They are fitted to all rows only if its layout asks."""
    winners = [verdict.winner or BASELINE for verdict in verdicts.values()]

    @cache
    def fitted(name: str) -> Predict:
        return fit_to_all(estimators[name], data, [j for j, winner in enumerate(winners) if winner == name])

    def predict(X: Array) -> Array:
        values = np.empty((len(X), len(winners)))
        for name in dict.fromkeys(winners):
            values[:, np.equal(winners, name)] = fitted(name)(X)
        return values

    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = survey(data.X.to_numpy(), data.Y.to_numpy(), predict)
    held_out = [verdict.rows[0].get("rmse") for verdict in verdicts.values()]
    return table_caveats(found, data, np.array(held_out, dtype=float))


def _model_notes(outcomes: dict[str, Outcome]) -> list[str]:
    """What a model did of its own accord in the first fold, such as subsampling. All models clean alike."""
    models_by_note: dict[str, list[str]] = {}
    for name, outcome in outcomes.items():
        for note in dict.fromkeys(outcome.notes):
            models_by_note.setdefault(note, []).append(name)
    return [f"{listing(names)}: {note}" for note, names in models_by_note.items() if BASELINE not in names]
