"""Estimating derivatives at a sample from its neighbours, at no cost in analyses."""

import numpy as np

from surrogate.core.arrays import Array

CLOSEST = 1e-5  # nearer neighbours, in the unit box, get no more weight: their differences are round-off
CLOSEST_SHARE = 0.03  # nor do those within this share of the nth distance: they would drown the rest


def estimate_slopes(terms: Array, rises: Array, distances: Array, given: Array, focused: bool) -> Array:
    """Slopes c (outputs, n) with terms @ c close to `rises`, keeping those `given` that are not NaN.

    `terms` is (outputs, M, n) and `rises` (outputs, M), for M neighbours at `distances`. A first-order
    model's error grows as distance squared, so each equation is divided by that. The ridge is Hoerl and
    Kennard's, misfit variance over mean squared slope: nil for exact data, and otherwise it holds back the
    slopes in directions that the neighbours barely span.

    Around the focus of an optimisation the samples close in, and the far ones are stale. So `focused`
    divides by the fourth power of distance, and keeps a tenth of the ridge.
    """
    unknown, known = np.isnan(given), np.nan_to_num(given)
    if not len(distances):
        return known
    power, ridge_share = (4.0, 0.1) if focused else (2.0, 1.0)
    closest = max(CLOSEST, CLOSEST_SHARE * distances[: terms.shape[2]].max())
    weights = np.maximum(distances, closest) ** -power
    target = (rises - np.einsum("omi,oi->om", terms, known)) * weights
    target /= (size := np.maximum(np.abs(target).max(axis=1, keepdims=True), 1e-300))
    design = terms * unknown[:, None, :] * weights[:, None]
    shared = (design == design[0]).all()
    left, singular, right = np.linalg.svd(design[:1] if shared else design, full_matrices=False)
    spanned = singular > 1e-10 * singular[:, :1]
    parts = (target[:, None] @ left)[:, 0] * spanned
    misfit = ((target - (left @ parts[:, :, None])[:, :, 0]) ** 2).sum(axis=1)
    variance = misfit / np.maximum(len(distances) - spanned.sum(axis=1), 1)
    # The slopes' size is judged from the rises, since a wild least-squares slope would excuse itself.
    typical = (target**2).sum(axis=1) / np.maximum((singular**2).sum(axis=1), 1e-300)
    ridge = ridge_share * (variance / np.maximum(typical, 1e-300))[:, None]
    gains = singular / np.where(spanned, singular**2 + ridge, np.inf)
    return np.where(unknown, size * ((gains * parts)[:, None] @ right)[:, 0], known)
