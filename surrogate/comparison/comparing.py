"""`compare`: every model on the same folds."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from numbers import Integral
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from surrogate.comparison.arguments import BASELINE, CLASSIFIER, as_dataset, as_models
from surrogate.comparison.caveats import Caveats, empty_parts, table_caveats
from surrogate.comparison.dataset import Dataset
from surrogate.comparison.errors import ComparisonError
from surrogate.comparison.fidelity import jump_in_words
from surrogate.comparison.fitting import fit_dataset, suited_outputs
from surrogate.comparison.folds import MIN_DISTINCT_ROWS, answered, deal, find_blocks
from surrogate.comparison.rare_labels import worst_label
from surrogate.comparison.result import Comparison
from surrogate.comparison.scores import rms
from surrogate.comparison.trials import Entry, Outcome, Progress, cross_validate, fit_to_all, other_rows
from surrogate.comparison.verdicts import Verdict, judge
from surrogate.core.arrays import Array, Indices
from surrogate.core.base import Surrogate
from surrogate.core.blind_spots import Predict
from surrogate.core.catalogue import listing, make_model
from surrogate.core.failed_parts import failure_warnings
from surrogate.core.parts import alike_in_gaps, together
from surrogate.core.survey import survey
from surrogate.core.training_set import informative_columns
from surrogate.models.classifier import Classifier
from surrogate.models.fidelities.regressor import borrowed_jumps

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
    fidelity: str | Mapping[str, Any] | None = None,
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
        A row that lacks an input is left out. Each output uses the rows that have it, and the notes say so.
        An output of true and false, yes and no, pass and fail, or 1 and 0 is modelled as a probability.
    inputs : the input columns. By default all others, but for row numbers and free text.
    categories : columns of numbers that are really labels. Columns of text need not be named.
    groups : names of columns, or a label for each row. Rows that agree stay in one fold, as repeats do.
    fidelity : a column that tells cheap rows from true ones. The level with the fewest rows is true, unless
        another is named, as in "mesh=fine". Our models learn from every level, and are judged on that one.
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
    data = as_dataset(X, y, outputs, inputs, groups, categories, fidelity)
    if data.pass_fail:
        estimators.setdefault(CLASSIFIER, Classifier())
    notes = list(data.notes)
    idle = [name for name, model in estimators.items() if not suited_outputs(model, data)]
    if foreign := [name for name in idle if not isinstance(estimators[name], Surrogate)]:
        notes.append(f"Left out {listing(foreign)}: a classifier needs an output that is pass or fail.")
    estimators = {name: model for name, model in estimators.items() if name not in idle}
    blocks = find_blocks(data.X.to_numpy(), data.groups, notes)
    notes += informative_columns(data.designs.to_numpy(), list(data.X.columns))[1]
    fold_of_row = deal(blocks, folds, seed, notes)
    trainings = other_rows(fold_of_row)
    entries = [Entry(name, model, trainings) for name, model in estimators.items()]
    outcomes = dict(
        zip(estimators, cross_validate(entries, data, fold_of_row, workers, progress), strict=True)
    )
    suited = {name: set(suited_outputs(model, data)) for name, model in estimators.items()}
    verdicts = {
        output: _verdict(data, j, {n: own for n, own in outcomes.items() if j in suited[n]}, fold_of_row)
        for j, output in enumerate(data.Y.columns)
    }
    if data.cheap is not None:
        notes += _gain_notes(data, verdicts, estimators, fold_of_row)
        for j, (output, verdict) in enumerate(verdicts.items()):
            if verdict.usable and _borrows_a_jump(estimators[verdict.winner or BASELINE], data, j):
                verdicts[output] = replace(
                    verdict, text=f"{verdict.text} But {jump_in_words(output, data.cheap.truth)}"
                )
    caveats = _caveats(data, verdicts, estimators)
    for output in data.Y.columns[caveats.misled]:
        verdicts[output] = verdicts[output].only_at_the_rows()
    notes += caveats.notes + caveats.warnings + failure_warnings(empty_parts(data))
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
    y, word = data.Y.iloc[:, j].to_numpy(), data.pass_fail.get(data.Y.columns[j])
    rows, own_folds = answered(y, folds)
    if len(rows) < MIN_DISTINCT_ROWS or not own_folds.any():
        cause = f"Only {len(rows)} rows have it" + ", all in one fold" * (len(rows) >= MIN_DISTINCT_ROWS)
        failed = [{"model": name, "tied": False, "failure": "too few rows"} for name in outcomes]
        return Verdict(failed, None, False, f"{cause}, which is too few to compare models. Add samples.")
    failures = {name: outcome.failures[j] for name, outcome in outcomes.items() if j in outcome.failures}
    predictions = {name: outcome.predictions[rows, j] for name, outcome in outcomes.items()}
    verdict = judge(y[rows], predictions, failures, own_folds)
    if verdict.winner is None:
        return verdict
    if word is not None:
        return verdict.as_pass_fail(y[rows], predictions[verdict.winner], word)
    label = worst_label(data, y, outcomes[verdict.winner].predictions[:, j])
    return verdict.but_for(label) if label else verdict


def _gain_notes(
    data: Dataset, verdicts: dict[str, Verdict], estimators: dict[str, Any], folds: Indices
) -> list[str]:
    """What the cheap rows were worth."""
    entry = Entry("", make_model("kriging"), other_rows(folds))
    misses = cross_validate([entry], replace(data, cheap=None), folds)[0].predictions - data.Y.to_numpy()
    each = [
        f"{rms(own[np.isfinite(own)]):.3g} for {name}, against the winner's {verdict.rows[0]['rmse']:.3g}"
        for (name, verdict), own in zip(verdicts.items(), misses.T, strict=True)
        if verdict.winner and np.isfinite(own).any()
    ]
    foreign = [name for name, model in estimators.items() if not isinstance(model, Surrogate)]
    return [f"Without the cheap rows, kriging's RMSE is {'; '.join(each[:6])}."] * bool(each) + [
        f"Only voropt's models use the cheap rows, so {listing(foreign)} had the true rows alone."
    ] * bool(foreign)


def _borrows_a_jump(model: Any, data: Dataset, output: int) -> bool:
    if not isinstance(model, Surrogate) or type(model)._has_jump is Surrogate._has_jump:
        return False  # it finds no regimes, so it need not be fitted
    with threadpool_limits(1):
        return bool(borrowed_jumps(fit_dataset(model, data, output)))


def _caveats(data: Dataset, verdicts: dict[str, Verdict], estimators: dict[str, Any]) -> Caveats:
    """What the table cannot show of the winners. They are fitted to all rows only if its layout asks."""
    winners = [verdict.winner or BASELINE for verdict in verdicts.values()]

    @cache
    def fitted(name: str) -> Predict:
        return fit_to_all(estimators[name], data, [j for j, winner in enumerate(winners) if winner == name])

    def predict(outputs: Indices, X: Array) -> Array:
        values = np.empty((len(X), len(winners)))
        for name in dict.fromkeys(winners[j] for j in outputs):
            values[:, np.equal(winners, name)] = fitted(name)(X)
        return values[:, outputs]

    X, Y = data.X.to_numpy(), data.Y.to_numpy()
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = together(
            [(own, survey(X[rows], Y[rows][:, own], partial(predict, own))) for own, rows in alike_in_gaps(Y)]
        )
    held_out = [verdict.rows[0].get("rmse") for verdict in verdicts.values()]
    return table_caveats(found, data, np.array(held_out, dtype=float))


def _model_notes(outcomes: dict[str, Outcome]) -> list[str]:
    """What a model did of its own accord in the first fold, such as subsampling. All models clean alike."""
    models_by_note: dict[str, list[str]] = {}
    for name, outcome in outcomes.items():
        for note in dict.fromkeys(outcome.notes):
            models_by_note.setdefault(note, []).append(name)
    return [f"{listing(names)}: {note}" for note, names in models_by_note.items() if BASELINE not in names]
