"""Learning curves: how the error falls as rows are added, which tells whether more analyses would pay."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from surrogate.comparison.dataset import Dataset
from surrogate.comparison.folds import Indices
from surrogate.comparison.scores import score
from surrogate.comparison.trials import Progress, Trial, run_trials
from surrogate.core.transforms import Array

if TYPE_CHECKING:
    import pandas as pd

MIN_ROWS = 3


def learning_curves(
    data: Dataset,
    models: Mapping[str, Any],
    at_full_size: Mapping[str, Array],
    blocks: Indices,
    folds: Indices,
    fractions: Sequence[float],
    seed: int,
    workers: int,
    progress: Progress | None,
) -> pd.DataFrame:
    """Test on the comparison's own folds, after training on nested shares of the other folds' blocks."""
    import pandas as pd

    place = np.random.default_rng([seed, 1]).permutation(blocks.max() + 1)[blocks]
    tests = [np.flatnonzero(folds == fold) for fold in range(folds.max() + 1)]
    full_size = len(folds) - len(folds) / len(tests)
    trainings: dict[float, list[Indices]] = {}
    for fraction in sorted(fractions):
        parts = [_share(place, folds != fold, fraction) for fold in range(len(tests))]
        if min(map(len, parts)) >= MIN_ROWS and (size := float(np.mean([len(p) for p in parts]))) < full_size:
            trainings[size] = parts
    keys = [(name, size, fold) for name in models for size in trainings for fold in range(len(tests))]
    trials = [Trial(name, models[name], trainings[size][fold], tests[fold]) for name, size, fold in keys]
    predictions = {(name, size): np.empty(data.Y.shape) for name, size, _ in keys}
    for (name, size, fold), outcome in zip(keys, run_trials(trials, data, workers, progress), strict=True):
        predictions[name, size][tests[fold]] = outcome.predictions
    predictions |= {(name, full_size): at_full_size[name] for name in models}
    actual = data.Y.to_numpy()
    rows = [
        {"output": output, "model": name, "rows": size}
        | score(actual[:, j], predictions[name, size][None, :, j], folds)[0]
        for j, output in enumerate(data.Y.columns)
        for name in models
        for size in [*trainings, full_size]
    ]
    columns = ["output", "model", "rows", "rmse", "rmse_spread", "nrmse", "nrmse_spread"]
    return pd.DataFrame(rows, columns=columns)


def _share(place: Indices, allowed: np.ndarray, fraction: float) -> Indices:
    """The rows of the first `fraction` of the allowed blocks."""
    places = np.unique(place[allowed])
    return np.flatnonzero(allowed & (place <= places[max(round(fraction * len(places)), 1) - 1]))
