"""`compare`: every model on the same folds."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from surrogate.comparison.arguments import as_dataset, as_models
from surrogate.comparison.dataset import Dataset
from surrogate.comparison.errors import ComparisonError, listing
from surrogate.comparison.folds import Indices, deal, find_blocks
from surrogate.comparison.result import Comparison
from surrogate.comparison.trials import Outcome, Progress, Trial, run_trials
from surrogate.comparison.verdicts import judge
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
        Rows with a missing value are left out, and the result's notes say so.
    inputs : the input columns. By default all others, but for row numbers and free text.
    categories : columns of numbers that are really labels. Columns of text need not be named.
    groups : names of columns, or a label for each row. Rows that agree stay in one fold, as repeats do.
    models : names, such as "kriging", and scikit-learn regressors, as a list or by name in
        a dict. By default all of ours but "auto", which "all" includes. The mean is always added.
    extra_models : the same, in addition to `models`.
    workers : how many processes fit models; -1 for one on each core.
    progress : called as ``progress(done, total, model)`` at the start and after each fit.
    """
    _check_counts(folds, seed, 1 if workers == -1 else workers)
    estimators = as_models(models, extra_models, seed)
    data = as_dataset(X, y, outputs, inputs, groups, categories)
    notes = list(data.notes)
    blocks = find_blocks(data.X.to_numpy(), data.groups, notes)
    notes += informative_columns(data.X.to_numpy(), list(data.X.columns))[1]
    fold_of_row = deal(blocks, folds, seed, notes)
    splits = [
        (np.flatnonzero(fold_of_row != fold), np.flatnonzero(fold_of_row == fold))
        for fold in range(fold_of_row.max() + 1)
    ]
    trials = [Trial(name, model, *split) for name, model in estimators.items() for split in splits]
    finished = iter(run_trials(trials, data, workers, progress))
    outcomes = {name: [next(finished) for _ in splits] for name in estimators}
    return _assemble(data, estimators, outcomes, fold_of_row, blocks, notes + _model_notes(outcomes), seed)


def _check_counts(folds: int, seed: int, workers: int) -> None:
    for name, value, least in (("folds", folds, 2), ("seed", seed, 0), ("workers", workers, 1)):
        if not isinstance(value, Integral) or not least <= int(value) < 2**32:
            raise ComparisonError(f"{name} must be a whole number of at least {least}, not {value!r}.")


def _model_notes(outcomes: dict[str, list[Outcome]]) -> list[str]:
    """What a model did of its own accord in the first fold, such as subsampling. All models clean alike."""
    shared = {note for outcome in next(iter(outcomes.values())) for note in outcome.notes}
    models_by_note: dict[str, list[str]] = {}
    for name, (first, *_) in outcomes.items():
        for note in dict.fromkeys(first.notes):
            models_by_note.setdefault(note, []).append(name)
    return [f"{listing(names)}: {note}" for note, names in models_by_note.items() if note not in shared]


def _assemble(
    data: Dataset,
    estimators: dict[str, Any],
    outcomes: dict[str, list[Outcome]],
    folds: Indices,
    blocks: Indices,
    notes: list[str],
    seed: int,
) -> Comparison:
    import pandas as pd

    row_order = np.argsort(np.argsort(folds, kind="stable"))
    predictions = {
        name: np.concatenate([outcome.predictions for outcome in by_fold])[row_order]
        for name, by_fold in outcomes.items()
    }
    seconds = {name: np.mean([outcome.seconds for outcome in by_fold]) for name, by_fold in outcomes.items()}
    verdicts = {}
    for j, output in enumerate(data.Y.columns):
        failures = {
            name: outcome.failures[j]
            for name, by_fold in outcomes.items()
            for outcome in by_fold
            if j in outcome.failures
        }
        columns = {name: values[:, j] for name, values in predictions.items()}
        verdicts[output] = judge(data.Y[output].to_numpy(), columns, failures, folds)
    rows = [
        {"output": output, "seconds": seconds[row["model"]], **row}
        for output, verdict in verdicts.items()
        for row in verdict.rows
    ]
    return Comparison(
        table=pd.DataFrame(rows, columns=COLUMNS).astype({"rank": "Int64"}),
        winners={output: verdict.winner for output, verdict in verdicts.items()},
        usable={output: verdict.usable for output, verdict in verdicts.items()},
        verdicts={output: verdict.text for output, verdict in verdicts.items()},
        predictions={name: pd.DataFrame(p, data.Y.index, data.Y.columns) for name, p in predictions.items()},
        folds=folds,
        models=estimators,
        notes=notes,
        seed=seed,
        _data=data,
        _blocks=blocks,
    )
