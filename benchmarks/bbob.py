"""COCO's 24 bbob functions, for ill conditioning, kinks and many basins: ``python -m benchmarks.bbob``.

A run has 20 analyses a variable. Its score is the share of 21 targets, from 1e2 to 1e-2 above the optimum,
that it reaches. The functions are those of Hansen, Finck, Ros and Auger (2009), from ``coco-experiment``.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress

import numpy as np
from threadpoolctl import threadpool_limits

from .peers import PEERS
from .runs import Job, run_study
from .scoring import markdown
from .suites import Case, Finished, Meter

TARGETS = np.logspace(2, -2, 21)
GROUPS = {
    "separable": range(1, 6),
    "moderate": range(6, 10),
    "ill conditioned": range(10, 15),
    "many basins": range(15, 20),
    "weak structure": range(20, 25),
}


def score(task: tuple[str, int, int, int]) -> float:
    from cocoex import BareProblem

    method, function, n, instance = task
    problem = BareProblem("bbob", function, n, instance)
    gaps = []

    def analyse(x: np.ndarray) -> list[float]:
        gaps.append((f := problem(x)) - problem.best_value())
        return [f]

    # The meter's own target is out of reach, so that only the budget or the last target ends the run.
    case = Case(str(function), np.full(n, -5.0), np.full(n, 5.0), -1e300, analyse, budget=20 * n)
    assert not case.n_constraints
    gaps.clear()
    with threadpool_limits(1), suppress(Finished):
        meter = Meter(case, until=lambda: min(gaps, default=np.inf) <= TARGETS[-1])
        PEERS[method](meter, instance) if method in PEERS else run_study(
            meter, Job("", "", "", instance, method)
        )
    return float(np.mean(min(gaps) <= TARGETS))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--methods", nargs="+", default=["voronoi", "cobyqa"])
    parser.add_argument("--variables", nargs="+", type=int, default=[2, 5, 10])
    parser.add_argument("--instances", nargs="+", type=int, default=range(6, 11))
    parser.add_argument("--jobs", type=int, default=1, help="processes")
    given = parser.parse_args()
    rows = []
    with ProcessPoolExecutor(given.jobs) as pool:
        for n in given.variables:
            for method in given.methods:
                tasks = [(method, f, n, instance) for f in range(1, 25) for instance in given.instances]
                scores = np.reshape(list(pool.map(score, tasks)), (24, -1))
                shares = [scores.mean(), *(scores[np.subtract(group, 1)].mean() for group in GROUPS.values())]
                rows.append([str(n), method, *(f"{share:.2f}" for share in shares)])
    print(markdown(["Variables", "Method", "All", *GROUPS], rows))


if __name__ == "__main__":
    main()
