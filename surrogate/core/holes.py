"""How far a model may be wrong between a table's clusters, or in the corners that uneven inputs leave empty.

Whole clusters, or the outermost rows, are left out. Kriging stands in for the model there, as the model may
cost far more to fit. The model's own departure from kriging in the holes is added to those misses.
"""

from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from surrogate.core.arrays import Array, Indices, Mask, rms
from surrogate.core.blind_spots import (
    CLUSTERS,
    CORNERS,
    BlindSpot,
    Predict,
    box_distances,
    padded_box,
    unit_axes,
)
from surrogate.core.calibration import calibration
from surrogate.core.catalogue import make_model
from surrogate.core.layout import FEWEST_CLUSTERED, Layout

MOST_CLUSTERS = 200  # more fill the space as single rows do
FOLDS, FITTED_ROWS = 4, 100  # each fold costs a kriging fit to so many rows
PROBES = 200  # points in the holes, at which a typical distance is measured to a tenth
MOST_SITES, MOST_CANDIDATES = 64, 2000  # rows that get a box, and the rows that they are picked from
USUAL = 0.8  # this share of the rows have another within a box's reach, so leaving one out has tested it
LEAST_EMPTY = 0.35  # of the ranges, outside every box: an even table leaves about 1 - USUAL
PLAINLY_EMPTY = 0.55  # the same where each input alone is even, as on a curve; chance has not passed 0.5
OUTERMOST = 0.3  # of the rows: enough for their misses to be typical, and the rest still span the table


def between_clusters(X: Array, Y: Array, layout: Layout, rows: Indices, predict: Predict) -> BlindSpot | None:
    """For a model of X (N, n), Y (N, outputs). `rows` are its distinct designs, shuffled."""
    labels = layout.clusters
    if labels is None or not 0 < labels.max() < MOST_CLUSTERS:
        return None
    (columns, axes), rng = unit_axes(X), np.random.default_rng(0)
    U = X[:, columns] @ axes
    low, high = np.swapaxes([padded_box(U[labels == k]) for k in range(labels.max() + 1)], 0, 1)
    # Turn by turn from each cluster, so that a dense one does not crowd out the rest.
    turns = np.empty(len(rows))
    for k in range(len(low)):
        turns[labels[rows] == k] = np.arange((labels[rows] == k).sum())
    rows = rows[np.argsort(turns, kind="stable")[:FITTED_ROWS]]
    fold_of = rng.permutation(len(low)) % FOLDS
    folds, misses, distances = fold_of[labels[rows]], [], []
    for fold in np.unique(folds):
        misses.append(_misses(X[rows], Y[rows], folds == fold))
        distances.append(box_distances(U[rows[folds == fold]], low[fold_of != fold], high[fold_of != fold]))
    rates = np.array([calibration(own, np.concatenate(distances)) for own in np.vstack(misses).T])
    mixed = rng.permuted(X[np.resize(rows, PROBES)], axis=0)
    holes = np.where(np.isin(np.arange(X.shape[1]), list(layout.levels)), mixed, (mixed + mixed[::-1]) / 2)
    spot = BlindSpot(CLUSTERS, columns, axes, low, high, rates)
    return _with_departure(spot, X[rows], Y[rows], holes, predict)


def in_corners(X: Array, Y: Array, layout: Layout, rows: Indices, predict: Predict) -> BlindSpot | None:
    """As `between_clusters`. Rows from all over the table each get a box, as wide as their usual spacing."""
    columns, axes = unit_axes(X, without=list(layout.levels))
    if not columns.size or len(rows) < FEWEST_CLUSTERED:
        return None
    rng, rows = np.random.default_rng(0), rows[:MOST_CANDIDATES]
    probes = X[np.resize(rows, PROBES)]
    probes[:, columns] = rng.uniform(X.min(axis=0), X.max(axis=0), probes.shape)[:, columns]
    U = X[rows][:, columns] @ axes
    spot = BlindSpot(CORNERS, columns, axes, *_boxes(U), np.zeros(Y.shape[1]))
    if np.mean(spot.distances(probes) > 0) < (LEAST_EMPTY if layout.uneven else PLAINLY_EMPTY):
        return None
    fitted = _spread_out(U, FITTED_ROWS)
    U, X, Y = U[fitted], X[rows[fitted]], Y[rows[fitted]]
    remoteness = np.linalg.norm(U - np.median(U, axis=0), axis=1)
    held = remoteness > np.quantile(remoteness, 1 - OUTERMOST)
    if held.any() and (reach := rms(box_distances(U[held], *_boxes(U[~held])))):
        spot = replace(spot, rates=rms(_misses(X, Y, held)) / reach)
    return _with_departure(spot, X, Y, probes, predict)


def _boxes(U: Array) -> tuple[Array, Array]:
    sites = U[_spread_out(U, MOST_SITES)]
    apart = cdist(U, sites, "chebyshev")
    reach = np.quantile(np.where(apart > 0, apart, apart.max()).min(axis=1), USUAL)
    return sites - reach, sites + reach


def _spread_out(U: Array, count: int) -> Indices:
    """At most `count` rows of U (N, m), each the farthest from those before it."""
    if len(U) <= count:
        return np.arange(len(U))
    chosen, gaps = [0], np.full(len(U), np.inf)
    while len(chosen) < count:
        gaps = np.minimum(gaps, cdist(U[chosen[-1:]], U)[0])
        chosen.append(int(gaps.argmax()))
    return np.array(chosen)


def _misses(X: Array, Y: Array, held: Mask) -> Array:
    return Y[held] - make_model("kriging").fit(X[~held], Y[~held]).predict(X[held])


def _with_departure(spot: BlindSpot, X: Array, Y: Array, holes: Array, predict: Predict) -> BlindSpot | None:
    departure = rms(predict(holes) - make_model("kriging").fit(X, Y).predict(holes))
    reach = rms(spot.distances(holes))
    return replace(spot, rates=np.hypot(spot.rates, departure / reach)) if reach else None
