"""How busy the workers are when analysis times vary fivefold: ``python -m benchmarks.workers``.

The analyses are the welded beam's, plus a sleep. Busy is the time slept over workers times wall time,
from the call to its return, so starting the processes and the idle tail both count against it.
"Under way" leaves those out: it runs from when every worker has begun until the last analysis begins.
The peer is the usual batch loop: ask for as many designs as there are workers, and wait for them all.
"""

import argparse
import random
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from optimizers import Result, Study, minimize
from problems import Problem, benchmark


def sleeping_beam(shortest: float) -> Problem:
    problem = benchmark("welded_beam")
    beam = problem.analysis

    def analysis(x):
        seconds = shortest * random.Random(str(x)).uniform(1, 5)
        began = time.time()
        time.sleep(seconds)
        return {**beam(x), "began": began, "slept": seconds}

    problem.analysis = analysis
    return problem


def asynchronous(problem: Problem, workers: int, **settings) -> Result:
    return minimize(problem, workers=workers, **settings)


def batches(problem: Problem, workers: int, **settings) -> Result:
    with Study(problem, **settings) as study, ThreadPoolExecutor(workers) as threads:
        while designs := study.ask(workers):
            for x, responses in zip(designs, threads.map(problem.analysis, designs), strict=True):
                study.tell(x, responses)
        return study.result()


def busy_under_way(result: Result, workers: int) -> float:
    began, slept = np.array([[a.responses["began"], a.responses["slept"]] for a in result.analyses]).T
    first, last = np.sort(began)[[workers - 1, -1]]
    inside = np.clip(began + slept, first, last) - np.clip(began, first, last)
    return inside.sum() / (workers * (last - first))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, default=8)
    parser.add_argument("--budget", type=int, default=160)
    parser.add_argument("--shortest", type=float, default=2.0, help="seconds of the quickest analysis")
    parser.add_argument("--method", default="voronoi")
    given = parser.parse_args()
    problem = sleeping_beam(given.shortest)
    Study(problem, method=given.method).close()  # or the first loop alone would pay for importing the method
    print("| Loop | Analyses | Wall time (s) | Busy | Busy under way | Best objective |")
    print("|---" * 6 + "|")
    for name, loop in (
        (f"`workers={given.workers}`", asynchronous),
        (f"Batches of {given.workers}", batches),
    ):
        with tempfile.TemporaryDirectory() as folder:
            start = time.perf_counter()
            result = loop(problem, given.workers, method=given.method, budget=given.budget, directory=folder)
            wall = time.perf_counter() - start
        busy = sum(analysis.responses["slept"] for analysis in result.analyses) / (given.workers * wall)
        shares = f"{100 * busy:.1f} % | {100 * busy_under_way(result, given.workers):.1f} %"
        print(f"| {name} | {result.nfev} | {wall:.0f} | {shares} | {result.fun:.5f} |", flush=True)


if __name__ == "__main__":
    main()
