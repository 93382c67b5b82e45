"""How the cost of choosing a design grows with the record: ``python -m benchmarks.step_cost``."""

import time
import tracemalloc

import numpy as np
import psutil

from optimizers import Study
from problems import Problem

VARIABLES, RESPONSES, STEPS = 10, 20, 30
NAMES = [f"x{i}" for i in range(VARIABLES)]
DIRECTIONS = np.random.default_rng(0).normal(size=(RESPONSES, VARIABLES))


def responses(x: np.ndarray) -> dict[str, np.ndarray]:
    """Smooth and wavy, for designs along the last axis."""
    y = np.sin(x @ DIRECTIONS.T) + ((x - 0.4) ** 2).sum(axis=-1, keepdims=True)
    return {f"y{i}": y[..., i] for i in range(RESPONSES)}


def cost_of_a_step(analyses: int) -> tuple[float, float]:
    """The mean CPU seconds of a step after `analyses` earlier ones, and one step's peak megabytes."""
    limits = [f"y{i} <= 1.3" for i in range(1, RESPONSES)]
    study = Study(Problem(None, dict.fromkeys(NAMES, (0, 1)), minimize="y0", constraints=limits))
    designs = np.random.default_rng(1).random((analyses, VARIABLES))
    study.import_analyses(designs, responses(designs))

    def step() -> None:
        (x,) = study.ask(1)
        study.tell(x, responses(np.array(list(x.values()))))

    start = time.process_time()
    for _ in range(STEPS):
        step()
    seconds = (time.process_time() - start) / STEPS
    tracemalloc.start()
    step()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 1e6


def main() -> None:
    costs = {analyses: cost_of_a_step(analyses) for analyses in (100, 1000, 5000)}
    print("| Analyses | CPU ms a step | Ratio to 100 | A step's peak, MB |\n|---|---|---|---|")
    for analyses, (seconds, peak) in costs.items():
        print(f"| {analyses:,} | {1e3 * seconds:.0f} | {seconds / costs[100][0]:.2f} | {peak:.0f} |")
    print(f"\nThe whole process holds {psutil.Process().memory_info().rss / 1e6:.0f} MB.")


if __name__ == "__main__":
    main()
