"""The 16 problems of the headline: those of `problems.benchmark`, reduced to f and g."""

import numpy as np

from problems import Problem
from problems.benchmarks import benchmark

from .case import Case, Suite

# A g is its constraint's excess over the size of the limit, but for these, where the literature
# divides the excess by another number.
DIVISORS = {
    "weld <= width": 1,
    "weld >= 0.125": 1,
    "shell >= 0.0193 * radius": 1,
    "head >= 0.00954 * radius": 1,
    "wave >= 1.5": 1,
    "disc <= 1.5": 1,
    "0 <= u": 92,
}
NAMES = (
    *("hirokawa_2d", "welded_beam", "gramacy", "g24", "g06", "spring", "pressure_vessel", "g04"),
    *("speed_reducer", "g09", "g07", "ten_bar", "branin", "goldstein_price", "hartmann3", "hartmann6"),
)


def as_case(problem: Problem) -> Case:
    """The problem as a black box, in which even the known constraints cost an analysis."""

    def function(x: np.ndarray) -> np.ndarray:
        design = dict(zip(problem.variables, x.tolist(), strict=True))
        values = design | problem.analysis(design)
        rows = [problem.sign * problem.objective(values)]
        for constraint in problem.constraints:
            quantity, limit = constraint.quantity(values), constraint.limit(values)
            rows.append(constraint.sign * (quantity - limit) / DIVISORS.get(constraint.text, abs(limit) or 1))
        return np.hstack(rows)

    return Case(problem.name, problem.lower, problem.upper, problem.sign * problem.optimum, function)


CASES = Suite({name: as_case(benchmark(name)) for name in NAMES})
