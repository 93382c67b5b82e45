"""The DORAR paper's Table 1, its rules at n = 500, and its problem with an upper constraint.

python -m benchmarks.classical.dorar [--long]. --long runs rule 3 at n = 500 until it stops.
"""

import argparse
from collections.abc import Iterator
from itertools import islice

import numpy as np

from benchmarks.classical.measure import Bare, print_table
from optimizers.classical.dorar.method import DorarOptions, dorar
from optimizers.classical.dorar.rules import difference, reduced_points
from optimizers.classical.evaluator import Ending
from problems import benchmark

SIZES = (2, 5, 10, 20, 30, 40)
PAPER = {  # the rest of each row diverges
    0.1: ["67.43"],
    0.01: ["66.67", "274.9", "1013"],
    0.001: ["66.66", "273.7", "853.4", "2817", "6631"],
}


def run(name: str, x0: tuple[float, ...] | None = None, **options: object) -> Ending:
    bare = Bare(benchmark(name))
    return dorar(bare.evaluator, bare.start(x0), DorarOptions(**options))


def total(ending: Ending) -> str:
    return "diverges" if "diverges" in (ending.trouble or "") else f"{ending.point.f:.5g}"


def table_1() -> Iterator[list[str]]:
    yield ["optimum", *(f"{benchmark(f'dorar_n{n}').optimum:.5g}" for n in SIZES)]
    for rate, printed in PAPER.items():
        ours = [total(run(f"dorar_n{n}", rule=1, rate=rate)) for n in SIZES]
        paper = printed + ["diverges"] * (len(SIZES) - len(printed))
        yield [f"r = {rate}", *(f"{one} ({other})" for one, other in zip(ours, paper, strict=True))]
    linear = [run(f"dorar_n{n}", rule=1, rate=0.1, margin="linear") for n in SIZES]
    yield ["r = 0.1, linear margin", *(total(one) + "*" * (not one.point.feasible) for one in linear)]
    default = [run(f"dorar_n{n}") for n in SIZES]
    yield ["default rule [iterations]", *(f"{total(one)} [{one.iterations}]" for one in default)]


class SquareRoots:
    """sum sqrt(R_i / i) >= 5 n with its exact margin in closed form, for millions of iterations."""

    def __init__(self, n: int) -> None:
        self._numbers, self._no_upper = np.arange(1.0, n + 1), np.full(n, -np.inf)

    def margins(self, resources: np.ndarray, shares: float) -> tuple[np.ndarray, np.ndarray]:
        terms = np.sqrt(resources / self._numbers)
        active = self._numbers * np.maximum(terms - (terms.sum() - 5 * len(terms)), 0.0) ** 2
        return shares * (resources - active), self._no_upper

    def feasible(self, resources: np.ndarray) -> bool:
        return np.sqrt(resources / self._numbers).sum() >= 5 * len(resources)


def closed_form(n: int, rule: int, rate: float, cap: int, test: int = 3) -> list[object]:
    """One row: the settings, the iterations, and how far the total ends above the optimum."""
    previous = start = np.full(n, 25.0 * n)
    row: list[object] = [n, rule, rate, test]
    points, stopped = reduced_points(SquareRoots(n), start, rule, rate, back_off=False), False
    for iteration, reduced in enumerate(islice(points, cap), 1):
        if iteration % 100 == 0 and reduced.sum() > 3 * start.sum():
            return [*row, iteration, "diverges"]
        if stopped := iteration > 1 and difference(test, previous, reduced) < 1e-5:
            break
        previous = reduced
    excess = reduced.sum() / benchmark(f"dorar_n{n}").optimum - 1
    return [*row, f"{iteration}{'' if stopped else ', cut off'}", f"{100 * excess:.2g} %"]


def large(long: bool) -> Iterator[list[object]]:
    yield closed_form(40, 3, 0.1, 10**6)
    yield closed_form(100, 3, 0.1, 10**6)
    yield closed_form(500, 1, 0.001, 10**6)
    yield closed_form(500, 2, 0.001, 10**6)
    yield closed_form(500, 3, 0.1, 10**7 if long else 500_000)
    yield closed_form(500, 3, 0.001, 10**6, test=1)
    ending = run("dorar_n500")
    excess = ending.point.f / benchmark("dorar_n500").optimum - 1
    yield [500, "default", "", "", ending.iterations, f"{100 * excess:.2g} %"]


def upper() -> Iterator[list[object]]:
    for x0 in ((5, 150), (50, 150), (80, 20), (1, 1)):
        settings = {"rule": 1}, {"rule": 1, "back_off": False, "max_iterations": 1000}, {}
        endings = [run("dorar_upper", x0, **options) for options in settings]
        yield [x0, *(f"{one.point.f:.4f} [{one.iterations}]" for one in endings)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--long", action="store_true")
    long = parser.parse_args().long
    print_table("Total resource under rule 1: ours (the paper's). * is infeasible", ["n", *SIZES], table_1())
    print_table("Large n", ["n", "Rule", "r", "Stop test", "Iterations", "Above the optimum"], large(long))
    columns = ["Start", "Rule 1", "Rule 1, no back-off", "Default rule"]
    print_table("Upper constraint: total [iterations]. The optimum is 104.4160", columns, upper())


if __name__ == "__main__":
    main()
