"""Noisy responses: python -m benchmarks.noise [--seeds N] [--methods noisy plain optuna] [CASE ...]

"plain" is voropt without `noisy`. "optuna" is Optuna's GPSampler and its best trial, and needs torch.
The shortfall is the true mean at the reported design less the optimum, as a share of the range over the box.
"""

import argparse
import time
import warnings
from collections import Counter

import numpy as np
from scipy import optimize, stats

from voropt import Problem, minimize

TOLD = "looks-random", "rough-so-far", "converged-within-roughness"  # each says how far a response jumps
BUDGET, LEVELS = 50, (0.01, 0.1)
_WELLS = np.array([[3689, 1170, 2673], [4699, 4387, 7470], [1091, 8732, 5547], [381, 5743, 8828]]) / 1e4
_WIDTHS = np.array([[3, 10, 30], [0.1, 10, 35]] * 2)


def bowl(u):
    return (5 * u[0] - 1.5) ** 2


def branin(u):
    a, b = 15 * u[0] - 5, 15 * u[1]
    return (b - 5.1 * (a / 2 / np.pi) ** 2 + 5 * a / np.pi - 6) ** 2 + (10 - 1.25 / np.pi) * np.cos(a) + 10


def hartmann3(u):
    return -np.array([1, 1.2, 3, 3.2]) @ np.exp(-(_WIDTHS * (u - _WELLS) ** 2).sum(axis=1))


def process(u):
    """A yield that peaks on a tilted ridge, in five settings."""
    d = u - [0.3, 0.65, 0.45, 0.75, 0.25]
    return -np.exp(-2.5 * (d**2 @ [2, 1, 1, 0.5, 0.2] + (d[0] + d[1]) ** 2))


CASES = {"bowl": (bowl, 1), "branin": (branin, 2), "hartmann3": (hartmann3, 3), "process": (process, 5)}


def extent(truth, n):
    """The least value and the range."""
    points = stats.qmc.Sobol(n, rng=0).random(4096)
    values = np.array([truth(u) for u in points])
    least = optimize.minimize(truth, points[values.argmin()], bounds=[(0, 1)] * n).fun
    return least, values.max() - least


def run_voropt(measure, n, seed, noisy):
    problem = Problem(
        lambda x: measure(np.array(list(x.values()))), {f"x{i}": (0, 1) for i in range(n)}, noisy=noisy
    )
    with warnings.catch_warnings(action="ignore"):
        result = minimize(problem, budget=BUDGET, seed=seed)
    return np.array(list(result.x.values())), result


def run_optuna(measure, n, seed):
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    with warnings.catch_warnings(action="ignore"):
        study = optuna.create_study(sampler=optuna.samplers.GPSampler(seed=seed))
        study.optimize(
            lambda t: measure(np.array([t.suggest_float(f"x{i}", 0, 1) for i in range(n)])), BUDGET
        )
    return np.array(list(study.best_params.values())), None


def measure_case(name, level, method, seeds):
    truth, n = CASES[name]
    (least, span), shortfalls, counts, start = extent(truth, n), [], Counter(), time.process_time()
    for seed in range(seeds):
        rng = np.random.default_rng([seed, n, round(100 * level)])

        def measure(u, rng=rng):
            return truth(u) + level * span * rng.normal()

        u, result = (
            run_optuna(measure, n, seed)
            if method == "optuna"
            else run_voropt(measure, n, seed, method == "noisy")
        )
        shortfalls.append((truth(u) - least) / span)
        if method == "noisy":
            counts["held"] += abs(result.fun - truth(u)) <= 1.96 * result.fun_error
        elif method == "plain":
            counts["warned"] += any(finding.kind in TOLD for finding in result.findings)
    print(
        f"{name:10} {level:5.0%} {method:7} shortfall: mean {100 * np.mean(shortfalls):.3f} %, "
        f"median {100 * np.median(shortfalls):.3f} %",
        *(f"{what} {count}/{seeds}" for what, count in counts.items()),
        f"{(time.process_time() - start) / seeds:.1f} CPU s a run",
        sep="; ",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES))
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument(
        "--methods", nargs="+", default=["noisy", "plain"], choices=["noisy", "plain", "optuna"]
    )
    given = parser.parse_args()
    for name in given.cases:
        for level in LEVELS:
            for method in given.methods:
                measure_case(name, level, method, given.seeds)


if __name__ == "__main__":
    main()
