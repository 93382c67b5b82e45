"""How far the samples support a model's error, and with it the model's Sobol indices."""

import numpy as np

from optimizers.estimation.hiding import edges
from optimizers.estimation.trials import effective_count, upper_bound
from problems.arrays import Array

# The tail is long if the variance rests on fewer samples than this, and than this share of them (of a normal
# response it rests on a third); or if this share of the model's standard deviation lies beyond them all.
FEW_EXTREMES, OF_SAMPLES, BEYOND_SAMPLES = 12, 0.2, 0.25
LONE_MISS = 1.5  # an error that rests on fewer misses comes from a regime that the samples barely touch
UNSUPPORTED = 10.0  # in either case the benchmark's true errors were up to about so many times the estimate
THIN = 0.01  # of the box: a stiff stop that is met so seldom can still make most of the variance


def error_bound(error: float, y: Array, modelled: Array, misses: Array | None = None) -> float:
    """The most that an estimated `error` may be, both as shares of the response's standard deviation.

    y (N,) are the samples, with their held-out `misses` if known. `modelled` is the model over the box.
    """
    has_tail = effective_count((y - y.mean()) ** 2) < min(FEW_EXTREMES, OF_SAMPLES * len(y))
    has_tail |= np.std(modelled - modelled.clip(y.min(), y.max())) > BEYOND_SAMPLES * modelled.std()
    squares = np.ones(len(y)) if misses is None or not misses.any() else misses**2
    if has_tail or effective_count(squares) < LONE_MISS:
        return UNSUPPORTED * error
    return error * float(np.sqrt(upper_bound(squares) / squares.sum()))


def unvisited(sites: Array, region: Array) -> float:
    """The share of the thin corners of the `region` (P, n) that hold none of the `sites` (N, n)."""
    return float(1 - edges(region, THIN).hold(sites).any(axis=0).mean())
