"""Scaling a model's error estimate so that its intervals cover what they claim to."""

import numpy as np

from surrogate.core.transforms import Array

NORMAL_95 = 1.959963984540054


def calibration(residuals: Array, stds: Array) -> float:
    """The factor on `stds` at which 1.96 of them cover 95 % of new errors, judged by left-out `residuals`.

    The quantile is conformal prediction's, 0.95 (N + 1) / N.
    """
    N = len(residuals)
    ratios = np.divide(np.abs(residuals), stds, out=np.zeros(N), where=stds > 0)
    return float(np.quantile(ratios, min(0.95 * (N + 1) / N, 1.0))) / NORMAL_95
