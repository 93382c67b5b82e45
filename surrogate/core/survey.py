"""Measuring a table's blind spots, by leaving out what a prediction there would really lack.

That is a whole level of an input, a whole cluster, or the outermost rows. Nothing in a table shows the
interactions that its sweeps miss, or the effect of breaking a tie between inputs, so those errors are set by
the outputs' spread. The constants were tuned on the first seeds of `benchmarks.intervals`.
"""

from dataclasses import replace

import numpy as np
from scipy.special import stdtrit

from surrogate.core.arrays import Array, Indices, rms
from surrogate.core.blind_spots import (
    SWEEPS,
    TIE,
    BlindSpot,
    BlindSpots,
    Predict,
    Scatter,
    padded_box,
    unit_axes,
)
from surrogate.core.calibration import NORMAL_95, ROUND_OFF
from surrogate.core.holes import between_clusters, in_corners
from surrogate.core.layout import Layout, find_layout
from surrogate.core.levels import between_levels
from surrogate.core.moments import MOST_INPUTS
from surrogate.core.training_set import varying_columns

LINES = 32  # designs, through each of which the model is followed along an input
SWEEP_RATE = 1.5  # the output's standard deviations, for each range of an input off the nearest sweep
TIE_RATE = 0.7  # the same, for each standard deviation of an input off the tie
THIN = 0.01  # standardised inputs are tied if a combination has less variance: chance leaves far more
# Of the scatter's variance, the parts that may be in proportion to y^2; and the log likelihood that any but
# the first must gain.
PROPORTIONAL, PROPORTIONAL_PRICE = (0.0, 0.5, 0.9, 0.99, 0.9999), 2.0
MOST_DOUBT = 1.5  # Student's widening of a scatter stops here, or one stray repeat would swamp a long table
SCATTER_ROWS = 256  # designs at which the model's own standard error is set beside the scatter


def survey(X: Array, Y: Array, predict: Predict, own_stds: Predict | None = None) -> BlindSpots:
    """Those of a model that was fitted to X (N, n), Y (N, outputs). Without `own_stds` it has no scatter."""
    layout = find_layout(X)
    first = np.unique(layout.designs, return_index=True)[1]
    rows = first[np.random.default_rng(0).permutation(len(first))]  # whatever the table's order
    spread = rms(Y - Y.mean(axis=0))
    spots = [
        spot
        for column, values in layout.levels.items()
        for spot in between_levels(column, values, X[rows[:LINES]], predict, spread)
    ]
    sweeps, tie = _off_sweeps(X, layout, spread), _off_tie(X, spread)
    holes = between_clusters(X, Y, layout, rows, predict)
    if not holes and (layout.uneven or not (sweeps or tie)):  # which would explain any empty space
        holes = in_corners(X, Y, layout, rows, predict)
    scatter = _scatter(X[first], Y, layout.designs, predict, own_stds) if own_stds else None
    return BlindSpots((*spots, *filter(None, (sweeps, holes, tie))), (scatter,) if scatter else ())


def _off_sweeps(X: Array, layout: Layout, spread: Array) -> BlindSpot | None:
    """Each line runs the length of the table. A row that is on none is a box of its own."""
    if not layout.sweeps:
        return None
    strays = np.setdiff1d(np.arange(len(X)), np.concatenate([sweep.rows for sweep in layout.sweeps]))
    low, high = np.array([X[[*(sweep.rows[0] for sweep in layout.sweeps), *strays]]] * 2)
    for k, (column, _) in enumerate(layout.sweeps):
        low[k, column], high[k, column] = X[:, column].min(), X[:, column].max()
    columns, axes = unit_axes(X)
    return BlindSpot(
        SWEEPS, columns, axes, low[:, columns] @ axes, high[:, columns] @ axes, SWEEP_RATE * spread
    )


def _off_tie(X: Array, spread: Array) -> BlindSpot | None:
    """Across the eigenvectors of the inputs' correlation that have hardly any variance."""
    columns = np.flatnonzero(varying_columns(X))
    if len(columns) < 2 or len(X) < 2 * (len(columns) + 1):  # a shorter table is thin by accident
        return None
    scales = rms(X - X.mean(axis=0))[columns]
    variances, vectors = np.linalg.eigh(np.corrcoef((X[:, columns] / scales).T))
    thin = variances < (THIN if len(columns) <= MOST_INPUTS else ROUND_OFF)
    if not thin.any():
        return None
    axes = vectors[:, thin] / scales[:, None]
    low, high = padded_box(X[:, columns] @ axes)
    return BlindSpot(TIE, columns, axes, low[None], high[None], TIE_RATE * spread)


def _scatter(
    designs: Array, Y: Array, labels: Indices, predict: Predict, own_stds: Predict
) -> Scatter | None:
    """From the rows Y that share a design, which their `labels` number.

    A new run at a design that was run c times misses the model by a variance s^2 (1 + h / c), where h is 1
    if the model passes through their mean. What the model's own variance there falls short of that, it lacks.
    """
    counts, first = np.bincount(labels), np.unique(labels, return_index=True)[1]
    size = np.maximum(rms(Y), 1e-300)
    offsets = (Y - Y[first][labels]) / size
    if not offsets.any():
        return None
    sums, squares = np.zeros((2, len(counts), Y.shape[1]))
    np.add.at(sums, labels, offsets)
    np.add.at(squares, labels, (offsets - (sums / counts[:, None])[labels]) ** 2)
    means, freedom, parts = Y[first] / size + sums / counts[:, None], counts - 1, np.array(PROPORTIONAL)
    shapes = np.array([1 - part + part * means**2 for part in parts])
    variances = (squares / shapes).sum(axis=1) / freedom.sum()
    costs = (freedom.sum() * np.log(variances + 1e-300) + freedom @ np.log(shapes)) / 2
    best = (costs + PROPORTIONAL_PRICE * (parts[:, None] > 0)).argmin(axis=0)
    doubt = min(stdtrit(freedom.sum(), 0.975) / NORMAL_95, MOST_DOUBT)
    scale, part = doubt * np.sqrt(variances[best, np.arange(len(best))]), parts[best]
    scatter = Scatter(size * scale * np.sqrt(1 - part), scale * np.sqrt(part), np.zeros(len(best)))
    rows = np.random.default_rng(0).permutation(len(designs))[:SCATTER_ROWS]
    noise, runs = scatter.stds(size * means[rows]), counts[rows, None]
    noise[noise == 0] = np.inf
    misfit = np.mean(runs * (doubt * (predict(designs[rows]) - size * means[rows]) / noise) ** 2, axis=0)
    needed = 1 + np.maximum(1 - misfit, 0) * np.mean(1 / runs)
    own = np.median((own_stds(designs[rows]) / noise) ** 2, axis=0)
    return replace(scatter, lacking=np.sqrt(np.maximum(needed - own, 0)))
