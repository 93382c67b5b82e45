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
from threadpoolctl import threadpool_limits

from surrogate.comparison.dataset import Dataset
from surrogate.comparison.fitting import fit_dataset, predictions, suited_outputs
from surrogate.core.arrays import Array, Indices
from surrogate.core.base import Surrogate
from surrogate.core.blind_spots import Predict
from surrogate.core.catalogue import make_model
from surrogate.core.progress import in_stages

Progress = Callable[[int, int, str], None]  # fits done, fits in all, the model last finished


class Entry(NamedTuple):
    """A model, and the rows that it is trained on for each fold, or for the first few.

    By default it predicts all the `outputs` that it suits.
    """

    name: str
    model: Any
    trainings: Sequence[Indices]
    outputs: list[int] | None = None


@dataclass(frozen=True, eq=False)
class Trial:
    """One fit of an entry."""

    name: str
    model: Any
    train: Indices
    test: Indices
    outputs: list[int]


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
        [
            Trial(name, model, train, np.flatnonzero(folds == fold), outputs or suited_outputs(model, data))
            for fold, train in enumerate(trainings)
        ]
        for name, model, trainings, outputs in entries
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
    for whole in outcomes:
        whole.predictions[data.Y.isna().to_numpy()] = np.nan
    return outcomes


def fit_to_all(model: Any, data: Dataset, outputs: list[int]) -> Predict:
    """A model of some `outputs`, fitted as in a trial, but to every row.

    Another library's model may refuse some designs, such as those between levels. Kriging then stands in.
    """

    @cache
    def fits(stand_in: bool = False) -> list[tuple[Any, list[int]]]:
        estimator = make_model("kriging") if stand_in else model
        if isinstance(estimator, Surrogate):
            return [(fit_dataset(estimator, data, outputs), outputs)]
        return [(fit_dataset(estimator, data, output), [output]) for output in outputs]

    def values(X: Array, stand_in: bool = False) -> Array:
        return np.hstack([predictions(fit, data, X, own) for fit, own in fits(stand_in)])

    def predict(X: Array) -> Array:
        with suppress(Exception):
            if np.isfinite(found := values(X)).all():
                return found
        return values(X, stand_in=True)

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
    outputs, outcome = trial.outputs, Outcome(np.full((len(trial.test), data.Y.shape[1]), np.nan))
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
    start = time.process_time()
    try:
        model = fit_dataset(trial.model, data.training(trial.train), outputs if outputs[1:] else outputs[0])
        predicted = predictions(model, data, data.X.to_numpy()[trial.test], outputs)
    except Exception as error:
        return _reason(error)
    finally:
        outcome.seconds += time.process_time() - start
    if not np.isfinite(predicted).all():
        return "it predicted a value that is not a finite number"
    outcome.predictions[:, outputs] = predicted
    if isinstance(model, Surrogate) and data.cheap is None:  # one fold's view of the cheap rows would mislead
        outcome.notes += model.notes_
    return None


def _failed(trial: Trial, data: Dataset, reason: str) -> Outcome:
    count = data.Y.shape[1]
    return Outcome(np.full((len(trial.test), count), np.nan), failures=dict.fromkeys(trial.outputs, reason))


def _reason(error: BaseException) -> str:
    return f"{type(error).__name__}: {' '.join(str(error).split())}"[:200].rstrip(": .")
