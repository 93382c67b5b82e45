"""Fitting one model on some rows and predicting others, many times over, on one core or several."""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import as_completed
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from sklearn.base import clone
from threadpoolctl import threadpool_limits

from surrogate.comparison.dataset import Dataset
from surrogate.comparison.folds import Indices
from surrogate.core.base import Surrogate
from surrogate.core.transforms import Array

Progress = Callable[[int, int, str], None]  # fits done, fits in all, the model last finished


@dataclass(frozen=True, eq=False)
class Trial:
    name: str
    model: Any
    train: Indices
    test: Indices


@dataclass(eq=False)
class Outcome:
    predictions: Array  # (test rows, outputs); NaN for an output that failed
    seconds: float = 0.0
    failures: dict[int, str] = field(default_factory=dict)  # by output
    notes: list[str] = field(default_factory=list)


Finished = Generator[tuple[int, Outcome], None, None]


def run_trials(
    trials: Sequence[Trial], data: Dataset, workers: int, progress: Progress | None
) -> list[Outcome]:
    """The outcomes, in the order of `trials`. They do not depend on `workers`."""
    if workers == -1:
        from loky import cpu_count

        workers = cpu_count()
    outcomes: dict[int, Outcome] = {}
    if progress:
        progress(0, len(trials), "")
    finished = (
        _in_parallel(trials, data, workers) if min(workers, len(trials)) > 1 else _in_turn(trials, data)
    )
    try:
        for index, outcome in finished:
            outcomes[index] = outcome
            if progress:
                progress(len(outcomes), len(trials), trials[index].name)
    finally:
        finished.close()
    return [outcomes[index] for index in range(len(trials))]


def _in_turn(trials: Sequence[Trial], data: Dataset) -> Finished:
    yield from enumerate(_run(trial, data) for trial in trials)


def _in_parallel(trials: Sequence[Trial], data: Dataset, workers: int) -> Finished:
    """A model that kills its process breaks the whole pool, so what is left is then run model by model."""
    from loky import ProcessPoolExecutor

    workers = min(workers, len(trials))
    pool = ProcessPoolExecutor(workers)
    try:
        # The slowest models are listed last, and should start first.
        lost = yield from _on_pool(pool, trials, data, range(len(trials) - 1, -1, -1))
        broken = bool(lost)
        for name in dict.fromkeys(trials[index].name for index in lost):
            if broken:
                pool.shutdown(kill_workers=True)
                pool = ProcessPoolExecutor(workers)
            died = yield from _on_pool(pool, trials, data, [i for i in lost if trials[i].name == name])
            yield from ((index, _failed(trials[index], data, "its process died")) for index in died)
            broken = bool(died)
    finally:
        pool.shutdown(kill_workers=True)


def _on_pool(
    pool: Any, trials: Sequence[Trial], data: Dataset, indices: Sequence[int]
) -> Generator[tuple[int, Outcome], None, list[int]]:
    """Yield the outcomes as they come, and return the indices that were lost to a broken pool."""
    from loky import BrokenProcessPool

    lost = set(indices)
    with suppress(BrokenProcessPool):  # it may break while trials are still being submitted
        futures = {pool.submit(_run, trials[index], data): index for index in indices}
        for future in as_completed(futures):
            index, error = futures[future], future.exception()
            if not isinstance(error, BrokenProcessPool):
                lost.remove(index)
                yield index, _failed(trials[index], data, _reason(error)) if error else future.result()
    return sorted(lost)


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
        predictions = np.asarray(model.predict(queries), dtype=float).reshape(len(queries), len(outputs))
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
