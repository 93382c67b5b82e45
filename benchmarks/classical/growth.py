"""How the cost of an iteration grows with the truss, beside MMA.

python -m benchmarks.classical.growth [--long]. --long adds MMA, slp and access on the largest roof.
"""

import argparse
import time
from collections.abc import Iterator

from threadpoolctl import threadpool_limits

from benchmarks.classical import peers
from benchmarks.classical.measure import print_table
from benchmarks.classical.roof import roof
from optimizers import minimize
from problems import Problem

BUDGET = 20
METHODS = ("MMA", "dual", "conlin", "access", "slp")
METHODS_ON_LARGEST = ("dual", "conlin")
BAYS = (3, 6, 12)


def run(problem: Problem, method: str) -> tuple[int, float | None, float]:
    """The analyses, the least feasible weight, and CPU seconds for each analysis after the first."""
    start = time.process_time()
    if method == "MMA":
        analyses = list(peers.mma(problem, BUDGET))
    else:
        analyses = list(minimize(problem, method=method, budget=BUDGET).analyses)
    seconds = (time.process_time() - start) / (len(analyses) - 1)
    assessments = [problem.assess(one.x, one.responses) for one in analyses]
    return len(analyses), min((one.fun for one in assessments if one.feasible), default=None), seconds


def rows(long: bool) -> Iterator[list[object]]:
    for bays in BAYS:
        problem, largest = roof(bays), bays == BAYS[-1]
        start = time.process_time()
        problem.analysis(problem.x0)
        analysis = time.process_time() - start
        peer = None
        for method in METHODS if long or not largest else METHODS_ON_LARGEST:
            count, weight, seconds = run(problem, method)
            peer = seconds if method == "MMA" else peer
            shown = "none" if weight is None else f"{weight:.0f}"
            times = f"{analysis:.3f}", f"{seconds:.3f}", f"{seconds / peer:.3f}" if peer else "not run"
            yield [len(problem.variables), method, count, shown, *times]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--long", action="store_true")
    columns = [
        "Members",
        "Method",
        "Analyses",
        "Least feasible weight",
        "CPU s, analysis",
        "CPU s, iteration",
    ]
    with threadpool_limits(1):
        print_table("Roof trusses", [*columns, "Ratio to MMA"], rows(parser.parse_args().long))


if __name__ == "__main__":
    main()
