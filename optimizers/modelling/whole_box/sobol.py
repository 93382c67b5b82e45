"""Sobol indices and main effects of a cheap function, with independent inputs spread evenly over a box."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.stats import sobol_indices

from optimizers.modelling.whole_box.spread import even_codes, quantile
from problems.arrays import Array
from problems.variables import Variable

Predict = Callable[[Array], Array]  # responses (B, R) at codes (B, n)

REPLICATES = 8  # independent scramblings, whose scatter gives the sampling error
FEWEST_POINTS = 32  # of a replicate, however many inputs share the evaluations
STANDARD_ERRORS = 2.4  # 95 % for that many replicates
TILT = 4.0  # a model tilts an effect by up to this many times its error over the root of its rows
GRID = 25  # points of a main effect, which draw a smooth curve


@dataclass(frozen=True)
class Indices:
    """Estimates (R, n), and the ends of an interval that allows for the model's error and for sampling."""

    value: Array
    low: Array
    high: Array


def first_and_total(
    predict: Predict, variables: Sequence[Variable], errors: Array, rows: int, evaluations: int
) -> tuple[Indices, Indices]:
    """Saltelli's and Jansen's estimators, on about so many `evaluations` of a model fitted to `rows` samples.

    `errors` (R,) is each model's RMSE over the response's standard deviation, or NaN if that is not known.
    """
    n, rng = len(variables), np.random.default_rng(0)
    count = max(2 ** round(np.log2(evaluations / (REPLICATES * (n + 2)))), FEWEST_POINTS)
    found = []
    for _ in range(REPLICATES):
        A, B = np.hsplit(even_codes([*variables, *variables], count, rng), 2)
        mixed = [np.where(np.arange(n) == i, B, A) for i in range(n)]
        values = predict(np.vstack([A, B, *mixed])).reshape(n + 2, count, -1).transpose(0, 2, 1)
        responses = values.shape[1]
        if responses == n == 1:  # SciPy fails on a single index
            values = values.repeat(2, axis=1)
        with np.errstate(all="ignore"):
            one = sobol_indices(func={"f_A": values[0], "f_B": values[1], "f_AB": values[2:]}, n=count)
        found.append(np.reshape([one.first_order, one.total_order], (2, -1, n))[:, :responses])
    first, total = np.clip(np.mean(found, axis=0), 0.0, 1.0)
    scatter = STANDARD_ERRORS * np.std(found, axis=0, ddof=1) / np.sqrt(REPLICATES)
    return _bounded(np.minimum(first, total), scatter[0], errors, rows), _bounded(
        total, scatter[1], errors, rows
    )


def _bounded(value: Array, scatter: Array, errors: Array, rows: int) -> Indices:
    """An index is sin^2 of an angle between the response and a subspace of functions.

    A relative error e turns the response by at most arcsin e, and typically by a multiple of e / sqrt(rows).
    Beside that, the share e^2 of the variance that the model misses may belong to any input.
    """
    error = np.minimum(errors, 1.0)[:, None]
    angle, turn = np.arcsin(np.sqrt(value)), np.minimum(TILT * error / np.sqrt(rows), np.arcsin(error))
    low, high = ((1 - error**2) * np.sin(np.clip(angle + t, 0, np.pi / 2)) ** 2 for t in (-turn, turn))
    return Indices(value, np.maximum(low - scatter, 0.0), np.minimum(high + error**2 + scatter, 1.0))


def main_effect(
    predict: Predict, variables: Sequence[Variable], i: int, backgrounds: int
) -> tuple[Array, Array]:
    """Codes (G,) of variable i, and the mean responses (G, R) at each, over so many values of the others."""
    grid = np.unique(quantile(variables[i], np.linspace(0, 1, GRID)))
    codes = np.tile(even_codes(variables, backgrounds, np.random.default_rng(0)), (len(grid), 1))
    codes[:, i] = np.repeat(grid, backgrounds)
    return grid, predict(codes).reshape(len(grid), backgrounds, -1).mean(axis=1)
