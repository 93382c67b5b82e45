"""Learning curves: how the error falls as rows are added, which tells whether more analyses would pay."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np

from surrogate.comparison.fitting import suited_outputs
from surrogate.comparison.folds import answered
from surrogate.comparison.rankings import Rankings
from surrogate.comparison.scores import score
from surrogate.comparison.trials import Entry, Progress, cross_validate, other_rows
from surrogate.core.arrays import Indices

MIN_ROWS = 3  # on fewer, every model is the mean or a line, and the point would say nothing


def curve_points(
    compared: Rankings, names: list[str], fractions: Sequence[float], workers: int, progress: Progress | None
) -> list[dict[str, Any]]:
    """Scores on the comparison's own folds, after training on nested shares of the other folds' blocks."""
    data, folds, blocks = compared._data, compared.folds, compared._blocks
    place = np.random.default_rng([compared.seed, 1]).permutation(blocks.max() + 1)[blocks]
    full_size = len(folds) - len(folds) / (folds.max() + 1)
    trainings: dict[float, list[Indices]] = {}
    for fraction in sorted(fractions):
        parts = [_share(rows, place[rows], fraction) for rows in other_rows(folds)]
        if min(map(len, parts)) >= MIN_ROWS and (size := float(np.mean([len(p) for p in parts]))) < full_size:
            trainings[size] = parts
    keys = list(product(names, trainings))
    entries = [Entry(name, compared.models[name], trainings[size]) for name, size in keys]
    outcomes = cross_validate(entries, data, folds, workers, progress)
    predictions = {key: outcome.predictions for key, outcome in zip(keys, outcomes, strict=True)}
    predictions |= {(name, full_size): compared.predictions[name].to_numpy() for name in names}
    suited, points = {name: set(suited_outputs(compared.models[name], data)) for name in names}, []
    for j, output in enumerate(data.Y.columns):
        rows, own = answered(y := data.Y[output].to_numpy(), folds)
        points += [
            {"output": output, "model": name, "rows": size * len(rows) / len(y)}
            | score(y[rows], predictions[name, size][None, rows, j], own)[0]
            for name, size in product(names, [*trainings, full_size])
            if j in suited[name] and own.any()
        ]
    return points


def _share(rows: Indices, places: Indices, fraction: float) -> Indices:
    """Those of the `rows` whose blocks have the first `fraction` of their `places`."""
    distinct = np.unique(places)
    return rows[places <= distinct[max(round(fraction * len(distinct)), 1) - 1]]
