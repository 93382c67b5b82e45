"""Left-out errors: their size, and the scaling that makes a model's intervals cover what they claim to."""

import numpy as np

from surrogate.core.arrays import Array

NORMAL_95 = 1.959963984540054  # standard errors either side of a normal 95 % interval
ROUND_OFF = 1e-8  # errors below this share of an output's range count as equal
STD_POWERS = (1.0, 0.75, 0.5)  # from trusting the estimate's pattern to halving it, in logarithms


def relative_error(residuals: Array, y: Array) -> Array:
    """The root mean square of `residuals` (..., N) over the range of y."""
    return np.maximum(np.sqrt(np.mean((residuals / (np.ptp(y) or 1.0)) ** 2, axis=-1)), ROUND_OFF)


def calibration(residuals: Array, stds: Array) -> float:
    """The factor on `stds` at which 1.96 of them cover 95 % of new errors, judged by left-out `residuals`.

    The quantile is conformal prediction's, 0.95 (N + 1) / N.
    """
    N = len(residuals)
    ratios = np.divide(np.abs(residuals), stds, out=np.zeros(N), where=stds > 0)
    return float(np.quantile(ratios, min(0.95 * (N + 1) / N, 1.0))) / NORMAL_95


def power_calibration(residuals: Array, stds: Array) -> tuple[float, float]:
    """The factor and power at which factor stds^power is calibrated, with the narrowest intervals.

    A power under 1 evens out an estimate that varies more from place to place than the errors do.
    """
    residuals, stds = residuals[stds > 0], stds[stds > 0]
    if not len(stds):
        return 1.0, 1.0
    fits = [(calibration(residuals, stds**power), power) for power in STD_POWERS]
    return min(fits, key=lambda fit: fit[0] * np.mean(stds ** fit[1]))


def optimism(parameters: int, rows: int) -> float:
    """The factor by which left-out errors flatter a model whose `parameters` were fitted to the same rows.

    It is 1 + 2 p / N, the form of Akaike's final prediction error, but on the error and not on its square.
    """
    return 1 + 2 * parameters / rows
