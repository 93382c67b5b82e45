"""Analyses to solve the six truss cases, beside MMA and SLSQP.

python -m benchmarks.classical.trusses [ROW ...], where a row is a method's name, such as voronoi.
"""

import argparse
from collections.abc import Callable
from functools import partial

from benchmarks.classical import peers
from benchmarks.classical.measure import analyses_to_solve, first_solved, print_table
from problems import Problem
from problems.benchmarks.classical.trusses import CASES, sizing

BUDGET = 100
PEERS: dict[str, Callable] = {
    "MMA": peers.mma,
    "SLSQP-pounds": partial(peers.slsqp, relative=False),
    "SLSQP-relative": partial(peers.slsqp, relative=True),
}
METHODS = ["slp", "dual", "conlin", "scp", "access", "force", "partial", "sqp", "gradient-projection"]


def count(row: str, problem: Problem) -> int | None:
    if row in PEERS:
        return first_solved(problem, PEERS[row](problem, BUDGET))
    return analyses_to_solve(problem, method=row, budget=BUDGET)


def measure(row: str, forces: bool) -> list[object]:
    counts = [count(row, sizing(name, forces=forces)) for name in CASES]
    total = sum(counts) if all(counts) else "-"
    return [row if forces else f"{row}, on `stress`", *(one or "-" for one in counts), total]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", help=f"methods, or peers: {', '.join(PEERS)}")
    parser.add_argument("--stress", action="store_true", help="limit the response stress, not force / area")
    arguments = parser.parse_args()
    rows = [(row, not arguments.stress) for row in arguments.rows or [*METHODS, *PEERS]]
    if not arguments.rows and not arguments.stress:
        rows.insert(METHODS.index("partial") + 1, ("partial", False))
    title = f"Analyses to solve ('-': not within {BUDGET})"
    print_table(title, ["Method", *CASES, "Total"], (measure(*row) for row in rows))


if __name__ == "__main__":
    main()
