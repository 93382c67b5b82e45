"""Cho and Park's tables of SUMT and gradient projection, beside the defaults of both methods.

python -m benchmarks.classical.cho_park
"""

from collections.abc import Iterator

from benchmarks.classical.measure import Bare, print_table
from optimizers import minimize
from optimizers.classical.evaluator import Ending
from optimizers.classical.gradient_projection import ProjectionOptions, gradient_projection
from optimizers.classical.sumt.method import SumtOptions, sumt
from problems import benchmark

# The problem, the start, the paper's objective and iterations, and further options.
SUMT = [
    (1, (5, 5, 5, 5), "1.473e-6 / 19", {}),
    (2, (2.5, 2.5), "-84.27 / 15", {}),
    (2, (1.5, 0.7), "-83.76 / 14", {}),
    (2, (4, 4), "-83.88 / 14", {}),
    (3, (20, 1.2, 80), "-54.97 / 13", {}),
    (3, (10, 4, 100), "-54.96 / 13", {}),
    (3, (30, 0.5, 30), "-54.97 / 13", {}),
]
PROJECTION = [
    (1, (2, 2, 2, 2), "1.028e-6 / 71", {"decrease": 0.2}),
    (2, (2.5, 2.5), "-85.28 / 22", {"decrease": 0.1}),
    (3, (22.3, 0.5, 80), "-56.85 / 41", {"decrease": 0.07}),
    (3, (20, 1.2, 80), "-56.85 / 10", {"decrease": 0.07}),
    (3, (20, 1, 125), "-56.85 / 5", {"decrease": 0.07}),
    (4, (18, 0.085, 0.0086, 6000, 3.8e10), "0.2507 / 17", {"decrease": 0.1}),
    (4, (17, 0.068, 0.0079, 6000, 2.6e10), "0.2507 / 52", {"decrease": 0.1}),
    (4, (19, 0.09, 0.009, 6000, 3.9e10), "0.2508 / 100", {"decrease": 0.1}),
]
TABLES = {
    "sumt": (sumt, SumtOptions, SUMT),
    "gradient-projection": (gradient_projection, ProjectionOptions, PROJECTION),
}


def published(method: str, number: int, x0: tuple[float, ...], **extra: float) -> tuple[Ending, int]:
    """The last point under the paper's settings, and the analyses that it took."""
    algorithm, kind, _ = TABLES[method]
    options = kind(published=True, differences="adaptive", **extra)
    bare = Bare(benchmark(f"cho_park_{number}"), options)
    return algorithm(bare.evaluator, bare.start(x0), options), len(bare.analyses)


def rows(method: str) -> Iterator[list[object]]:
    for number, x0, paper, extra in TABLES[method][2]:
        problem = benchmark(f"cho_park_{number}")
        ending, analyses = published(method, number, x0, **extra)
        default = minimize(problem, method=method, x0=x0)
        ours = f"{ending.point.f:.4g} / {ending.iterations}"
        start = ", ".join(f"{value:g}" for value in x0)
        yield [
            number,
            start,
            f"{problem.optimum:.4g}",
            paper,
            ours,
            analyses,
            f"{default.fun:.4g}",
            default.nfev,
        ]


def main() -> None:
    columns = [
        "Problem",
        "Start",
        "Optimum",
        "Paper: f / iterations",
        "`published`",
        "Analyses",
        "Default",
        "Analyses",
    ]
    for method in TABLES:
        print_table(method, columns, rows(method))


if __name__ == "__main__":
    main()
