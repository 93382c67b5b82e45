"""An independent check of a case's optimum: SLSQP from many random starts."""

import argparse
from functools import lru_cache

import numpy as np
from scipy.optimize import minimize

from . import NAMES, Case, load


def local_optima(case: Case, starts: int, seed: int = 0) -> list[tuple[float, np.ndarray]]:
    """The objective and design of every run that ended feasible, best first."""
    rng = np.random.default_rng(seed)

    @lru_cache(maxsize=4 * case.n_variables)
    def analyse(u: tuple[float, ...]) -> np.ndarray:
        return np.asarray(case.function(case.from_unit(np.clip(u, 0, 1))), dtype=float)

    # Constraints in raw units would stall SLSQP, so each is divided by a typical value.
    probes = np.abs([analyse(tuple(u)) for u in rng.random((30, case.n_variables))])
    sizes = np.median(probes, axis=0) + 1e-300
    constraints = case.constraints(lambda u: analyse(tuple(u)) / sizes)

    found = []
    for start in rng.random((starts, case.n_variables)):
        end = minimize(
            lambda u: analyse(tuple(u))[0] / sizes[0],
            start,
            method="SLSQP",
            bounds=[(0, 1)] * case.n_variables,
            constraints=constraints,
            options={"ftol": 1e-13, "maxiter": 300},
        ).x
        values = analyse(tuple(end))
        if np.all(np.where(case.is_equality, np.abs(values[1:]), values[1:]) <= 1e-8 * sizes[1:]):
            found.append((float(values[0]), case.from_unit(end)))
    return sorted(found, key=lambda optimum: optimum[0])


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.suites.multistart", description=__doc__)
    parser.add_argument("suite", choices=NAMES)
    parser.add_argument("--starts", type=int, default=200)
    arguments = parser.parse_args()
    print("| problem | stated | found | starts that found it |\n| --- | --- | --- | --- |")
    for case in load(arguments.suite).values():
        values = np.array([value for value, _ in local_optima(case, arguments.starts)] or [np.nan])
        hits = np.sum(values <= values[0] + 1e-3 * abs(values[0]))
        print(f"| {case.name} | {case.best:.8g} | {values[0]:.8g} | {hits} |", flush=True)


if __name__ == "__main__":
    main()
