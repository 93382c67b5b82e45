"""The share of the best hypervolume that a method reaches with several objectives.

    python -m benchmarks.fronts [--suite open|own] [--seeds 10] [--method voronoi|ga|optuna] [--only NAME ...]

The open problems come from pymoo. Objectives are scaled so that the reference front spans 0 to 1, and
hypervolume is measured from 1.1. Optuna's sampler needs optuna and torch.
"""

import argparse
import time
import warnings
from collections.abc import Iterator

import numpy as np

from benchmarks.front_cases import FEASIBLE, SUITES, FrontCase
from optimizers import minimize
from optimizers.record.front import hypervolume


def ours(case: FrontCase, seed: int, method: str, budget: int) -> Iterator[np.ndarray]:
    result = minimize(case.problem(), method=method, budget=budget, seed=seed)
    return (np.array(list(analysis.x.values())) for analysis in result.analyses)


def optuna_gp(case: FrontCase, seed: int, budget: int) -> Iterator[np.ndarray]:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    limits = (lambda trial: trial.user_attrs["g"]) if case.evaluate(case.upper)[1].size else None
    sampler = optuna.samplers.GPSampler(seed=seed, deterministic_objective=True, constraints_func=limits)
    study = optuna.create_study(directions=["minimize"] * len(case.ideal), sampler=sampler)
    for _ in range(budget):
        trial, bounds = study.ask(), enumerate(zip(case.lower, case.upper, strict=True))
        x = np.array([trial.suggest_float(f"x{i}", *pair) for i, pair in bounds])
        f, g = case.evaluate(x)
        trial.set_user_attr("g", g.tolist())
        study.tell(trial, f.tolist())
        yield x


def measure(case: FrontCase, seed: int, method: str, most: int) -> list[float]:
    """The share after half of `most` analyses and after all, and the CPU milliseconds for each design."""
    start = time.process_time()
    designs = list(optuna_gp(case, seed, most) if method == "optuna" else ours(case, seed, method, most))
    cost = 1e3 * (time.process_time() - start) / len(designs)
    found, ideal = [case.evaluate(x) for x in designs], np.array(case.ideal)
    feasible = (
        [f for f, g in found[:budget] if np.isfinite(f).all() and (g <= FEASIBLE).all()]
        for budget in (most // 2, most)
    )
    return [*(hypervolume(np.array(f), ideal, case.nadir - ideal) / case.volume for f in feasible), cost]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--suite", choices=SUITES, default="open")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--budget", type=int, default=60)
    parser.add_argument("--method", default="voronoi")
    parser.add_argument("--only", nargs="*")
    warnings.filterwarnings("ignore", module="pymoo")  # a bar of no area fails, as it should
    given, rows = parser.parse_args(), []
    print(f"| Problem | After {given.budget // 2} | After {given.budget} | Worst seed | CPU ms a design |")
    print("|---|---|---|---|---|")
    for name, case in SUITES[given.suite]().items():
        if not given.only or name in given.only:
            if not rows:
                measure(case, 0, given.method, 12)  # so that imports are not timed
            runs = np.array(
                [measure(case, given.first_seed + i, given.method, given.budget) for i in range(given.seeds)]
            )
            rows.append(np.insert(np.median(runs, axis=0), 2, runs[:, 1].min()))
            print("| {} | {:.3f} | {:.3f} | {:.3f} | {:.0f} |".format(name, *rows[-1]), flush=True)
    print("| Mean | {:.3f} | {:.3f} | {:.3f} | {:.0f} |".format(*np.mean(rows, axis=0)))


if __name__ == "__main__":
    main()
