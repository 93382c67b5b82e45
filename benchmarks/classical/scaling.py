"""Sugimoto's scaling against none: median analyses to solve, over five starts.

python -m benchmarks.classical.scaling

The paper's own results, as the final volume / the analyses, scaled and then unscaled:

                          frame                          truss
    augmented Lagrangian  0.2953 / 263, 0.3042 / 647     2.314 / 970, 2.334 / 1590
    SLP                   0.2949 / 140, 0.2957 / 80      2.292 / 225, 2.270 / 255
    SQP                   0.2958 / 124, 0.2945 / 173     2.262 / 162, 2.334 / 222
"""

from collections.abc import Iterator
from statistics import median

import numpy as np

from benchmarks.classical.measure import analyses_to_solve, print_table
from problems import Constraint, Problem, benchmark

STARTS = 5
METHODS = {  # the budget, and options
    "slp": (100, {"move_limit": 1.0}),
    "sqp": (100, {}),
    "augmented-lagrangian": (600, {}),
}
COLUMNS = {  # whether the constraints are raw, and options
    "default": (False, {}),
    "unscaled": (False, {"normalize": False}),
    "scaled": (False, {"scaling": True}),
    "scaled, C = 1": (False, {"scaling": True, "scaling_constant": 1.0}),
    "raw, unscaled": (True, {"normalize": False}),
    "raw, scaled": (True, {"scaling": True}),
    "raw, default": (True, {}),
}


def raw(problem: Problem) -> Problem:
    """The same problem with each constraint as response - limit, in SI units."""
    lines = [
        Constraint(f"({c.quantity}) - ({c.limit}) {c.relation} 0", c.tolerance * abs(c.limit({})))
        for c in problem.constraints
    ]
    return Problem(problem.analysis, problem.variables, minimize=problem.objective.text, constraints=lines)


def starts(problem: Problem) -> np.ndarray:
    """The stated start, and others within a factor of 1.25 of it."""
    factors = np.random.default_rng(0).uniform(0.8, 1.25, (STARTS, len(problem.variables)))
    factors[0] = 1.0
    return factors * problem.encode(problem.x0)


def cell(problem: Problem, method: str, column: str) -> str:
    (budget, common), (is_raw, options) = METHODS[method], COLUMNS[column]
    given = raw(problem) if is_raw else problem
    counts = [
        analyses_to_solve(given, problem, method=method, budget=budget, x0=x0, options=common | options)
        for x0 in starts(problem)
    ]
    solved = [count for count in counts if count]
    shown = f"{median(solved):.0f}" if solved else "-"
    return shown if len(solved) == STARTS else f"{shown} ({len(solved)})"


def rows() -> Iterator[list[str]]:
    for name in ("portal_frame", "shape_truss"):
        for method in METHODS:
            yield [name, method, *(cell(benchmark(name), method, column) for column in COLUMNS)]


if __name__ == "__main__":
    title = f"Median analyses of the runs that solve (their number, if below {STARTS})"
    print_table(title, ["Problem", "Method", *COLUMNS], rows())
