"""What a run costs until it stops, and whether "Converged" is true: ``python -m benchmarks.claims``.

Each run has no budget, and stops by itself. It is solved if its answer is within the case's target. From the
answer of each run that claims convergence, COBYQA and SLSQP are started on the undistorted problem. The claim
is false if either improves it by 1 %, beyond twice what it says that the solver's roughness is worth.
"""

import argparse
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import product

import numpy as np
import scipy.optimize
from threadpoolctl import threadpool_limits

from optimizers import minimize

from .peers import once
from .runs import as_problem
from .scoring import markdown
from .suites import NAMES, Case, Meter, load

PEERS = ("cobyqa", "slsqp")  # each is run once, with its defaults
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


def claim(task: tuple[str, str, str, int]) -> tuple[int, bool, float]:
    """The run's analyses, whether it was solved, and the improvement on a claim."""
    suite, method, name, seed = task
    case, worth = load(suite)[name], 0.0
    meter = Meter(replace(case, best=-1e300), budget=10**6)
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if method in PEERS:
            found = once(method.upper(), meter)
            x, converged = np.clip(found.x, case.lower, case.upper), found.success
        else:
            result = minimize(as_problem(meter), seed=seed)
            x, converged = np.array(list(result.x.values())), result.converged
            worth = sum(finding.figures.get("worth", 0) for finding in result.findings)
        gain = improvement(case, x) if converged else np.nan
    gain -= 2 * worth / max(abs(case.best), case.least_size)
    return meter.used, case.gap(np.asarray(case.function(x))) <= case.target, gain


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--suite", nargs="+", default=["open", "distorted"], choices=NAMES)
    parser.add_argument("--methods", nargs="+", default=["voronoi"], choices=["voronoi", *PEERS])
    parser.add_argument("--seeds", type=int, default=1, help="of ours; a peer has no use for one")
    parser.add_argument("--jobs", type=int, default=1, help="processes")
    given, rows = parser.parse_args(), []
    with ProcessPoolExecutor(given.jobs) as pool:
        for suite, method in product(given.suite, given.methods):
            seeds = range(1 if method in PEERS else given.seeds)
            tasks = [(suite, method, name, seed) for name in load(suite) for seed in seeds]
            counts, solved, gains = map(np.array, zip(*pool.map(claim, tasks), strict=True))
            figures = (
                len(tasks),
                solved.sum(),
                f"{np.exp(np.log(counts).mean()):.0f}",
                np.isfinite(gains).sum(),
                (gains > 0.01).sum(),
                f"{100 * np.nanmax(gains, initial=0):.2f} %",
            )
            rows.append([suite, method, *map(str, figures)])
    heads = "Suite", "Method", "Runs", "Solved", "Analyses until it stops", "Claims", "False", "Largest gain"
    print(markdown(list(heads), rows))


if __name__ == "__main__":
    main()
