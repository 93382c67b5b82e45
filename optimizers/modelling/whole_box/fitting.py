"""Sensitivities from samples, through a model of each response."""

from collections.abc import Mapping

import numpy as np

from optimizers.errors import NoFigureError
from optimizers.findings import Finding, in_words
from optimizers.modelling.whole_box.sensitivities import Effort, Sensitivities, check_size
from optimizers.modelling.whole_box.spread import Spread, encoded, input_box
from optimizers.modelling.whole_box.support import error_bound, unvisited
from optimizers.numerics import computing
from optimizers.posterior.whole_box import Cells, OverBox, are_few
from optimizers.record.observations import varies
from problems.arrays import Array
from surrogate.core.box import Box
from surrogate.core.training_set import merge_repeats

PROBES = 1024  # at which an error is averaged, which knows it to a few per cent
FOLDS = 6  # each costs a whole fit, and with fewer a fold lacks too many of a few rows


def of_samples(
    spread: Spread,
    X: Array,
    responses: Mapping[str, Array],
    effort: Effort,
    inputs: Mapping[str, Array] | None = None,
) -> Sensitivities:
    """Fit each response (N,), which may have NaN in it, at the samples X, which are `encoded` codes.

    `inputs` marks the variables on which a response can depend, where that is known.
    """
    kinds = list(spread.variables.values())
    check_size(sum(kind.lower != kind.upper for kind in kinds))
    box, probes = input_box(kinds), encoded(kinds, spread.sample(PROBES))
    widths = [len(input_box([kind]).lower) for kind in kinds]
    fits, errors, notes, rows, places = {}, [], [], len(X), {}
    for name, values in responses.items():
        places[name] = used = np.flatnonzero(np.repeat((inputs or {}).get(name, [True] * len(kinds)), widths))
        known, own = np.isfinite(values), box.part(used)
        least = int((own.upper > own.lower).sum()) + 4
        samples = merge_repeats(X[known][:, used], values[known, None])[0] if known.any() else None
        if samples is None or len(samples.X) < least:
            notes.append(Finding("response-scarce", response=name, least=least))
        elif not varies(samples.Y):
            notes.append(Finding("response-constant", response=name))
        else:
            samples = samples.take(_spread_out(own.unit(samples.X), effort.rows))
            cells, y = Cells(samples.X, probes[:, used], own), samples.Y[:, 0]
            with computing():
                fits[name] = OverBox(cells, y)
                few = are_few(len(y), least - 4)
                error = max(fits[name].error, _refitted_error(samples.X, y, own) if few else 0.0)
            error /= np.sqrt(cells.variance(y))
            misses = fits[name].misses
            errors.append((error, error_bound(error, y, fits[name].mean(probes[:, used])[:, 0], misses)))
            rows = min(rows, len(y))
    if not fits:
        raise NoFigureError(f"There is no response to apportion. {in_words(notes[:3])}".strip())
    if len(X) > effort.rows:
        notes.append(Finding("rows-thinned", used=effort.rows, rows=len(X)))

    def predict(codes: Array) -> Array:
        queries = encoded(kinds, codes)
        return np.hstack([fit.mean(queries[:, places[name]]) for name, fit in fits.items()])

    (estimates, bounds), unseen = np.transpose(errors), unvisited(box.unit(X), box.unit(probes))
    return Sensitivities(spread, list(fits), predict, estimates, bounds, rows, unseen, effort, notes)


def _refitted_error(X: Array, y: Array, box: Box) -> float:
    """The RMSE of models that are tuned afresh without the rows that they predict."""
    misses = np.empty(len(y))
    for fold in range(min(FOLDS, len(y))):
        held = np.arange(len(y)) % FOLDS == fold
        if np.ptp(y[~held]) == 0:
            misses[held] = y[held] - y[~held][0]
        else:
            misses[held] = y[held] - OverBox(Cells(X[~held], X, box), y[~held]).mean(X[held])[:, 0]
    return float(np.sqrt(np.mean(misses**2)))


def _spread_out(points: Array, count: int) -> Array:
    """The rows of up to `count` points, each the farthest from those before it."""
    if len(points) <= count:
        return np.arange(len(points))
    chosen, gaps = [0], np.full(len(points), np.inf)
    while len(chosen) < count:
        gaps = np.minimum(gaps, ((points - points[chosen[-1]]) ** 2).sum(axis=1))
        chosen.append(int(gaps.argmax()))
    return np.sort(chosen)
