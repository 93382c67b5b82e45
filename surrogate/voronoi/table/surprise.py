"""Whether rows that arrive after a fit show that its settings no longer suit the table."""

import numpy as np

from surrogate.core.arrays import Array

TOO_SURPRISED = 2.5  # three rows in quick succession; one or two may be outliers
_FAR = 4.0  # standard errors, twice the 95 % interval
_NOTABLE = 0.02  # of the output's spread: a smaller miss does no harm, however sure the model was
_USUAL_SHARE = 0.1  # of the rows: up to so many may lie that far out without the count growing


def surprise_after(surprise: Array, Y: Array, values: Array, stds: Array, spreads: Array) -> Array:
    """Each output's running count (outputs,) of surprises, which stops once one is TOO_SURPRISED.

    The new rows Y (N, outputs) were predicted as `values` with `stds`. The count is Page's cumulative sum,
    so it also sees rows that come one at a time, and a long good record hides nothing.
    """
    for far in abs(Y - values) > np.maximum(_FAR * stds, _NOTABLE * spreads):
        if surprise.max() < TOO_SURPRISED:
            surprise = np.maximum(surprise + far - _USUAL_SHARE, 0.0)
    return surprise
