"""Fitting a model to a curve, beside DFO-LS and SciPy: ``python -m benchmarks.curve_fits [--seeds 5]``.

Each seed draws the noise on the curve and a start, which all three are given. The score is the number of
analyses until the sum of squares is within 0.1 % of its least value, and a miss counts as twice the budget.
"""

import argparse
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from optimizers import Study
from problems import Problem

from .suites import Case, Finished, Meter

BUDGET = 150
T = np.linspace(0.02, 1, 50)


class Fit(NamedTuple):
    curve: Callable[[np.ndarray], np.ndarray]
    true: list[float]
    lower: list[float]
    upper: list[float]


FITS = {
    "two decays": Fit(
        lambda p: p[0] * np.exp(-p[1] * T) + p[2] * np.exp(-p[3] * T),
        [2, 1.5, 3, 14],
        [0.5, 0.3, 0.5, 5],
        [6, 4, 8, 40],
    ),
    "ringing": Fit(
        lambda p: p[0] * np.exp(-p[1] * T) * np.cos(p[2] * T + p[3]),
        [1.2, 3, 13, 0.4],
        [0.3, 0.5, 9, -1],
        [3, 8, 17, 1],
    ),
    "hardening": Fit(
        lambda p: p[0] + p[1] * (1 - np.exp(-p[2] * T)) + p[3] * T,
        [250, 180, 9, 90],
        [100, 50, 2, 0],
        [500, 400, 30, 300],
    ),
    "peak on a slope": Fit(
        lambda p: p[0] / (1 + ((T - p[1]) / p[2]) ** 2) + p[3] + p[4] * T,
        [4, 0.55, 0.12, 1, -0.6],
        [1, 0.3, 0.04, 0, -2],
        [9, 0.8, 0.4, 3, 2],
    ),
    "growth": Fit(
        lambda p: p[0] / (1 + np.exp(-p[1] * (T - p[2]))) ** p[3],
        [70, 11, 0.4, 1.6],
        [30, 3, 0.1, 0.4],
        [150, 25, 0.8, 4],
    ),
}


def ours(residuals: Callable, case: Case, seed: int) -> None:
    problem = Problem(None, {"p": (case.lower, case.upper)}, minimize="sum(r**2)", x0=case.start)
    study = Study(problem, seed=seed)
    while designs := study.ask():
        study.tell(designs[0], {"r": residuals(designs[0]["p"])})


def dfo_ls(residuals: Callable, case: Case, seed: int) -> None:
    import dfols

    bounds = case.lower, case.upper
    dfols.solve(
        residuals, case.start, bounds=bounds, scaling_within_bounds=True, maxfun=BUDGET, do_logging=False
    )


def scipy_trf(residuals: Callable, case: Case, seed: int) -> None:
    least_squares(residuals, case.start, bounds=(case.lower, case.upper), x_scale=case.upper - case.lower)


def score(method: Callable, fit: Fit, seed: int) -> int:
    rng, lower, upper = np.random.default_rng(seed), np.array(fit.lower, float), np.array(fit.upper, float)
    exact = fit.curve(np.array(fit.true))
    measured = exact + 0.01 * np.ptp(exact) * rng.normal(size=len(T))
    least = 2 * least_squares(lambda p: fit.curve(p) - measured, fit.true, bounds=(lower, upper)).cost
    start = lower + (upper - lower) * rng.uniform(0.15, 0.85, len(lower))
    case = Case("", lower, upper, least, lambda p: [np.sum((fit.curve(p) - measured) ** 2)], start=start)
    meter = Meter(case, BUDGET)

    def residuals(p: np.ndarray) -> np.ndarray:
        meter(p)
        return fit.curve(p) - measured

    with suppress(Finished), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        method(residuals, case, seed)
    return meter.score or 2 * BUDGET


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    seeds, methods = range(parser.parse_args().seeds), (ours, dfo_ls, scipy_trf)
    scores = np.array([[[score(m, fit, seed) for seed in seeds] for m in methods] for fit in FITS.values()])
    print("| Curve | Parameters | voropt | DFO-LS | `least_squares` |\n|---|---|---|---|---|")
    for (name, fit), medians in zip(FITS.items(), np.median(scores, axis=2), strict=True):
        print(f"| {name} | {len(fit.true)} | {' | '.join(f'{median:g}' for median in medians)} |")
    print(
        f"| Geometric mean | | {' | '.join(f'{g:.1f}' for g in np.exp(np.log(scores).mean(axis=(0, 2))))} |"
    )
    print(f"| Solved | | {' | '.join(f'{100 * s:.0f} %' for s in (scores <= BUDGET).mean(axis=(0, 2)))} |")


if __name__ == "__main__":
    main()
