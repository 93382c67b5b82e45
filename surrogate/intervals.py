"""Scaling a model's error estimate so that its intervals cover what they claim to."""

import numpy as np
from scipy.special import ndtri

from surrogate.transforms import Array

NORMAL_95 = float(ndtri(0.975))


def calibration(residuals: Array, stds: Array, parameters: int = 0) -> float:
    """The factor on `stds` at which 1.96 of them cover 95 % of new errors, judged by left-out `residuals`."""
    N = len(residuals)
    ratios = np.abs(residuals) / np.maximum(stds, 1e-300)
    factor = np.quantile(ratios, min(0.95 * (N + 1) / N, 1.0)) / NORMAL_95
    return float(max(factor, 1) * (1 + 2 * parameters / N))
