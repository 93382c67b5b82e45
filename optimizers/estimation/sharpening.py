"""Where one more analysis would most narrow a statistic's interval."""

import numpy as np
from scipy.special import ndtr

from optimizers.estimation.clouds import FARTHEST
from optimizers.estimation.figures import Figure
from problems.arrays import Array

LOOKED_AT, CANDIDATES = 2048, 200  # points of the cloud, and draws from them: ranking costs their square


def sharpening_points(figure: Figure, pending: Array, rng: np.random.Generator) -> Array:
    """Actual codes (K, n), the most useful first, given that the codes `pending` are being analysed.

    Each point p of the cloud has a stake b(p) in the statistic's error: for a chance or a quantile, its
    weight times the chance that it lies on the other side of the limit than the model says. An analysis at c
    settles the share rho(p, c)^2 of that, where rho is the correlation of the model's errors. The candidates
    are drawn by their stakes, and ranked by the sum over p of b(p) rho(p, c)^2.
    """
    beliefs, head = figure.beliefs, slice(LOOKED_AT)
    cloud, (values, lost) = figure.cloud.part(head), figure.sample
    codes = beliefs.inputs.actual(figure.x, cloud.z)
    effects = list(beliefs.effects(figure.formula, codes))
    variance = sum((effect**2 for _, effect in effects), np.full((len(codes), 1), 1e-300))
    stakes = np.nan_to_num(_stakes(figure, values[head], np.sqrt(variance)), posinf=0.0)
    stakes *= (cloud.weights * ~lost[head] * (np.abs(cloud.z).max(axis=1) < FARTHEST))[:, None]
    total = stakes.sum(axis=1)
    if not effects or not total.sum() > 1e-250:
        return codes[:0]
    rows, counts = np.unique(rng.choice(len(codes), CANDIDATES, p=total / total.sum()), return_counts=True)
    F, waiting = beliefs.inputs.features(codes[rows]), beliefs.inputs.features(pending)
    gains = np.zeros(len(rows))
    for posterior, effect in effects:
        shares = (stakes * effect**2 / variance).sum(axis=1)[rows] / total[rows]
        if shares.max() > 1e-3:
            gains += (counts * shares) @ posterior.correlation(F, F, waiting) ** 2
    return codes[rows[np.argsort(-gains)]]


def _stakes(figure: Figure, values: Array, errors: Array) -> Array:
    kind = figure.statistic.kind
    if kind == "expected":
        return errors + 0 * values
    if kind == "std":
        mean = figure.cloud.weights @ np.nan_to_num(figure.sample[0])
        return errors * (np.abs(values - mean) + errors)
    gaps = np.abs(values - (0.0 if kind == "chance" else figure.value))
    # A model that is sure of every point's side is still best tested near the limit.
    closest = np.nanquantile(gaps / errors, 0.01)
    return ndtr(-gaps / errors / np.fmax(closest, 1.0))
