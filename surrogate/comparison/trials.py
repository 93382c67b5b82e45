"""Cross-validation: fitting models on some rows and predicting others, on one core or several."""

import time
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import as_completed
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone
from threadpoolctl import threadpool_limits

from surrogate.comparison.dataset import Dataset
from surrogate.core.arrays import Array, Indices, unmasked
from surrogate.core.base import Surrogate
from surrogate.core.blind_spots import Predict
from surrogate.core.catalogue import make_model
from surrogate.core.progress import in_stages

Progress = Callable[[int, int, str], None]  # fits done, fits in all, the model last finished


class Entry(NamedTuple):
    """A model, and the rows that it is trained on for each fold, or for the first few."""

    name: str
    model: Any
    trainings: Sequence[Indices]


@dataclass(frozen=True, eq=False)
class Trial:
    """One fit of an entry."""

    name: str
    model: Any
    train: Indices
    test: Indices


@dataclass(eq=False)
class Outcome:
    """What came of one trial, or of all of an entry's."""

    predictions: Array  # (rows, outputs); NaN where there is none
    seconds: float = 0.0  # for one fold
    failures: dict[int, str] = field(default_factory=dict)  # by output
    notes: list[str] = field(default_factory=list)  # the model's own, in the first fold


def other_rows(folds: Indices) -> list[Indices]:
    """For each fold, the rows outside it."""
    return [np.flatnonzero(folds != fold) for fold in range(folds.max() + 1)]


def cross_validate(
    entries: Sequence[Entry],
    data: Dataset,
    folds: Indices,
    workers: int = 1,
    progress: Progress | None = None,
) -> list[Outcome]:
    """Each entry's predictions of every row, from the fit for that row's fold, whatever the `workers`."""
    by_entry = [
        [Trial(name, model, train, np.flatnonzero(folds == fold)) for fold, train in enumerate(trainings)]
        for name, model, trainings in entries
    ]
    done = _run_all(
        [trial for own in by_entry for trial in own], data, workers, progress or (lambda *_: None)
    )
    outcomes = [Outcome(np.full(data.Y.shape, np.nan), notes=done[own[0]].notes) for own in by_entry]
    for whole, own in zip(outcomes, by_entry, strict=True):
        for trial in own:
            whole.predictions[trial.test] = done[trial].predictions
            whole.seconds += done[trial].seconds / len(own)
            whole.failures |= done[trial].failures
    return outcomes


def fit_to_all(model: Any, data: Dataset, outputs: list[int]) -> Predict:
    """A model of some `outputs`, fitted as in a trial, but to every row.

    Another library's model may refuse some designs, such as those between levels. Kriging then stands in.
    """
    import pandas as pd

    def shown(values: pd.DataFrame | pd.Series) -> Any:
        return values if data.named else values.to_numpy()

    @cache
    def fits(stand_in: bool = False) -> list[Any]:
        estimator = make_model("kriging") if stand_in else model
        parts = [outputs] if isinstance(estimator, Surrogate) else outputs
        copies = [clone(estimator, safe=False) for _ in parts]
        for copy, part in zip(copies, parts, strict=True):
            copy.fit(shown(data.X), shown(data.Y.iloc[:, part]))
        return copies

    def predict(X: Array) -> Array:
        queries = shown(pd.DataFrame(X, columns=data.X.columns))
        with suppress(Exception):
            if np.isfinite(values := np.column_stack([fit.predict(queries) for fit in fits()])).all():
                return values
        return fits(stand_in=True)[0].predict(queries)

    return predict


def _run_all(trials: list[Trial], data: Dataset, workers: int, progress: Progress) -> dict[Trial, Outcome]:
    """Each trial's outcome, from this process or from `workers` others."""
    done: dict[Trial, Outcome] = {}

    def finish(trial: Trial, outcome: Outcome) -> None:
        done[trial] = outcome
        progress(len(done), len(trials), trial.name)

    progress(0, len(trials), "")
    if workers == 1 or len(trials) <= 1:
        in_stages(lambda trial: finish(trial, _run(trial, data)), trials)
        return done
    _on_pool(
        trials[::-1], data, workers, finish
    )  # the slowest models are listed last, and should start first
    # A model that kills its process breaks the whole pool, so what is left is run model by model.
    for name in dict.fromkeys(trial.name for trial in trials if trial not in done):
        lost = [trial for trial in trials if trial.name == name and trial not in done]
        _on_pool(lost, data, workers, finish)
        for trial in (trial for trial in lost if trial not in done):
            finish(trial, _failed(trial, data, "its process died"))
    return done


def _on_pool(trials: list[Trial], data: Dataset, workers: int, finish: Callable[..., None]) -> None:
    """Pass each trial and its outcome to `finish` as they come, but for those lost to a broken pool."""
    from loky import BrokenProcessPool, ProcessPoolExecutor, cpu_count

    pool = ProcessPoolExecutor(min(cpu_count() if workers == -1 else workers, len(trials)))
    try:
        with suppress(BrokenProcessPool):  # it may break while trials are still being submitted
            futures = {pool.submit(_run, trial, data): trial for trial in trials}
            for future in as_completed(futures):
                trial, error = futures[future], future.exception()
                if not isinstance(error, BrokenProcessPool):
                    finish(trial, _failed(trial, data, _reason(error)) if error else future.result())
    finally:
        pool.shutdown(kill_workers=True)


def _run(trial: Trial, data: Dataset) -> Outcome:
    """Our models take all outputs at once, as in `voropt fit`; other estimators take one at a time."""
    outputs = list(range(data.Y.shape[1]))
    outcome = Outcome(np.full((len(trial.test), len(outputs)), np.nan))
    # One thread, so that neither the result nor the time depends on the number of workers.
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        together = isinstance(trial.model, Surrogate) and len(outputs) > 1
        if not (together and _attempt(trial, data, outputs, outcome) is None):
            for output in outputs:
                if reason := _attempt(trial, data, [output], outcome):
                    outcome.failures[output] = reason
    return outcome


def _attempt(trial: Trial, data: Dataset, outputs: list[int], outcome: Outcome) -> str | None:
    """Fill in `outcome`, or return why not."""
    X, queries = data.X.iloc[trial.train], data.X.iloc[trial.test]
    Y = data.Y.iloc[trial.train, outputs if len(outputs) > 1 else outputs[0]]
    if not data.named:
        X, queries, Y = (np.array(part) for part in (X, queries, Y))
    start = time.process_time()
    try:
        model = clone(trial.model, safe=False)
        model.fit(X, Y)
        predicted = unmasked(model.predict(queries), "its prediction", gaps=True)
        predictions = np.asarray(predicted, dtype=float).reshape(len(queries), len(outputs))
    except Exception as error:
        return _reason(error)
    finally:
        outcome.seconds += time.process_time() - start
    if not np.isfinite(predictions).all():
        return "it predicted a value that is not a finite number"
    outcome.predictions[:, outputs] = predictions
    outcome.notes += getattr(model, "notes_", []) if isinstance(model, Surrogate) else []
    return None


def _failed(trial: Trial, data: Dataset, reason: str) -> Outcome:
    count = data.Y.shape[1]
    return Outcome(np.full((len(trial.test), count), np.nan), failures=dict.fromkeys(range(count), reason))


def _reason(error: BaseException) -> str:
    return f"{type(error).__name__}: {' '.join(str(error).split())}"[:200].rstrip(": .")
