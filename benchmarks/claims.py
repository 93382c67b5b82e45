"""Whether "Converged" is true: ``python -m benchmarks.claims --suite open distorted``.

Each run has no budget, and stops by itself. From the design of each run that claims convergence, COBYQA and
SLSQP are started on the undistorted problem. The claim is false if either improves it by 1 %.
"""

import argparse
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
import scipy.optimize
from threadpoolctl import threadpool_limits

from optimizers import minimize

from .runs import as_problem
from .scoring import markdown
from .suites import NAMES, Case, Meter, load

LOCAL = {"COBYQA": {"initial_tr_radius": 0.01, "maxfev": 300}, "SLSQP": {"maxiter": 100, "ftol": 1e-12}}


def improvement(case: Case, x: np.ndarray) -> float:
    """The share of the objective that a local solver gains, within a tenth of each variable's size."""
    size = np.minimum(np.maximum(np.abs(x), np.abs(x).mean()), case.upper - case.lower)
    start = best = case.function(x)[0]
    allowed = np.maximum(np.asarray(case.function(x))[1:], 1e-8)

    def analyse(v: np.ndarray) -> np.ndarray:
        nonlocal best
        values = np.asarray(case.function(np.clip(x + v * size, case.lower, case.upper)), float)
        best = min(best, values[0]) if (values[1:] <= allowed).all() else best
        return values

    bounds = np.clip(np.c_[(case.lower - x) / size, (case.upper - x) / size], -0.1, 0.1)
    limits = [{"type": "ineq", "fun": lambda v: -analyse(v)[1:]}] if case.n_constraints else []
    for method, options in LOCAL.items():
        scipy.optimize.minimize(
            lambda v: analyse(v)[0] / abs(case.best),
            0 * x,
            method=method,
            bounds=bounds,
            constraints=limits,
            options=options,
        )
    return float((start - best) / abs(case.best))


def claim(task: tuple[str, str, int]) -> tuple[str, int, float, float]:
    """The run's last words, its analyses, its gap to the optimum, and the improvement on a claim."""
    case = load(task[0])[task[1]]
    meter = Meter(replace(case, best=-1e300), budget=10**6)
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = minimize(as_problem(meter), seed=task[2])
        x = np.array(list(result.x.values()))
        gain = improvement(case, x) if result.converged else np.nan
    return result.message, result.nfev, (case.function(x)[0] - case.best) / abs(case.best), gain


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--suite", nargs="+", default=["open", "distorted"], choices=NAMES)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--jobs", type=int, default=1, help="processes")
    given, rows = parser.parse_args(), []
    with ProcessPoolExecutor(given.jobs) as pool:
        for suite in given.suite:
            tasks = [(suite, name, seed) for name in load(suite) for seed in range(given.seeds)]
            _, counts, _, gains = map(np.array, zip(*pool.map(claim, tasks), strict=True))
            claimed = np.isfinite(gains)
            figures = (
                len(tasks),
                claimed.sum(),
                (gains > 0.01).sum(),
                f"{np.nanmax(gains):.1g}",
                f"{np.median(counts[claimed]):.0f}",
            )
            rows.append([suite, *map(str, figures)])
    print(markdown(["Suite", "Runs", "Claims", "False", "Largest improvement", "Median analyses"], rows))


if __name__ == "__main__":
    main()
