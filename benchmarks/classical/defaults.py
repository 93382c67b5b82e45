"""Every method without options on every classical problem: the analyses until it stops by itself.

python -m benchmarks.classical.defaults [--long] [METHOD ...]. --long adds dorar_n500, and ga.
"""

import argparse

from benchmarks.classical.measure import SOLVED, print_table
from optimizers import minimize
from optimizers.registry import CLASSICAL
from problems import ProblemError, benchmark
from problems.benchmarks.classical import NAMES

BUDGET = 5000


def cell(name: str, method: str) -> str:
    problem = benchmark(name)
    try:
        result = minimize(problem, method=method, budget=BUDGET)
    except ProblemError:
        return "no"
    excess = (result.fun - problem.optimum) / (abs(problem.optimum) or 1.0)
    if not result.feasible:
        return f"{result.nfev} (infeasible)"
    return f"{result.nfev}" if excess <= SOLVED else f"{result.nfev} (+{100 * excess:.2g} %)"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*")
    parser.add_argument("--long", action="store_true")
    arguments = parser.parse_args()
    methods = arguments.methods or [method for method in CLASSICAL if arguments.long or method != "ga"]
    names = [name for name in NAMES if arguments.long or name != "dorar_n500"]
    title = "Analyses (the excess over the optimum, if above 0.1 %). 'no': the method refuses"
    print_table(title, ["Problem", *methods], ([name, *(cell(name, m) for m in methods)] for name in names))


if __name__ == "__main__":
    main()
