"""Whether "Converged" is true: ``python -m benchmarks.claims --suite open distorted``.

Each run has no budget, and stops by itself. From the design of each run that claims convergence, COBYQA and
SLSQP are started on the undistorted problem. The claim is false if either improves it by 1 %, beyond twice
what it says that the solver's roughness is worth. A run is solved if it ends within the case's target.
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
    scale = max(abs(case.best), case.least_size)

    def excess(values: np.ndarray) -> np.ndarray:
        return np.r_[values[1:], -values[1:][case.is_equality]]

    allowed = np.maximum(excess(np.asarray(case.function(x))), 1e-8)

    def analyse(v: np.ndarray) -> np.ndarray:
        nonlocal best
        values = np.asarray(case.function(np.clip(x + v * size, case.lower, case.upper)), float)
        best = min(best, values[0]) if (excess(values) <= allowed).all() else best
        return values

    bounds = np.clip(np.c_[(case.lower - x) / size, (case.upper - x) / size], -0.1, 0.1)
    limits = [{"type": "ineq", "fun": lambda v: -excess(analyse(v))}] if case.n_constraints else []
    for method, options in LOCAL.items():
        scipy.optimize.minimize(
            lambda v: analyse(v)[0] / scale,
            0 * x,
            method=method,
            bounds=bounds,
            constraints=limits,
            options=options,
        )
    return float((start - best) / scale)


def claim(task: tuple[str, str, int]) -> tuple[int, bool, float]:
    """The run's analyses, whether it was solved, and the improvement on a claim."""
    case = load(task[0])[task[1]]
    meter = Meter(replace(case, best=-1e300), budget=10**6)
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = minimize(as_problem(meter), seed=task[2])
        x = np.array(list(result.x.values()))
        gain = improvement(case, x) if result.converged else np.nan
    gain -= 2 * sum(f.figures.get("worth", 0) for f in result.findings) / max(abs(case.best), case.least_size)
    return result.nfev, case.gap(np.asarray(case.function(x))) <= case.target, gain


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--suite", nargs="+", default=["open", "distorted"], choices=NAMES)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--jobs", type=int, default=1, help="processes")
    given, rows = parser.parse_args(), []
    with ProcessPoolExecutor(given.jobs) as pool:
        for suite in given.suite:
            tasks = [(suite, name, seed) for name in load(suite) for seed in range(given.seeds)]
            counts, solved, gains = map(np.array, zip(*pool.map(claim, tasks), strict=True))
            claimed = np.isfinite(gains)
            figures = (
                len(tasks),
                solved.sum(),
                claimed.sum(),
                (gains > 0.01).sum(),
                f"{100 * np.nanmax(gains, initial=0):.2f} %",
                f"{np.exp(np.log(counts).mean()):.0f}",
            )
            rows.append([suite, *map(str, figures)])
    print(markdown(["Suite", "Runs", "Solved", "Claims", "False", "Largest improvement", "Analyses"], rows))


if __name__ == "__main__":
    main()
