"""What a front says: how it grew, and the rate at which one objective buys another."""

import numpy as np

from optimizers.record.front import extent, hypervolume
from problems.arrays import Array

NEIGHBOURS = 3  # for each objective: enough to show scatter about a plane, and still local
MOST_STEPS = 200  # of the growth curve, each at the cost of a hypervolume
ROUGH = 0.3  # the scatter about a plane over the narrowest spread within it, past which there is no plane


def exchange_rates(front: Array, row: int) -> Array | None:
    """Entry [i, j] is how much objective j worsens for each unit that i improves, the others being held.

    `front` (N, K) is minimised. With two objectives this is the secant through the designs on either side of
    `row`. With more it comes from the plane through the nearest designs, and is None if they form none.
    """
    best, span = extent(front)
    distinct, count = np.unique((front - best) / span, axis=0), front.shape[1]
    offsets = distinct - (front[row] - best) / span
    distances = np.linalg.norm(offsets, axis=1)
    if count == 2:
        place = int(distances.argmin())
        near = offsets[max(place - 1, 0) : place + 2]
        normal = np.abs(near[-1] - near[0])[::-1]
    elif len(distinct) < 2 * count:
        return None
    else:
        near = offsets[np.argsort(distances)[: NEIGHBOURS * count]]
        _, spreads, axes = np.linalg.svd(near - near.mean(axis=0))
        normal = axes[-1] * np.sign(axes[-1].sum())
        if spreads[-1] > ROUGH * spreads[-2] or spreads[-2] < 0.1 * spreads[0]:
            return None
    return np.outer(normal / span, span / normal) if (normal > 0).all() else None


def growth(values: Array, front: Array) -> tuple[Array, Array]:
    """Counts of analyses, and the share of the `front`'s hypervolume that each had reached.

    `values` (N, K) is in the order of arrival, with NaN for an analysis that is not feasible.
    """
    scale, feasible = extent(front), np.asarray(np.isfinite(values).all(axis=1))
    counts = np.unique(np.linspace(1, len(values), min(len(values), MOST_STEPS)).round().astype(int))
    volumes = [hypervolume(values[:count][feasible[:count]], *scale) for count in counts]
    return counts, np.array(volumes) / hypervolume(front, *scale)
